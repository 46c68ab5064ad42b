"""From a roadmap, or an order of work, to what is spent, started and finished in each cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.search.problem import Problem, Roadmap


@dataclass(frozen=True)
class Timetable:
    spent: np.ndarray  # [cycles, M] of the one-off costs
    ends: np.ndarray  # [M] the cycle, from 0, in which each is finished; `cycles` for never

    def complete(self, cycle: int) -> np.ndarray:
        return self.ends <= cycle

    @property
    def roadmap(self) -> list[np.ndarray]:
        """The work that is complete at the end of each cycle."""
        return [self.complete(cycle) for cycle in range(len(self.spent))]


def _ends(roadmap: Roadmap) -> np.ndarray:
    return np.sum(np.logical_not(roadmap), axis=0)


def _paid_early(problem: Problem, order: Sequence[int], cycles: int) -> Timetable:
    """Each cycle's budget goes to the next work in the order, which is finished once it is paid."""
    width = len(problem.costs)
    spent, ends, cycle = np.zeros((cycles, width), np.int64), np.full(width, cycles), 0
    for item in order:
        owed = problem.costs[item]
        while owed > (left := problem.budget - spent[cycle].sum()):
            spent[cycle, item] = left
            owed -= left
            cycle += 1
        spent[cycle, item], ends[item] = owed, cycle
    return Timetable(spent, ends)


def _paid_late(problem: Problem, roadmap: Roadmap) -> Timetable:
    """Each item is paid for in the cycle in which it ends, and before that only if it must be.

    No cycle then pays more than one budget. The cheapest are placed first, so that few are split.
    """
    ends, spent = _ends(roadmap), np.zeros(np.shape(roadmap), np.int64)
    left = problem.budget - np.asarray(roadmap) @ problem.running_costs
    planned = np.flatnonzero(roadmap[-1])
    for item in planned[np.lexsort((problem.costs[planned], ends[planned]))]:
        for cycle in reversed(range(ends[item] + 1)):
            spent[cycle, item] = min(problem.costs[item] - spent[:, item].sum(), left[cycle])
            left[cycle] -= spent[cycle, item]
    return Timetable(spent, ends)


def paid_in_order(problem: Problem, order: Sequence[int]) -> Timetable:
    """Do the work in that order, as early as the rules allow. It starts with the forced work."""
    if not problem.timing_matters:
        return _checked(problem, _paid_early(problem, order, problem.cycles))
    only_forced = len(order) == len(problem.forced)
    return spanning(problem, problem.forced_roadmap if only_forced else problem.in_order(order))


def _checked(problem: Problem, timetable: Timetable) -> Timetable:
    problem.check(timetable.roadmap)
    return timetable


def spanning(problem: Problem, roadmap: Roadmap) -> Timetable:
    """Pay for a roadmap's work over as many cycles as it takes.

    Where nothing speaks against finishing early, money is spent as soon as it comes. Of the work
    that ends in one cycle the dearest then starts first, so that little is split.
    """
    if problem.timing_matters:
        return _checked(problem, _paid_late(problem, roadmap))
    order = np.lexsort((-problem.prices, _ends(roadmap)))[: np.count_nonzero(roadmap[-1])]
    return _checked(
        problem, _paid_early(problem, problem.needs_first(order.tolist()), len(roadmap))
    )


def cycle_by_cycle(problem: Problem, roadmap: Roadmap) -> Timetable:
    """Pay for each item in the cycle in which it is done, unless forced work needs longer."""
    return _checked(problem, _paid_late(problem, roadmap))
