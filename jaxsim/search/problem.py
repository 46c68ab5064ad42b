"""What a search may choose, and the one check of what it has chosen.

A portfolio is a mask [M] over the M work items. A roadmap [cycles, M] has one portfolio for each
planning cycle, which holds all that is complete at that cycle's end. Money that one cycle does not
spend on finished work goes toward the next.
"""

import functools
import graphlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

CLOSED = 1 << 55  # a cost that no budget reaches, and of which 255 still sum within 64 bits


class InfeasibleError(ValueError):
    """A portfolio or a roadmap breaks a rule of its problem."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Amounts are whole numbers of one unit. A search does not know which unit that is."""

    costs: np.ndarray  # [M]
    budget: int  # for each cycle
    ruled_out: np.ndarray  # [M] what may not be chosen
    cycles: int = 1
    forced: tuple[int, ...] = ()  # work that is paid for before any other, in this order
    needs: tuple[tuple[int, int], ...] = ()  # pairs of an item and a prerequisite of it

    @functools.cached_property
    def prices(self) -> np.ndarray:
        """[M] the costs, with CLOSED for what is ruled out."""
        return np.where(self.ruled_out, CLOSED, self.costs.astype(np.int64))

    def price_of(self, work: np.ndarray | Sequence[int]) -> int:
        """The total for a portfolio, or for a list of items."""
        return int(self.prices[work].sum())

    def portfolio_of(self, items: Iterable[int]) -> np.ndarray:
        return np.isin(np.arange(len(self.costs)), list(items))

    @functools.cached_property
    def money(self) -> np.ndarray:
        """[cycles] the sum of the budgets up to each cycle."""
        return self.budget * np.arange(1, self.cycles + 1)

    @functools.cached_property
    def forced_work(self) -> np.ndarray:
        """[M] the forced items as a portfolio."""
        return self.portfolio_of(self.forced)

    @functools.cached_property
    def forced_roadmap(self) -> np.ndarray:
        """[cycles, M] the forced work that is complete at the end of each cycle."""
        paid = np.cumsum(self.prices[list(self.forced)])
        counts = np.searchsorted(paid, self.money, "right")
        return np.array([self.portfolio_of(self.forced[:count]) for count in counts])

    @functools.cached_property
    def free_money(self) -> np.ndarray:
        """[cycles] the money so far that forced work leaves. It is below 0 until that is paid."""
        return self.money - self.price_of(self.forced_work)

    def barred_in(self, cycle: int) -> np.ndarray:
        """[M] what a search may not add by that cycle: forced work, and all until that is paid."""
        return self.forced_work | (self.free_money[cycle] < 0)

    def first_cycle(self) -> "Problem":
        """The first cycle alone, with as much of the forced work as fits into it."""
        return replace(self, cycles=1, forced=self.forced[: self.forced_roadmap[0].sum()])

    def without(self, items: np.ndarray) -> "Problem":
        """The same problem, in which the `items` [M] are ruled out too."""
        return replace(self, ruled_out=self.ruled_out | items)

    def after(self, done: np.ndarray, budget: int) -> "Problem":
        """What to add in one cycle, for `budget`, once the work `done` [M] is complete."""
        return Problem(
            costs=self.costs,
            budget=budget,
            ruled_out=self.ruled_out | done,
            needs=tuple(pair for pair in self.needs if not done[list(pair)].any()),
        )

    def lacking_needs(self, portfolio: np.ndarray) -> list[int]:
        """The items of a portfolio that need something which it does not hold."""
        return [item for item, need in self.needs if portfolio[item] and not portfolio[need]]

    def with_needs(self, portfolio: np.ndarray) -> np.ndarray:
        """The portfolio with all of its prerequisites, and with theirs in turn."""
        whole = portfolio.copy()
        while absent := [need for item, need in self.needs if whole[item] and not whole[need]]:
            whole[absent] = True
        return whole

    def needs_first(self, order: Iterable[int]) -> list[int]:
        """The same work in the same order, with each prerequisite put before what needs it."""
        ordered: dict[int, None] = {}
        dependent = {item for item, _ in self.needs}
        for item in order:
            if item not in dependent:
                ordered[item] = None
                continue
            involved = np.flatnonzero(self.with_needs(self.portfolio_of([item]))).tolist()
            graph = {m: [need for needy, need in self.needs if needy == m] for m in involved}
            ordered |= dict.fromkeys(graphlib.TopologicalSorter(graph).static_order())
        return list(ordered)

    def first_that_fit(self, order: Iterable[int]) -> list[int]:
        """The forced work, then each item in `order` if the money of all cycles still covers it.

        An item is taken together with its prerequisites, or not at all.
        """
        taken: list[int] = []
        left = int(self.money[-1])
        for item in (*self.forced, *order):
            additions = [m for m in self.needs_first([item]) if m not in taken]
            if (price := self.price_of(additions)) <= left:
                taken += additions
                left -= price
        return taken

    def check(self, work: np.ndarray | Sequence[np.ndarray]) -> None:
        """Raise an `InfeasibleError` unless a portfolio, or a roadmap, keeps every rule.

        A roadmap may end before the last cycle.
        """
        roadmap = np.atleast_2d(work)
        if roadmap.dtype != bool or roadmap.shape[1:] != self.costs.shape:
            raise InfeasibleError(f"a portfolio must be a mask of {len(self.costs)} items.")
        if not 1 <= len(roadmap) <= self.cycles:
            raise InfeasibleError(f"it has {len(roadmap)} cycles, and may have {self.cycles}.")
        if (roadmap[:-1] & ~roadmap[1:]).any():
            raise InfeasibleError("a later cycle lacks earlier work.")
        if barred := np.flatnonzero(roadmap[-1] & self.ruled_out).tolist():
            raise InfeasibleError(f"it holds the items {barred}, which are ruled out.")
        if absent := np.flatnonzero(self.forced_work & ~roadmap[-1]).tolist():
            raise InfeasibleError(f"it lacks the items {absent}, which are forced.")
        for cycle, portfolio in enumerate(roadmap):
            if (spent := self.price_of(portfolio)) > self.money[cycle]:
                raise InfeasibleError(
                    f"it spends {spent} of {self.money[cycle]} by the end of cycle {cycle + 1}."
                )
            if lacking := self.lacking_needs(portfolio):
                raise InfeasibleError(f"the items {lacking} lack a prerequisite.")
