"""The 0-1 knapsack, by dynamic programming over integer costs."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import take
from jaxsim.programs import remembered
from jaxsim.schedule import Static, in_blocks_by, in_blocks_of, on_cpu, transposed
from jaxsim.search.problem import Problem

CAPACITY_STEP = 512
LEAST_BUDGET = 10_000  # single problems with budgets up to this share one compiled program
CPU_PROBLEMS = 16  # at a time, so that their tables stay in cache
MOST_CELLS = 1 << 23  # problems times capacity at a time: 370 MB for 44 items

_ROUNDING = 1e-4  # far more than float32 loses in a bound, as a share of it

_Pair = tuple[jax.Array, jax.Array]


def capacity_for(budget: int) -> int:
    """A table size that holds `budget` tenths. It is rounded up so that sizes rarely differ."""
    return (budget // CAPACITY_STEP + 1) * CAPACITY_STEP


def _solve(
    capacity: int, count: jax.Array | int, values: jax.Array, costs: jax.Array, budgets: jax.Array
) -> jax.Array:
    """[N, M] the best subset of each problem's first `count` items.

    `best` has the highest value for each amount spent. `helps` says whether an item raised it.
    """
    # The tables lie end to end after an idle one, so that a shifted table is one window of them.
    value, cost = (jnp.pad(x.T, ((0, 0), (1, 0))) for x in (values, costs))  # [M, 1 + N]
    row, spend = jnp.arange(value.shape[1]), jnp.arange(capacity)

    def windows(best: jax.Array, starts: jax.Array) -> jax.Array:
        axes = jax.lax.GatherDimensionNumbers((1,), (), (0,))
        return jax.lax.gather(
            best.ravel(), starts[:, None], axes, (capacity,), mode="promise_in_bounds"
        )

    def consider(i: int, tables: _Pair) -> _Pair:
        best, helps = tables
        with_item = windows(best, row * capacity - cost[i]) + value[i][:, None]
        better = (spend >= cost[i][:, None]) & (with_item > best)
        helps = jax.lax.dynamic_update_index_in_dim(helps, better, i, 0)
        # Reading `better` back puts the two updates in order, so that XLA copies no table.
        return jnp.where(helps[i], with_item, best), helps

    def trace(back: int, state: _Pair) -> _Pair:
        left, taken = state
        i = count - 1 - back
        now = take(helps.ravel(), (i * len(row) + row) * capacity + left)
        return left - now * cost[i], jax.lax.dynamic_update_index_in_dim(taken, now, i, 0)

    empty = jnp.zeros((len(row), capacity)), jnp.zeros((*value.shape, capacity), bool)
    _, helps = jax.lax.fori_loop(0, count, consider, empty)
    start = jnp.pad(budgets, (1, 0)), jnp.zeros(value.shape, bool)
    return jax.lax.fori_loop(0, count, trace, start)[1][:, 1:].T


def _cost_of_items(cost: jax.Array, counts: Callable[[int], jax.Array]) -> jax.Array:
    """[M, N] for each item, the total cost of all items `i` whose `counts(i)` marks it."""

    def add(i: int, total: jax.Array) -> jax.Array:
        return total + jnp.where(counts(i), cost[i], 0)

    return jax.lax.fori_loop(0, len(cost), add, jnp.zeros_like(cost))


def _undominated(value: jax.Array, cost: jax.Array, budgets: jax.Array) -> jax.Array:
    """[M, N] false for an item that does not fit beside all that are better and no dearer.

    A subset with that item lacks one of those, and would gain by the swap.
    """
    rivals_cost = _cost_of_items(cost, lambda i: (value[i] > value) & (cost[i] <= cost))
    return (cost + rivals_cost <= budgets) & (value > 0)


def _promising(value: jax.Array, cost: jax.Array, budgets: jax.Array) -> jax.Array:
    """[M, N] false for an item with which no subset reaches the value of a greedy choice.

    At any price for a unit of cost, a subset is worth at most the price of the budget plus the
    surpluses of its items over their own prices. Values must not be negative.
    """
    rate = value / jnp.maximum(cost, 1)
    greedy = _cost_of_items(cost, lambda i: rate[i] >= rate) <= budgets
    left = budgets - jnp.where(greedy, cost, 0).sum(axis=0)
    reached = jnp.where(greedy, value, 0).sum(axis=0)
    reached += jnp.where(~greedy & (cost <= left), value, 0).max(axis=0)
    price = jnp.where(greedy, 0, rate).max(axis=0)
    surplus = value - price * cost
    most = price * budgets + jnp.maximum(surplus, 0).sum(axis=0)
    return ~(most * (1 + _ROUNDING) + jnp.minimum(surplus, 0) < reached)


def _contenders(values: jax.Array, costs: jax.Array, budgets: jax.Array) -> jax.Array:
    """[N, M] false for an item that is in no best subset."""
    value, cost = transposed(values), transposed(costs)
    kept = _undominated(value, cost, budgets)
    return transposed(kept & _promising(jnp.where(kept, value, 0), cost, budgets))


@functools.partial(jax.jit, static_argnames="capacity")
def best_subsets(
    values: jax.Array, costs: jax.Array, budgets: jax.Array, capacity: int
) -> jax.Array:
    """The most valuable affordable subsets [N, M], for budgets [N] that are below `capacity`.

    An item is taken only if it adds value, and of equal choices the earlier items win.
    """
    width, costs = values.shape[1], jnp.minimum(costs, capacity)
    most_problems = max(MOST_CELLS // capacity, 1)
    if not on_cpu():
        solve_all = functools.partial(_solve, capacity, width)
        return in_blocks_of(solve_all, most_problems, values, costs, budgets)

    def solve_block(count: jax.Array, *problems: jax.Array) -> jax.Array:
        return _solve(capacity, count.max(), *problems)

    # On a CPU it pays to list the few items that can matter first, and to consider only those.
    kept = _contenders(values, costs, budgets)
    place = jnp.where(kept, (kept @ jnp.tri(width).T).astype(jnp.int32) - 1, width)
    row, count = jnp.arange(len(kept))[:, None], kept.sum(axis=1)
    item = jnp.full(kept.shape, width).at[row, place].set(jnp.arange(width), mode="drop")
    listed = (x.at[row, item].get(mode="fill", fill_value=0) for x in (values, costs))
    taken = in_blocks_by(
        solve_block, min(CPU_PROBLEMS, most_problems), count, count, *listed, budgets
    )
    return taken.at[row, place].get(mode="fill", fill_value=False)


@remembered
def _one_knapsack(
    values: jax.Array, costs: jax.Array, budget: jax.Array, capacity: Static
) -> jax.Array:
    return best_subsets(values[None], costs[None], budget[None], int(capacity))[0]


def most_valuable(values: np.ndarray, problem: Problem, step: int = 1) -> np.ndarray:
    """[M] the portfolio with the highest sum of `values` [M], for one cycle with no forced work.

    Costs are rounded up to multiples of `step`, which keeps the table small. Afterwards the least
    valuable items are dropped until the other limits hold, and then any that lack a prerequisite.
    """
    budget = problem.budget // step
    capacity = Static(capacity_for(max(budget, LEAST_BUDGET)))
    costs = np.minimum(-(-problem.prices // step), capacity)
    chosen = np.array(_one_knapsack(values, costs, np.int32(budget), capacity))
    while not problem.fits(chosen):
        chosen[np.argmin(np.where(chosen, values, np.inf))] = False
    while lacking := problem.lacking_needs(chosen):
        chosen[lacking] = False
    problem.check(chosen)
    return chosen
