"""From a roadmap, or an order of work, to what is spent, started and finished in each cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.search.problem import Problem


@dataclass(frozen=True)
class Timetable:
    spent: np.ndarray  # [cycles, M]
    ends: np.ndarray  # [M] the cycle, from 0, in which each is finished; `cycles` for never

    def complete(self, cycle: int) -> np.ndarray:
        return self.ends <= cycle

    @property
    def roadmap(self) -> list[np.ndarray]:
        """The work that is complete at the end of each cycle."""
        return [self.complete(cycle) for cycle in range(len(self.spent))]


def paid_in_order(problem: Problem, order: Sequence[int], cycles: int) -> Timetable:
    """Each cycle's budget goes to the next work in the order, which must fit all the cycles."""
    width = len(problem.costs)
    spent, ends, cycle = np.zeros((cycles, width), np.int64), np.full(width, cycles), 0
    for item in order:
        owed = problem.prices[item]
        while owed > (left := problem.budget - spent[cycle].sum()):
            spent[cycle, item] = left
            owed -= left
            cycle += 1
        spent[cycle, item], ends[item] = owed, cycle
    timetable = Timetable(spent, ends)
    problem.check(timetable.roadmap)
    return timetable


def _ends(roadmap: Sequence[np.ndarray]) -> np.ndarray:
    return np.sum(np.logical_not(roadmap), axis=0)


def spanning(problem: Problem, roadmap: Sequence[np.ndarray]) -> Timetable:
    """Pay for work over as many cycles as it takes, and for the forced work first.

    Of the work that ends in one cycle the dearest starts first, so that little is split.
    """
    order = np.lexsort((-problem.prices, _ends(roadmap)))[: np.count_nonzero(roadmap[-1])]
    return paid_in_order(
        problem, problem.needs_first([*problem.forced, *order.tolist()]), len(roadmap)
    )


def cycle_by_cycle(problem: Problem, roadmap: Sequence[np.ndarray]) -> Timetable:
    """Pay for each item in the cycle in which it is done, if that keeps to each cycle's budget.

    Forced work may not, and then the work spans the cycles.
    """
    problem.check(roadmap)
    ends = _ends(roadmap)
    spent = np.where(ends == np.arange(len(roadmap))[:, None], problem.prices, 0)
    fits = (spent.sum(axis=1) <= problem.budget).all()
    return Timetable(spent, ends) if fits else spanning(problem, roadmap)
