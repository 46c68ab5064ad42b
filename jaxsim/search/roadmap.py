"""Plan the cycles together, for the lowest mean risk at their ends.

Money that is not spent on finished work starts the next. So a roadmap is a sequence of growing
portfolios, of which the first t cost at most t budgets.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxsim.search.local_search import improved
from jaxsim.search.objective import Objective
from jaxsim.search.optimum import Optimum, all_below, optimum
from jaxsim.search.problem import Problem

TIE = 2e-6  # in mean risk
SETUP_NODES = 150  # what starting one search counts for, against the node limit
LOCAL_SHARE = 4  # local search on an unproved roadmap gets the node limit again, divided by this
# Where timing matters, the bounds are loose, and a choice among many items can seldom be proved.
# There no single search or listing gets more than this fraction of the node limit. A proof that has
# used that fraction, and is projected to exceed the whole limit, is given up.
TRIAL_SHARE = 25
MANY_ITEMS = 13

Roadmap = list[np.ndarray]  # the work [M] that is complete at the end of each cycle


@dataclass(frozen=True, kw_only=True)
class BestRoadmap:
    roadmap: Roadmap
    proved: bool
    gap: float  # no roadmap's mean risk is lower by more
    nodes: int


class _Search:
    """A roadmap's total is the sum of its risks at the ends of the cycles."""

    def __init__(
        self, objective: Objective, problem: Problem, node_limit: int, report: Callable[[int], None]
    ) -> None:
        self.objective, self.problem = objective, problem
        self.node_limit, self.report = node_limit, report
        self.nothing = np.zeros_like(problem.ruled_out)
        self.solved: dict[Hashable, Optimum] = {}
        self.nodes, self.given_up = 0, False
        self.is_hard = problem.timing_matters and np.sum(~problem.ruled_out) >= MANY_ITEMS
        self.trial = max(node_limit // TRIAL_SHARE, 1) if self.is_hard else node_limit
        self.best_total, self.best_roadmap = np.inf, [self.nothing] * problem.cycles

    def count(self, nodes: int) -> None:
        self.nodes += nodes + SETUP_NODES
        self.report(min(self.nodes, self.node_limit))

    def done_in(self, start: Roadmap) -> np.ndarray:
        return start[-1] if start else self.nothing

    def best_addition(
        self, start: Roadmap, cycle: int, within: np.ndarray | None = None
    ) -> Optimum | None:
        """The best addition to `start` for the end of one cycle alone, from the items `within`.

        It is None if `start` leaves no room for the forced work.
        """
        if (problem := self.problem.addition(start, cycle)) is None:
            return None
        problem, done = problem if within is None else problem.without(~within), self.done_in(start)
        amounts = (limit.most for limit in problem.limits)
        key = cycle, done.tobytes(), problem.ruled_out.tobytes(), problem.budget, *amounts
        if key not in self.solved:
            node_limit = max(min((self.node_limit - self.nodes) // 2, self.trial), 1)
            self.solved[key] = optimum(self.objective.given(done), problem, node_limit=node_limit)
            self.count(self.solved[key].nodes)
        return self.solved[key]

    def least_risk(self, start: Roadmap, cycle: int) -> float:
        """A bound on the risk at the end of that cycle, for every roadmap that begins so."""
        best = self.best_addition(start, cycle)
        return best.least_risk if best else np.inf

    def cannot_win(self, total: float) -> bool:
        return total >= self.best_total - TIE * self.problem.cycles

    def is_over(self, total: float) -> bool:
        """Whether a branch with that bound on its total should be left."""
        return self.cannot_win(total) or self.nodes >= self.node_limit or self.given_up

    def offer(self, roadmap: Roadmap) -> None:
        total = self.objective.risks(np.array(roadmap)).sum()
        if not self.cannot_win(total) and self.problem.allows(roadmap):
            self.best_total, self.best_roadmap = total, roadmap

    def try_around(self, pivot: int) -> None:
        """Offer one cycle's best portfolio, cut down for earlier cycles and extended for later.

        Running costs may then be more than the bounds charged, so some of it may have to give way.
        """
        wished: Roadmap = []
        for cycle in reversed(range(pivot + 1)):
            if not (best := self.best_addition([], cycle, wished[0] if wished else None)):
                return
            wished.insert(0, best.portfolio)
        roadmap: Roadmap = []
        unforced = replace(self.problem, forced=())
        for cycle in range(self.problem.cycles):
            done = self.done_in(roadmap)
            if cycle <= pivot and unforced.allows([*roadmap, done | wished[cycle]]):
                roadmap.append(done | wished[cycle])
            elif best := self.best_addition(roadmap, cycle, wished[-1] if cycle < pivot else None):
                roadmap.append(done | best.portfolio)
            else:
                return
        self.offer(roadmap)

    def explore(self, start: Roadmap, start_total: float, floors: Sequence[float]) -> float:
        """Search the roadmaps that begin with `start`, and bound the totals of those not reached.

        `floors` are lower bounds on the risk of each cycle that follows `start`.
        """
        cycle, done, floors = len(start), self.done_in(start), list(floors)
        for ahead in range(len(floors)):
            if self.is_over(start_total + sum(floors)):
                return start_total + sum(floors)
            floors[ahead] = max(floors[ahead], self.least_risk(start, cycle + ahead))
        if len(floors) == 1 and (last := self.best_addition(start, cycle)):
            self.offer([*start, done | last.portfolio])
        problem = self.problem.addition(start, cycle)
        if len(floors) == 1 or not problem or self.cannot_win(start_total + sum(floors)):
            return start_total + sum(floors)

        other_cycles = start_total + sum(floors[1:])
        objective = self.objective.given(done)
        listing_limit = min(self.node_limit - self.nodes, self.trial)
        options = all_below(objective, problem, self.best_total - other_cycles, listing_limit)
        self.count(options.nodes)
        bound = np.inf if options.complete else other_cycles + floors[0]
        self.given_up |= bool(self.is_hard and not options.complete)
        nodes_before = self.nodes
        for tried, added in enumerate(options.portfolios):
            risk = float(options.risks[tried])
            if (spent := self.nodes - nodes_before) > self.trial:
                to_try = np.count_nonzero(options.risks < self.best_total - other_cycles) - tried
                self.given_up |= bool(self.nodes + to_try * spent / tried > self.node_limit)
            if self.is_over(other_cycles + risk):
                return min(bound, other_cycles + risk)
            if not problem.lacking_needs(added):
                longer = [*start, done | added]
                bound = min(bound, self.explore(longer, start_total + risk, floors[1:]))
        return bound


def best_roadmap(
    objective: Objective,
    problem: Problem,
    start: Roadmap,
    node_limit: int,
    report: Callable[[int], None] = lambda nodes: None,
) -> BestRoadmap:
    """The best roadmap, which is never worse than `start`. `report` hears of the nodes so far."""
    search = _Search(objective, problem, node_limit, report)
    search.offer(start)
    if not problem.allows(start):
        search.offer([*problem.forced_roadmap])
    floors = [float(objective.risks(~problem.ruled_out[None])[0])] * problem.cycles
    for pivot in range(problem.cycles):
        if pivot == 0 or search.nodes < node_limit:
            floors[pivot] = search.least_risk([], pivot)
            search.try_around(pivot)

    def improve_locally() -> None:
        search.offer(improved(objective, problem, search.best_roadmap, node_limit // LOCAL_SHARE))

    if problem.timing_matters and not search.cannot_win(sum(floors)):
        improve_locally()  # a better roadmap leaves fewer branches to rule out
    total_before = search.best_total
    open_bound = search.explore([], 0.0, floors)
    is_improved = problem.timing_matters and search.best_total == total_before
    if not search.cannot_win(open_bound) and not is_improved:
        improve_locally()
    proved = bool(search.cannot_win(open_bound))
    roadmap = search.best_roadmap
    problem.check(roadmap)
    gap = 0.0 if proved else float(search.best_total - open_bound) / problem.cycles
    return BestRoadmap(roadmap=roadmap, proved=proved, gap=gap, nodes=search.nodes)
