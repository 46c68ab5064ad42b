"""Plan the cycles together, for the lowest mean risk at their ends.

Money that is not spent on finished work starts the next. So a roadmap is a sequence of growing
portfolios, of which the t-th costs at most t budgets.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.search.local_search import improved
from jaxsim.search.objective import Objective
from jaxsim.search.optimum import Optimum, all_below, optimum
from jaxsim.search.problem import Problem

TIE = 2e-6  # in mean risk
SETUP_NODES = 150  # what starting one search counts for, against the node limit
LOCAL_SHARE = 4  # local search on an unproved roadmap gets the node limit again, divided by this

Roadmap = list[np.ndarray]  # the work [M] that is complete at the end of each cycle


@dataclass(frozen=True, kw_only=True)
class BestRoadmap:
    roadmap: Roadmap
    proved: bool
    gap: float  # no roadmap's mean risk is lower by more
    nodes: int


class _Search:
    """Its roadmaps leave out the forced work, which is paid for first whatever else is chosen.

    A roadmap's total is the sum of its risks at the ends of the cycles.
    """

    def __init__(
        self, objective: Objective, problem: Problem, node_limit: int, report: Callable[[int], None]
    ) -> None:
        self.objective, self.problem = objective, problem
        self.node_limit, self.report = node_limit, report
        self.nothing = np.zeros_like(problem.ruled_out)
        self.solved: dict[tuple[int, bytes, bytes], Optimum] = {}
        self.nodes = 0
        self.best_total, self.best_roadmap = np.inf, [self.nothing] * problem.cycles

    def count(self, nodes: int) -> None:
        self.nodes += nodes + SETUP_NODES
        self.report(min(self.nodes, self.node_limit))

    def money_left(self, cycle: int, done: np.ndarray) -> int:
        return max(int(self.problem.free_money[cycle]), 0) - self.problem.price_of(done)

    def remainder(self, cycle: int, done: np.ndarray) -> tuple[Objective, Problem]:
        """The choice of what to add to `done` by the end of that cycle."""
        complete = done | self.problem.forced_roadmap[cycle]
        problem = self.problem.after(complete, self.money_left(cycle, done))
        return self.objective.given(complete), problem.without(self.problem.barred_in(cycle))

    def best_addition(
        self, cycle: int, done: np.ndarray, within: np.ndarray | None = None
    ) -> Optimum:
        """The best addition to `done` for the end of one cycle alone, from the items `within`."""
        barred = self.problem.barred_in(cycle) | (self.nothing if within is None else ~within)
        key = (cycle, done.tobytes(), barred.tobytes())
        if key not in self.solved:
            objective, problem = self.remainder(cycle, done)
            node_limit = max((self.node_limit - self.nodes) // 2, 1)
            self.solved[key] = optimum(objective, problem.without(barred), node_limit=node_limit)
            self.count(self.solved[key].nodes)
        return self.solved[key]

    def cannot_win(self, total: float) -> bool:
        return total >= self.best_total - TIE * self.problem.cycles

    def is_over(self, total: float) -> bool:
        """Whether a branch with that bound on its total should be left."""
        return self.cannot_win(total) or self.nodes >= self.node_limit

    def offer(self, roadmap: Roadmap) -> None:
        total = self.objective.risks(np.array(roadmap) | self.problem.forced_roadmap).sum()
        if not self.cannot_win(total):
            self.best_total, self.best_roadmap = total, roadmap

    def try_around(self, pivot: int) -> None:
        """Offer one cycle's best portfolio, cut down for earlier cycles and extended for later."""
        roadmap = [self.best_addition(pivot, self.nothing).portfolio]
        for cycle in reversed(range(pivot)):
            roadmap.insert(0, self.best_addition(cycle, self.nothing, within=roadmap[0]).portfolio)
        for cycle in range(pivot + 1, self.problem.cycles):
            roadmap.append(roadmap[-1] | self.best_addition(cycle, roadmap[-1]).portfolio)
        self.offer(roadmap)

    def explore(self, start: Roadmap, start_total: float, floors: Sequence[float]) -> float:
        """Search the roadmaps that begin with `start`, and bound the totals of those not reached.

        `floors` are lower bounds on the risk of each cycle that follows `start`.
        """
        cycle, done, floors = len(start), start[-1] if start else self.nothing, list(floors)
        for ahead in range(len(floors)):
            if self.is_over(start_total + sum(floors)):
                return start_total + sum(floors)
            floors[ahead] = max(floors[ahead], self.best_addition(cycle + ahead, done).least_risk)
        if len(floors) == 1:
            self.offer([*start, done | self.best_addition(cycle, done).portfolio])
        if len(floors) == 1 or self.cannot_win(start_total + sum(floors)):
            return start_total + sum(floors)

        other_cycles = start_total + sum(floors[1:])
        objective, problem = self.remainder(cycle, done)
        options = all_below(
            objective, problem, self.best_total - other_cycles, self.node_limit - self.nodes
        )
        self.count(options.nodes)
        bound = np.inf if options.complete else other_cycles + floors[0]
        for added, risk in zip(options.portfolios, options.risks.tolist(), strict=True):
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
    chosen = [portfolio & ~problem.forced_work for portfolio in start]
    if all(search.money_left(cycle, portfolio) >= 0 for cycle, portfolio in enumerate(chosen)):
        search.offer(chosen)
    floors = [float(objective.risks(~problem.ruled_out[None])[0])] * problem.cycles
    for pivot in range(problem.cycles):
        if pivot == 0 or search.nodes < node_limit:
            floors[pivot] = search.best_addition(pivot, search.nothing).least_risk
            search.try_around(pivot)
    open_bound = search.explore([], 0.0, floors)
    if not search.cannot_win(open_bound):
        search.offer(improved(objective, problem, search.best_roadmap, node_limit // LOCAL_SHARE))
    proved = bool(search.cannot_win(open_bound))
    roadmap = list(np.array(search.best_roadmap) | problem.forced_roadmap)
    problem.check(roadmap)
    gap = 0.0 if proved else float(search.best_total - open_bound) / problem.cycles
    return BestRoadmap(roadmap=roadmap, proved=proved, gap=gap, nodes=search.nodes)
