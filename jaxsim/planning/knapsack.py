"""The 0-1 knapsack, by dynamic programming over integer costs."""

import functools

import jax
import jax.numpy as jnp

CAPACITY_STEP = 512

_Pair = tuple[jax.Array, jax.Array]


def capacity_for(budget: int) -> int:
    """A table size that holds `budget` tenths. It is rounded up so that sizes rarely differ."""
    return (budget // CAPACITY_STEP + 1) * CAPACITY_STEP


@functools.partial(jax.jit, static_argnames="capacity")
def knapsack(values: jax.Array, costs: jax.Array, budgets: jax.Array, capacity: int) -> jax.Array:
    """The most valuable affordable subsets [N, M], for budgets [N] that are below `capacity`.

    An item is taken only if it adds value, and of equal choices the earlier items win.
    """

    def solve(problem: tuple[jax.Array, jax.Array, jax.Array]) -> jax.Array:
        value, cost, budget = problem
        cost = jnp.minimum(cost, capacity)

        def consider(best: jax.Array, item: _Pair) -> _Pair:
            padded = jnp.concatenate([jnp.full(capacity, -jnp.inf), best])
            with_item = jax.lax.dynamic_slice(padded, [capacity - item[1]], [capacity]) + item[0]
            return jnp.maximum(best, with_item), with_item > best

        def trace(left: jax.Array, item: _Pair) -> _Pair:
            taken = item[0][left]
            return left - taken * item[1], taken

        _, helps = jax.lax.scan(consider, jnp.zeros(capacity), (value, cost))  # [M, capacity]
        return jax.lax.scan(trace, budget, (helps, cost), reverse=True)[1]

    # On a CPU a few tables at a time stay in cache; an accelerator wants many.
    batch = 16 if jax.default_backend() == "cpu" else 1024
    return jax.lax.map(solve, (values, costs, budgets), batch_size=min(batch, len(values)))
