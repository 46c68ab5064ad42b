"""What a search may choose, and the one check of what it has chosen.

A portfolio is a mask [M] over the M work items. A roadmap [cycles, M] has one portfolio for each
planning cycle, which holds all that is complete at that cycle's end. These are the rules of money:

- An item's one-off cost is paid by the end of the cycle in which it is finished.
- Its running cost is paid in that cycle, and in every later one.
- In every cycle, all that has been paid so far is at most all the budgets so far.
- At the end, the running costs of one cycle are at most one budget.
"""

import functools
import graphlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

CLOSED = 1 << 55  # a cost that no budget reaches, and of which 255 still sum within 64 bits
_WHOLE = 1 << 20  # parts into which `_blended` divides a limit

Roadmap = Sequence[np.ndarray] | np.ndarray


class InfeasibleError(ValueError):
    """A portfolio or a roadmap breaks a rule of its problem."""


class Limit(NamedTuple):
    """Something of which a portfolio may use only so much, such as money or a number of items."""

    uses: np.ndarray  # [M] by each item
    most: int


def _blended(limits: Sequence[Limit]) -> Limit:
    """Return the sum of the limits, each as a share of its whole.

    It follows from them, so it forbids nothing. But a search bounds each limit by itself, and this
    one shows it that a portfolio cannot be the best under all of them at once.
    """
    shares = sum(np.minimum(uses / max(most, 1), 2) for uses, most in limits)
    return Limit(np.floor(_WHOLE * np.asarray(shares)).astype(np.int64), _WHOLE * len(limits))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Amounts are whole numbers of one unit. A search does not know which unit that is."""

    costs: np.ndarray  # [M] one-off
    budget: int  # for each cycle
    ruled_out: np.ndarray  # [M] what may not be chosen
    cycles: int = 1
    forced: tuple[int, ...] = ()  # work that is complete by the end, with prerequisites first
    needs: tuple[tuple[int, int], ...] = ()  # pairs of an item and a prerequisite of it
    running: np.ndarray | None = None  # [M] for one cycle
    max_items: int | None = None  # that are finished in one cycle
    limits: tuple[Limit, ...] = ()  # what other cycles ask of a problem of one cycle

    @functools.cached_property
    def running_costs(self) -> np.ndarray:
        """[M] the running costs, which are 0 if there are none."""
        return np.zeros(len(self.costs), np.int64) if self.running is None else self.running

    @property
    def timing_matters(self) -> bool:
        """Whether finishing an item earlier can break a rule, even where its money is at hand."""
        return bool(self.max_items or self.running_costs.any())

    @functools.cached_property
    def prices(self) -> np.ndarray:
        """[M] the least that each item can cost, which is its one-off cost and one cycle's running.

        It is CLOSED for what is ruled out.
        """
        return np.where(self.ruled_out, CLOSED, self.costs.astype(np.int64) + self.running_costs)

    def price_of(self, work: np.ndarray | Sequence[int]) -> int:
        """The total for a portfolio, or for a list of items."""
        return int(self.prices[work].sum())

    def portfolio_of(self, items: Iterable[int]) -> np.ndarray:
        return np.isin(np.arange(len(self.costs)), list(items))

    @functools.cached_property
    def money(self) -> np.ndarray:
        """[cycles] the sum of the budgets up to each cycle."""
        return self.budget * np.arange(1, self.cycles + 1)

    def paid(self, roadmap: Roadmap) -> np.ndarray:
        """What a roadmap must have paid by the end of each of its cycles."""
        complete = np.asarray(roadmap)
        return complete @ self.costs.astype(np.int64) + np.cumsum(complete @ self.running_costs)

    @functools.cached_property
    def cycle_limits(self) -> tuple[Limit, ...]:
        """The limits on the first cycle: its money first, then any others that can bind."""
        count = (
            [Limit(np.ones(len(self.costs), np.int64), self.max_items)] if self.max_items else []
        )
        affordable = self.prices <= self.budget

        def can_bind(limit: Limit) -> bool:
            uses = limit.uses[affordable]
            money_binds_first = (
                limit.most >= self.budget and (uses <= self.prices[affordable]).all()
            )
            return uses.sum() > limit.most and not money_binds_first

        limits = [Limit(self.prices, self.budget), *filter(can_bind, (*count, *self.limits))]
        return (*limits, _blended(limits)) if len(limits) > 1 else tuple(limits)

    def fits(self, portfolio: np.ndarray) -> bool:
        """Whether a portfolio is within the limits of the first cycle."""
        return all(uses[portfolio].sum() <= most for uses, most in self.cycle_limits)

    def room_for(self, portfolio: np.ndarray) -> np.ndarray:
        """[M] the items of which any one could join the portfolio in the first cycle."""
        fitting = [uses <= most - uses[portfolio].sum() for uses, most in self.cycle_limits]
        return ~portfolio & np.all(fitting, axis=0)

    def ends_in_order(self, orders: np.ndarray) -> np.ndarray:
        """[N, K] the cycle in which each item is finished, if the items are done in these orders.

        Each is finished as early as the rules allow, but not before the one ahead of it. One that
        does not fit any more is passed over, and gets the number of cycles.
        """
        ends = np.empty(orders.shape, int)
        one_off, running, not_yet_run, cycle, in_cycle = np.zeros((5, len(orders)), np.int64)
        for place, item in enumerate(orders.T):
            cost, its_running = self.costs[item], self.running_costs[item]
            # By the end of cycle t, what is owed and (t + 1) times `running` must have been paid.
            owed, spare = one_off + cost + its_running - not_yet_run, self.budget - running
            end = np.maximum(
                -(-owed // np.maximum(spare, 1)) - 1, cycle + (in_cycle == self.max_items)
            )
            fits = (end < self.cycles) & (owed <= spare * self.cycles) & (its_running <= spare)
            fits &= ~self.ruled_out[item]
            ends[:, place] = np.where(fits, end, self.cycles)
            one_off = one_off + fits * cost
            running = running + fits * its_running
            not_yet_run = not_yet_run + fits * its_running * end
            in_cycle = np.where(fits & (end > cycle), 1, in_cycle + fits)
            cycle = np.where(fits, end, cycle)
        return ends

    def roadmap_with(self, items: Sequence[int], ends: np.ndarray) -> np.ndarray:
        """[cycles, M] the roadmap in which the items are finished in those cycles."""
        roadmap = np.zeros((self.cycles, len(self.costs)), bool)
        roadmap[:, list(items)] = ends <= np.arange(self.cycles)[:, None]
        return roadmap

    def in_order(self, items: Sequence[int]) -> np.ndarray:
        """[cycles, M] the roadmap that does the items in their order, as `ends_in_order` does."""
        return self.roadmap_with(items, self.ends_in_order(np.array([items], int))[0])

    @functools.cached_property
    def forced_work(self) -> np.ndarray:
        """[M] the forced items as a portfolio."""
        return self.portfolio_of(self.forced)

    @functools.cached_property
    def forced_roadmap(self) -> np.ndarray:
        """[cycles, M] the forced work alone, as early as it fits.

        If its running costs then leave no room for the rest of it, all is done as late as possible.
        That costs least. It breaks a rule only if the forced work is more than can be done.
        """
        early = self.in_order(self.forced)
        if (early[-1] == self.forced_work).all():
            return early
        order = self.needs_first(sorted(self.forced, key=lambda item: self.running_costs[item]))
        cycles_before_last = np.arange(len(order))[::-1] // (self.max_items or len(order))
        return self.roadmap_with(order, self.cycles - 1 - cycles_before_last)

    def first_cycle(self) -> "Problem":
        """The first cycle alone, with as much of the forced work as fits into it."""
        if self.cycles == 1:
            return self
        due = tuple(item for item in self.forced if self.forced_roadmap[0, item])
        return replace(self, cycles=1, forced=due)

    def without(self, items: np.ndarray) -> "Problem":
        """The same problem, in which the `items` [M] are ruled out too."""
        return replace(self, ruled_out=self.ruled_out | items)

    def _one_cycle(self, done: np.ndarray, budget: int, limits: Iterable[Limit]) -> "Problem":
        """A problem of one cycle, about what to add once the work `done` [M] is complete."""
        return Problem(
            costs=self.costs + self.running_costs,
            budget=int(budget),
            ruled_out=self.ruled_out | done,
            needs=tuple(pair for pair in self.needs if not done[list(pair)].any()),
            limits=tuple(limits),
        )

    def _room_beside(self, done: np.ndarray, finished: int, cycles: int) -> list[Limit]:
        """The limits on what runs beside `done`, and on the items of some cycles.

        `finished` items have taken their places in those cycles already.
        """
        limits = [Limit(self.running_costs, self.budget - int(self.running_costs @ done))]
        if self.max_items:
            limits.append(Limit(np.ones(len(done), np.int64), cycles * self.max_items - finished))
        return limits

    def after(self, work: np.ndarray) -> "Problem":
        """What else to do in the first cycle, beside the `work` [M]."""
        money, *others = (Limit(u, most - int(u[work].sum())) for u, most in self.cycle_limits)
        return self._one_cycle(work, money.most, others)

    def _continued(self, start: Roadmap) -> np.ndarray:
        """[cycles, M] the roadmap that adds nothing after `start`."""
        done = start[-1] if len(start) else np.zeros_like(self.ruled_out)
        return np.array([*start, *[done] * (self.cycles - len(start))])

    def addition(self, start: Roadmap, cycle: int) -> "Problem | None":
        """What could be added by the end of `cycle`, after the earlier cycles of `start`.

        Each item is charged the least that it could cost. So for the very next cycle this is the
        real choice, and for a later one it gives a bound. It is None if no choice leaves room for
        the forced work.
        """
        idle = self._continued(start)
        done, unspent = idle[-1], self.money - self.paid(idle)
        due = self.forced_work & ~done
        limits = self._room_beside(done, 0, cycle - len(start) + 1)
        later_cycles = self.cycles - 1 - cycle
        if due.any() and later_cycles:  # what the forced work needs by the end is set aside
            by_the_end = np.where(due, 0, self.prices) + later_cycles * self.running_costs
            limits.append(Limit(by_the_end, int(unspent[-1]) - self.price_of(due)))
        problem = self._one_cycle(done, unspent[cycle], limits)
        if not later_cycles:
            problem = replace(problem, forced=tuple(item for item in self.forced if due[item]))
        possible = min(limit.most for limit in limits) >= 0 and problem.fits(problem.forced_work)
        return problem if possible else None

    def next_cycle(self, start: Roadmap) -> tuple[np.ndarray, "Problem"]:
        """For planning one cycle at a time: the forced work that is due, and what else may be done.

        Money is not carried over, apart from what `forced_roadmap` needs.
        """
        cycle, idle = len(start), self._continued(start)
        committed = idle | self.forced_roadmap
        due, unspent = committed[cycle] & ~idle[cycle], self.money - self.paid(committed)
        limits = self._room_beside(committed[-1], int(due.sum()), 1)
        for later in range(cycle + 1, self.cycles) if self.forced else ():
            by_then = self.prices + (later - cycle) * self.running_costs
            limits.append(Limit(by_then, int(unspent[later])))
        budget = min(unspent[cycle], self.budget - self.running_costs @ idle[cycle])
        return due, self._one_cycle(committed[cycle], budget, limits).without(self.forced_work)

    def pooled(self) -> "Problem":
        """All the cycles as one, in which each item is charged as if it ran from the first on.

        Whatever fits this problem can be finished within the cycles, unless `max_items` and the
        money disagree about when.
        """
        nothing = np.zeros_like(self.ruled_out)
        problem = self._one_cycle(
            nothing, self.money[-1], self._room_beside(nothing, 0, self.cycles)
        )
        costs = self.costs + self.cycles * self.running_costs
        problem = replace(problem, costs=costs)
        return replace(problem, forced=self.forced) if problem.fits(self.forced_work) else problem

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

    def first_that_fit(self, order: Iterable[int], most_paid: int | None = None) -> list[int]:
        """The forced work, then each item in `order` if the cycles still have room for it.

        An item is taken together with its prerequisites, or not at all. With `most_paid`, it is
        taken only if no more than that is then paid in all.
        """
        most = int(self.money[-1]) if most_paid is None else most_paid

        def all_fit(items: list[int]) -> bool:
            if self.price_of(items) > most or not self.timing_matters:
                return self.price_of(items) <= most
            roadmap = self.in_order(items)
            return roadmap[-1].sum() == len(items) and self.paid(roadmap)[-1] <= most

        taken = list(self.forced)
        for item in order:
            longer = [*dict.fromkeys([*taken, *self.needs_first([item])])]
            if all_fit(longer):
                taken = longer
        return taken

    def _broken_rule(self, roadmap: np.ndarray) -> str | None:
        if roadmap.dtype != bool or roadmap.shape[1:] != self.costs.shape:
            return f"a portfolio must be a mask of {len(self.costs)} items."
        if not 1 <= len(roadmap) <= self.cycles:
            return f"it has {len(roadmap)} cycles, and may have {self.cycles}."
        if (roadmap[:-1] & ~roadmap[1:]).any():
            return "a later cycle lacks earlier work."
        if barred := np.flatnonzero(roadmap[-1] & self.ruled_out).tolist():
            return f"it holds the items {barred}, which are ruled out."
        if absent := np.flatnonzero(self.forced_work & ~roadmap[-1]).tolist():
            return f"it lacks the items {absent}, which are forced."
        finished = np.diff(roadmap.sum(axis=1), prepend=0)
        for cycle, spent in enumerate(self.paid(roadmap)):
            if spent > self.money[cycle]:
                return f"it spends {spent} of {self.money[cycle]} by the end of cycle {cycle + 1}."
            if lacking := self.lacking_needs(roadmap[cycle]):
                return f"the items {lacking} lack a prerequisite."
            if self.max_items and finished[cycle] > self.max_items:
                return f"it finishes {finished[cycle]} items in cycle {cycle + 1}."
        if (running := self.running_costs @ roadmap[-1]) > self.budget:
            return f"it leaves running costs of {running}, and the budget is {self.budget}."
        if any(uses[roadmap[-1]].sum() > most for uses, most in self.limits):
            return "it leaves too little for the other cycles."
        return None

    def allows(self, work: Roadmap) -> bool:
        """Whether a portfolio, or a roadmap, keeps every rule."""
        return self._broken_rule(np.atleast_2d(work)) is None

    def check(self, work: Roadmap) -> None:
        """Raise an `InfeasibleError` unless a portfolio, or a roadmap, keeps every rule.

        A roadmap may end before the last cycle.
        """
        if broken := self._broken_rule(np.atleast_2d(work)):
            raise InfeasibleError(broken)
