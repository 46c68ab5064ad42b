"""Split one budget among the applicants, for the least loss when each is weighed by its size.

The knapsack takes one rung from each ladder. The ladders are then made finer where it took them,
and at last each grant gets a plan's own search. Amounts are in the smallest steps of the costs.
"""

import bisect
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxsim.devices import cores
from jaxsim.fleets.applicant import Applicant, Outcome
from jaxsim.fleets.proof import MOST_PROVED, least_loss
from jaxsim.planning.roadmap.decision import Progress
from jaxsim.search.multiple_choice import Rungs, one_rung_each

LOOKS = 6  # rounds at most in which the ladders are made finer
ANCHORS, MOST_ANCHORS = 300, 12  # rungs around which a round looks: in all, and in one ladder
SEARCHES = 3  # rounds at most in which the plans' own searches may still change the split
FULL_SEARCHES = 8  # the equal shares of a larger fleet share this many node limits among them
LEAST_EQUAL_NODES = 2_000  # for one equal share, however large the fleet
THREADS = 2  # one runs Python while the other waits for the device


class Share(NamedTuple):
    grant: int
    outcome: Outcome


@dataclass(frozen=True, kw_only=True)
class Split:
    shares: list[Share]
    equal: list[Share]
    equal_share: int
    gap: float | None  # no split's mean loss is lower by more; None where that was not examined


def _equal_share(floors: Sequence[int], budget: int) -> int:
    """Return the most that all can get, given that some must get more for their forced work."""
    amounts = range(budget // len(floors) + 1)
    return bisect.bisect(amounts, budget, key=lambda x: sum(max(x, f) for f in floors)) - 1


class _Splitter:
    def __init__(
        self, applicants: Sequence[Applicant], weights: np.ndarray, budget: int, progress: Progress
    ) -> None:
        self.applicants, self.weights, self.budget = applicants, weights, budget
        self.progress = progress

    def for_each(
        self, phase: str, work: Callable[[Applicant, int], Any], amounts: Iterable[int | None]
    ) -> None:
        """Do the work for each applicant at its amount, unless that is None."""
        jobs: dict[Applicant, dict[int, None]] = {}
        for applicant, amount in zip(self.applicants, amounts, strict=True):
            if amount is not None:
                jobs.setdefault(applicant, {})[amount] = None

        def job(applicant: Applicant) -> None:
            for amount in jobs[applicant]:
                work(applicant, amount)

        first, *others = jobs
        self.progress(phase, 0, len(jobs))
        job(first)  # alone, so that two threads do not compile the same programs
        self.progress(phase, 1, len(jobs))
        with ThreadPoolExecutor(min(THREADS, cores())) as pool:
            try:
                for done, _ in enumerate(pool.map(job, others), 2):
                    self.progress(phase, done, len(jobs))
            finally:
                pool.shutdown(cancel_futures=True)

    def best_grants(self) -> list[int]:
        """Return the best split that the ladders know of."""
        ladders = [
            Rungs(np.maximum(a.ladder.rungs.costs, a.floor), weight * a.ladder.rungs.losses)
            for a, weight in zip(self.applicants, self.weights, strict=True)
        ]
        choice = one_rung_each(ladders, self.budget)
        return [int(ladder.costs[k]) for ladder, k in zip(ladders, choice.rungs, strict=True)]

    def settled(
        self,
        phase: str,
        rounds: int,
        is_done: Callable[[Applicant, int], Any],
        work: Callable[[Applicant, int], Any],
    ) -> list[int]:
        """Split and work at the grants in turns, and return the last grants that were worked at."""
        for _ in range(rounds):
            grants = self.best_grants()
            pairs = zip(self.applicants, grants, strict=True)
            waiting = [None if is_done(a, grant) else grant for a, grant in pairs]
            if all(grant is None for grant in waiting):
                break
            self.for_each(phase, work, waiting)
        return grants

    def planned(self, grants: Sequence[int]) -> list[Share]:
        """Return each one's own plan. A grant is cut to the price of work that is proved best."""
        shares = []
        for applicant, grant in zip(self.applicants, grants, strict=True):
            outcome, needed = (
                applicant.plan(grant),
                max(applicant.plan(grant).price, applicant.floor),
            )
            shares.append(
                Share(needed if applicant.planned_at(needed) is outcome else grant, outcome)
            )
        return shares

    def loss(self, shares: Sequence[Share]) -> float:
        return float(self.weights @ [share.outcome.loss for share in shares])


def _look(applicant: Applicant, grant: int, count: int = 1) -> None:
    for anchor in applicant.ladder.unexplored_near(grant, count):
        applicant.ladder.look_around(anchor)


def split_of(
    applicants: Sequence[Applicant], weights: np.ndarray, budget: int, progress: Progress
) -> Split:
    """Return the best split that is found, which is never worse than equal shares.

    The `weights` sum to 1, and the budget must cover the applicants' floors.
    """
    splitter = _Splitter(applicants, weights, budget, progress)
    equal_share = _equal_share([a.floor for a in applicants], budget)
    equal_grants = [min(max(equal_share, a.floor), a.case.budget) for a in applicants]
    part = min(FULL_SEARCHES / len(set(applicants)), 1)

    def value_equal_share(applicant: Applicant, grant: int) -> None:
        _look(applicant, grant)
        if part == 1:
            applicant.plan(grant)
        else:
            limit = applicant.method.node_limit
            applicant.search(grant, max(int(part * limit), min(limit, LEAST_EQUAL_NODES)))
            for _ in range(0 if applicant.proved_at(grant) else LOOKS):
                _look(applicant, grant)

    splitter.for_each("valuing equal shares", value_equal_share, equal_grants)
    pairs = list(zip(applicants, equal_grants, strict=True))
    equal = [Share(grant, a.planned_at(grant) or a.best_known(grant)) for a, grant in pairs]
    breadth = int(np.clip(ANCHORS // len(set(applicants)), 1, MOST_ANCHORS))
    splitter.settled(
        "trying other grants",
        LOOKS,
        is_done=lambda applicant, grant: not applicant.ladder.unexplored_near(grant, breadth),
        work=lambda applicant, grant: _look(applicant, grant, breadth),
    )
    bound = None
    if len(applicants) <= MOST_PROVED:
        bound = least_loss(applicants, weights, budget, progress)
    grants = splitter.settled("planning for each", SEARCHES, Applicant.planned_at, Applicant.plan)
    shares = splitter.planned(grants)
    if splitter.loss(shares) > splitter.loss(equal):  # only a search that was cut short does this
        splitter.for_each("planning for each", Applicant.plan, equal_grants)
        equal = splitter.planned(equal_grants)
        shares = min(shares, equal, key=splitter.loss)
    gap = None if bound is None else splitter.loss(shares) - bound
    return Split(shares=shares, equal=equal, equal_share=equal_share, gap=gap)
