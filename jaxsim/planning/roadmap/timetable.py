"""From an order of work to what is spent, started and finished in each cycle."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.planning.case import Case


@dataclass(frozen=True)
class Timetable:
    spent: np.ndarray  # [cycles, M]
    ends: np.ndarray  # [M] the cycle, from 0, in which each is finished; `cycles` for never

    def complete(self, cycle: int) -> np.ndarray:
        return self.ends <= cycle

    @property
    def chain(self) -> list[np.ndarray]:
        return [self.complete(cycle) for cycle in range(len(self.spent))]


@dataclass(frozen=True)
class Commitments:
    """The work that the user insists on is paid for first, over as many cycles as it takes."""

    work: np.ndarray  # [M]
    due: np.ndarray  # [cycles, M] what of it is complete at the end of each
    room: np.ndarray  # [cycles] all the money so far that is left for other work; below 0 if none

    @classmethod
    def of(cls, case: Case, cycles: int) -> "Commitments":
        paid, item = np.cumsum(case.costs[case.included]), np.arange(len(case.costs))
        money = case.budget * np.arange(1, cycles + 1)
        due = [np.isin(item, case.included[:n]) for n in np.searchsorted(paid, money, "right")]
        work = np.isin(item, case.included)
        return cls(work, np.array(due), money - case.costs[work].sum())


def needs_first(case: Case, order: Sequence[int]) -> list[int]:
    """The same work, with each prerequisite moved before what needs it."""
    found: dict[int, None] = {}
    needy = {m for m, _ in case.unmet}
    for m in order:
        if m not in needy:
            found[m] = None
            continue
        closure = np.flatnonzero(case.with_needs(np.arange(len(case.costs)) == m)).tolist()
        needs = {k: [need for own, need in case.unmet if own == k] for k in closure}
        found |= dict.fromkeys(graphlib.TopologicalSorter(needs).static_order())
    return list(found)


def paid_in_order(case: Case, order: Sequence[int], cycles: int) -> Timetable:
    """Each cycle's budget goes to the next work in the order, which must fit all the cycles."""
    width = len(case.costs)
    spent, ends, cycle = np.zeros((cycles, width), np.int64), np.full(width, cycles), 0
    for m in order:
        while (owed := case.costs[m] - spent[:, m].sum()) > (
            room := case.budget - spent[cycle].sum()
        ):
            spent[cycle, m], cycle = room, cycle + 1
        spent[cycle, m], ends[m] = owed, cycle
    return Timetable(spent, ends)


def spanning(case: Case, chain: Sequence[np.ndarray]) -> Timetable:
    """Of the work that ends in one cycle the dearest starts first, so that little is split."""
    later = np.sum(np.logical_not(chain), axis=0)
    order = np.lexsort((-case.costs, later))[: np.count_nonzero(chain[-1])].tolist()
    return paid_in_order(case, needs_first(case, case.included + order), len(chain))


def cycle_by_cycle(case: Case, chain: Sequence[np.ndarray]) -> Timetable:
    """Each item is paid for in the cycle in which it is done."""
    ends = np.sum(np.logical_not(chain), axis=0)
    return Timetable(np.where(ends == np.arange(len(chain))[:, None], case.costs, 0), ends)
