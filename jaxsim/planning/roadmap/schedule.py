"""From an order of work to what is spent, started and finished in each cycle."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.planning.case import Case


@dataclass(frozen=True)
class Schedule:
    spent: np.ndarray  # [cycles, M]
    ends: np.ndarray  # [M] the cycle, from 0, in which each is finished; `cycles` for never

    def complete(self, cycle: int) -> np.ndarray:
        return self.ends <= cycle

    @property
    def chain(self) -> list[np.ndarray]:
        return [self.complete(cycle) for cycle in range(len(self.spent))]


def needs_first(case: Case, order: Sequence[int]) -> list[int]:
    """The same work, with each prerequisite moved before what needs it."""
    needs = {m: [need for own, need in case.unmet if own == m] for m in range(len(case.costs))}
    found: dict[int, None] = {}
    for m in order:
        closure = np.flatnonzero(case.with_needs(np.arange(len(case.costs)) == m)).tolist()
        found |= dict.fromkeys(
            graphlib.TopologicalSorter({k: needs[k] for k in closure}).static_order()
        )
    return list(found)


def paid_in_order(case: Case, order: Sequence[int], cycles: int) -> Schedule:
    """Each cycle's budget goes to the next work in the order, which must fit all the cycles."""
    width = len(case.costs)
    spent, ends, cycle = np.zeros((cycles, width), np.int64), np.full(width, cycles), 0
    for m in order:
        while (owed := case.costs[m] - spent[:, m].sum()) > (
            room := case.budget - spent[cycle].sum()
        ):
            spent[cycle, m], cycle = room, cycle + 1
        spent[cycle, m], ends[m] = owed, cycle
    return Schedule(spent, ends)


def spanning(case: Case, chain: Sequence[np.ndarray]) -> Schedule:
    """Of the work that ends in one cycle the dearest starts first, so that little is split."""
    later = np.sum(np.logical_not(chain), axis=0)
    order = np.lexsort((-case.costs, later))[: np.count_nonzero(chain[-1])].tolist()
    forced = [m for m in case.included if case.open[m]]
    return paid_in_order(case, needs_first(case, forced + order), len(chain))


def cycle_by_cycle(case: Case, chain: Sequence[np.ndarray]) -> Schedule:
    """Each item is paid for in the cycle in which it is done."""
    ends = np.sum(np.logical_not(chain), axis=0)
    return Schedule(np.where(ends == np.arange(len(chain))[:, None], case.costs, 0), ends)
