"""Plan the cycles together, for the lowest mean risk at their ends.

Money that is not spent on finished work starts the next, so a roadmap is a chain of growing
portfolios, the t-th of which costs at most t budgets.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.planning.case import CLOSED, Case
from jaxsim.planning.roadmap.local_search import improved
from jaxsim.planning.roadmap.timetable import Commitments
from jaxsim.search.optimum import Optimum, all_below

TIE = 2e-6  # in mean risk
SETUP_NODES = 150  # what starting one search counts for, against the node limit
LOCAL_SHARE = 4  # local search on an unproved roadmap gets this fraction of the limit again

Chain = list[np.ndarray]  # the work that is complete at the end of each cycle


@dataclass(frozen=True)
class Found:
    chain: Chain
    proved: bool
    gap: float  # no roadmap's mean risk is lower by more
    nodes: int


class _Search:
    """Its chains hold only the work that is chosen. What the user insists on is paid for first."""

    def __init__(self, case: Case, cycles: int, node_limit: int, report: Callable[[int], None]):
        self.case, self.cycles, self.limit, self.report = case, cycles, node_limit, report
        self.bound = Commitments.of(case, cycles)
        self.forced, self.due, self.room = self.bound.work, self.bound.due, self.bound.room
        self.nothing = np.zeros_like(self.forced)
        self.known: dict[tuple[int, bytes, bytes], Optimum] = {}
        self.nodes, self.total, self.chain = 0, np.inf, [self.nothing] * cycles

    def spend(self, nodes: int) -> None:
        self.nodes += nodes + SETUP_NODES
        self.report(min(self.nodes, self.limit))

    def left(self, t: int, done: np.ndarray) -> int:
        return max(int(self.room[t]), 0) - int(self.case.costs[done].sum())

    def best(self, t: int, done: np.ndarray, within: np.ndarray | None = None) -> Optimum:
        """The best addition to `done` for the end of cycle t alone."""
        barred = self.forced | (self.room[t] < 0) | (self.nothing if within is None else ~within)
        if (key := (t, done.tobytes(), barred.tobytes())) not in self.known:
            limit = max((self.limit - self.nodes) // 2, 1)
            own = self.case.best_addition(done | self.due[t], self.left(t, done), limit, barred)
            self.known[key] = own
            self.spend(own.nodes)
        return self.known[key]

    def offer(self, chain: Chain) -> None:
        total = self.case.risks(np.array(chain) | self.due).sum()
        if total < self.total - TIE * self.cycles:
            self.total, self.chain = total, chain

    def around(self, pivot: int) -> None:
        """One cycle's own best: peeled to fit the cycles before it, and extended after it."""
        chain = [self.best(pivot, self.nothing).portfolio]
        for t in reversed(range(pivot)):
            chain.insert(0, self.best(t, self.nothing, within=chain[0]).portfolio)
        for t in range(pivot + 1, self.cycles):
            chain.append(chain[-1] | self.best(t, chain[-1]).portfolio)
        self.offer(chain)

    def beaten(self, total: float) -> bool:
        return total >= self.total - TIE * self.cycles

    def explore(self, chain: Chain, borne: float, floors: Sequence[float]) -> float:
        """The lowest total that may still hide among the roadmaps that start with `chain`.

        `borne` is that chain's own total, and `floors` bound the risk of each cycle that is left.
        """
        t, done, floors = len(chain), chain[-1] if chain else self.nothing, list(floors)
        for later in range(len(floors)):
            if self.beaten(borne + sum(floors)) or self.nodes >= self.limit:
                return borne + sum(floors)
            floors[later] = max(floors[later], self.best(t + later, done).least_risk)
        if len(floors) == 1:
            self.offer([*chain, done | self.best(t, done).portfolio])
        if len(floors) == 1 or self.beaten(borne + sum(floors)):
            return borne + sum(floors)
        case, rest, have = self.case, borne + sum(floors[1:]), done | self.due[t]
        costs = np.where(done | self.forced | (self.room[t] < 0), CLOSED, case.costs)
        most, limit = self.total - rest, self.limit - self.nodes
        options = all_below(case.objective_with(have), costs, self.left(t, done), most, limit)
        self.spend(options.nodes)
        hidden = np.inf if options.whole else rest + floors[0]
        for added, risk in zip(options.portfolios, options.risks.tolist(), strict=True):
            if self.beaten(rest + risk) or self.nodes >= self.limit:
                return min(hidden, rest + risk)
            if not any(added[m] and not (added | have)[need] for m, need in case.unmet):
                hidden = min(hidden, self.explore([*chain, done | added], borne + risk, floors[1:]))
        return hidden


def best_chain(
    case: Case, start: Chain, node_limit: int, report: Callable[[int], None] = lambda nodes: None
) -> Found:
    """Never worse than `start`, which also gives the number of cycles. `report` hears of nodes."""
    search = _Search(case, len(start), node_limit, report)
    own = [portfolio & ~search.forced for portfolio in start]
    if all(search.left(t, portfolio) >= 0 for t, portfolio in enumerate(own)):
        search.offer(own)
    floors = [float(case.risks(case.open[None])[0])] * len(start)
    for pivot in range(len(start)):
        if pivot == 0 or search.nodes < node_limit:
            floors[pivot] = search.best(pivot, search.nothing).least_risk
            search.around(pivot)
    hidden = search.explore([], 0.0, floors)
    if not search.beaten(hidden):
        search.offer(improved(case, search.bound, search.chain, node_limit // LOCAL_SHARE))
    proved = bool(search.beaten(hidden))
    chain = [chosen | due for chosen, due in zip(search.chain, search.due, strict=True)]
    gap = 0.0 if proved else float(search.total - hidden) / len(start)
    return Found(chain, proved, gap, search.nodes)
