"""The 0-1 knapsack, by dynamic programming over integer costs."""

import functools

import jax
import jax.numpy as jnp

from jaxsim.schedule import in_blocks_of, on_cpu, turned

CAPACITY_STEP = 512
CPU_PROBLEMS = 16  # at a time, so that their tables stay in cache
ACCELERATOR_CELLS = 1 << 23  # problems times capacity at a time: 370 MB for 44 items

_Pair = tuple[jax.Array, jax.Array]


def capacity_for(budget: int) -> int:
    """A table size that holds `budget` tenths. It is rounded up so that sizes rarely differ."""
    return (budget // CAPACITY_STEP + 1) * CAPACITY_STEP


def _solve(
    capacity: int, count: jax.Array | int, value: jax.Array, cost: jax.Array, budget: jax.Array
) -> jax.Array:
    """One problem, of whose items only the first `count` are considered."""

    def consider(i: int, tables: _Pair) -> _Pair:
        best, helps = tables
        padded = jnp.concatenate([jnp.full(capacity, -jnp.inf), best])
        with_item = jax.lax.dynamic_slice(padded, [capacity - cost[i]], [capacity]) + value[i]
        return jnp.maximum(best, with_item), helps.at[i].set(with_item > best)

    def trace(back: int, found: _Pair) -> _Pair:
        (left, taken), i = found, count - 1 - back
        return left - helps[i, left] * cost[i], taken.at[i].set(helps[i, left])

    empty = jnp.zeros(capacity), jnp.zeros((len(value), capacity), bool)
    _, helps = jax.lax.fori_loop(0, count, consider, empty)
    return jax.lax.fori_loop(0, count, trace, (budget, jnp.zeros(len(value), bool)))[1]


def _contenders(values: jax.Array, costs: jax.Array, budgets: jax.Array) -> jax.Array:
    """[N, M] false for an item that does not fit beside all that are better and no dearer.

    A subset with that item lacks one of those, and would gain by the swap.
    """
    value, cost = turned(values), turned(costs)
    better = (jnp.where((v > value) & (c <= cost), c, 0) for v, c in zip(value, cost, strict=True))
    return turned((cost + sum(better) <= budgets) & (value > 0))


@functools.partial(jax.jit, static_argnames="capacity")
def knapsack(values: jax.Array, costs: jax.Array, budgets: jax.Array, capacity: int) -> jax.Array:
    """The most valuable affordable subsets [N, M], for budgets [N] that are below `capacity`.

    An item is taken only if it adds value, and of equal choices the earlier items win.
    """
    width, costs = values.shape[1], jnp.minimum(costs, capacity)
    solve = jax.vmap(functools.partial(_solve, capacity), (None, 0, 0, 0))
    if not on_cpu():
        every = jax.vmap(functools.partial(_solve, capacity, width))
        return in_blocks_of(every, max(ACCELERATOR_CELLS // capacity, 1), values, costs, budgets)

    def few(kept: jax.Array, value: jax.Array, cost: jax.Array, budget: jax.Array) -> jax.Array:
        place = jnp.where(kept, jnp.cumsum(kept, axis=1) - 1, width)
        row = jnp.arange(len(kept))[:, None]
        listed = (jnp.zeros_like(x).at[row, place].set(x, mode="drop") for x in (value, cost))
        taken = solve(kept.sum(axis=1).max(), *listed, budget)
        return taken.at[row, place].get(mode="fill", fill_value=False)

    kept = _contenders(values, costs, budgets)
    return in_blocks_of(few, CPU_PROBLEMS, kept, values, costs, budgets)
