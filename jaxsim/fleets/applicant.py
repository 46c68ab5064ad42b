"""One organisation as the split sees it: a ladder of its options, and its own plan at any grant.

Amounts are in the smallest steps of the costs.
"""

import functools
import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.planning.planner import agent_for
from jaxsim.planning.request import Method
from jaxsim.planning.roadmap.decision import decide
from jaxsim.search.ladder import Ladder
from jaxsim.search.optimum import Optimum, optimum

# The agent only gives a plan's search its start, which changes no answer that is proved. So the
# agent is spared wherever this fraction of the node limit is enough for a proof.
QUICK_SHARE = 5
LEAST_NODES = 10_000  # with a lower limit, a plan's greedy start may take most of it
MOST_KEPT = 128  # portfolios in a call whose values are kept: the ladder and the searches overlap

_LOADING = threading.Lock()  # so that two threads do not both read the agent's checkpoint


class Outcome(NamedTuple):
    """The best work that a search found for one budget."""

    portfolio: np.ndarray  # [M]
    price: int
    loss: float
    gap: float  # 0 if it is proved


class Applicant:
    """Organisations with the same inputs share one. The case's budget is the most it can get."""

    def __init__(self, case: Case, method: Method, least: int) -> None:
        self.case, self.method = case, method
        case.objective.most_kept = MOST_KEPT
        self.floor = max(least, case.problem.price_of(case.problem.forced_work))
        self.searched: dict[int, Outcome] = {}  # by budget
        self.nodes = 0  # that the searches have taken
        self._plans: dict[int, Outcome] = {}  # by budget, for those that were not proved quickly

    @functools.cached_property
    def ladder(self) -> Ladder:
        return Ladder(self.case.objective, self.case.problem)

    def _noted(self, budget: int, portfolio: np.ndarray, gap: float) -> Outcome:
        replace(self.case.problem, budget=budget).check(portfolio)
        losses = self.case.risks(portfolio[None])
        self.ladder.offer(portfolio[None], losses)
        price = self.case.problem.price_of(portfolio)
        self.searched[budget] = Outcome(portfolio, price, float(losses[0]), gap)
        return self.searched[budget]

    def proved_at(self, budget: int) -> Outcome | None:
        """Return the best work for a budget, if a search with at least as much has proved it."""
        proofs = ((most, outcome) for most, outcome in self.searched.items() if not outcome.gap)
        return next((outcome for most, outcome in proofs if outcome.price <= budget <= most), None)

    def _optimum(self, budget: int, node_limit: int) -> Optimum:
        # The tables of a search's bounds take megabytes, so it gets an objective that is not kept.
        objective, problem = self.case.objective.unprepared(), self.ladder.problem_with(budget)
        start = self.ladder.best_within(budget)
        best = optimum(objective, problem, start=start, node_limit=node_limit, greedy=False)
        self.nodes += best.nodes
        return best

    def search(self, budget: int, node_limit: int) -> Outcome:
        """Return the best work that an exact search finds for a budget."""
        if proved := self.proved_at(budget):
            return proved
        best = self._optimum(budget, max(node_limit, 1))
        return self._noted(budget, best.portfolio, 0.0 if best.proved else max(best.gap, 1e-12))

    def best_known(self, budget: int) -> Outcome:
        """Return the ladder's best work for a searched budget, with the gap that is left."""
        searched, portfolio = self.searched[budget], self.ladder.best_within(budget)
        loss = float(self.case.risks(portfolio[None])[0])
        if not searched.gap or loss >= searched.loss:
            return searched
        gap = max(searched.gap - (searched.loss - loss), 1e-12)
        return Outcome(portfolio, self.case.problem.price_of(portfolio), loss, gap)

    def planned_at(self, grant: int) -> Outcome | None:
        """Return what `plan` would, if that takes no new search."""
        return self._plans.get(grant) or (None if self._is_stinted else self.proved_at(grant))

    @property
    def _is_stinted(self) -> bool:
        """Whether the node limit is so low that a plan might miss what the ladder leads us to."""
        return self.method.node_limit < LEAST_NODES

    def plan(self, grant: int) -> Outcome:
        """Return the very work that the organisation's own plan holds at this budget."""
        if not (self.planned_at(grant) or self._is_stinted):
            self.search(grant, self.method.node_limit // QUICK_SHARE)
        if outcome := self.planned_at(grant):
            return outcome
        case = replace(self.case, budget=grant)
        with _LOADING:
            agent = agent_for(case.model, self.method, [])
        decision = decide(case, agent, True, self.method.node_limit, lambda *_: None)
        self._plans[grant] = self._noted(
            grant, decision.timetable.roadmap[0], decision.gaps[0] or 0
        )
        return self._plans[grant]
