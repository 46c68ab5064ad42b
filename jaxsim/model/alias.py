"""Walker's alias method, one 32-bit word to a column: a draw costs one lookup."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.schedule import in_separate_kernel

DRAW_BITS = 22  # of the uniform number, and of a column's threshold
ALIAS_BITS = 32 - DRAW_BITS
MAX_COLUMNS = 1 << ALIAS_BITS


def alias_table(probabilities: np.ndarray) -> np.ndarray:
    """Return the alias table [..., N] for distributions [..., N] over N columns.

    A word's high bits hold its column's threshold. Its low bits hold the alias, which is the
    column that takes any draw beyond the threshold.
    """
    columns = probabilities.shape[-1]
    mass = probabilities.reshape(-1, columns) * columns
    rows = np.arange(len(mass))
    threshold = np.zeros(mass.shape)
    alias = np.tile(np.arange(columns), (len(mass), 1))
    # All rows advance together. The fullest open column tops up the emptiest, or hands over
    # to the next fullest once it has itself fallen short.
    order = np.argsort(mass, axis=1, kind="stable")
    low, high = np.zeros_like(rows), np.full_like(rows, columns - 1)
    for _ in range(columns - 1):
        fell_short = mass[rows, order[rows, high]] < 1
        small = order[rows, np.where(fell_short, high, low)]
        low, high = low + ~fell_short, high - fell_short
        large = order[rows, high]
        threshold[rows, small], alias[rows, small] = mass[rows, small], large
        mass[rows, large] -= 1 - mass[rows, small]
    fixed_point = np.clip(np.rint(threshold * (1 << DRAW_BITS)), 0, (1 << DRAW_BITS) - 1)
    words = fixed_point.astype(np.uint32) << ALIAS_BITS | alias.astype(np.uint32)
    return words.reshape(probabilities.shape)


def take(table: jax.Array, rows: jax.Array) -> jax.Array:
    """Return `table[rows]` with no bounds checks, so the rows must be in range."""
    return table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _entries(table: jax.Array, index: jax.Array) -> jax.Array:
    return take(table.reshape(-1), index)


def lookup(table: jax.Array, index: jax.Array) -> jax.Array:
    """Return the entries of the flattened table at `index`, which must be in range."""
    return in_separate_kernel(_entries, table, index)


def alias_draw(
    table: jax.Array, start: jax.Array, size: jax.Array | int, uniform: jax.Array
) -> jax.Array:
    """Draw a column, counted from 0, from the `size` words of `table` that begin at `start`.

    `uniform` is a uint32 that holds DRAW_BITS random bits.
    """
    scaled = uniform * jnp.asarray(size, jnp.uint32)
    column = (scaled >> DRAW_BITS).astype(jnp.int32)
    word = lookup(table, start + column)
    below_threshold = (scaled & ((1 << DRAW_BITS) - 1)) < (word >> ALIAS_BITS)
    alias = (word & (MAX_COLUMNS - 1)).astype(jnp.int32)
    return jnp.where(below_threshold, column, alias)
