"""Walker's alias method, one 32-bit word to a column: a draw costs one lookup."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.schedule import in_separate_kernel

DRAW_BITS = 22  # of the uniform number, and of a column's threshold
ALIAS_BITS = 32 - DRAW_BITS
MAX_COLUMNS = 1 << ALIAS_BITS


def alias_table(probabilities: np.ndarray) -> np.ndarray:
    """[..., N] words: each column's threshold above the column that takes the rest."""
    n = probabilities.shape[-1]
    mass = probabilities.reshape(-1, n) * n
    rows = np.arange(len(mass))
    threshold, alias = np.zeros(mass.shape), np.tile(np.arange(n), (len(mass), 1))
    # All rows advance together. The fullest open column tops up the emptiest, or hands over
    # to the next fullest once it has itself fallen short.
    order = np.argsort(mass, axis=1, kind="stable")
    low, high = np.zeros_like(rows), np.full_like(rows, n - 1)
    for _ in range(n - 1):
        spent = mass[rows, order[rows, high]] < 1
        small = order[rows, np.where(spent, high, low)]
        low, high = low + ~spent, high - spent
        large = order[rows, high]
        threshold[rows, small], alias[rows, small] = mass[rows, small], large
        mass[rows, large] -= 1 - mass[rows, small]
    fixed = np.clip(np.rint(threshold * (1 << DRAW_BITS)), 0, (1 << DRAW_BITS) - 1)
    words = fixed.astype(np.uint32) << ALIAS_BITS | alias.astype(np.uint32)
    return words.reshape(probabilities.shape)


def take(table: jax.Array, rows: jax.Array) -> jax.Array:
    """Rows of a table. They are trusted, which spares the bounds checks."""
    return table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _entries(table: jax.Array, index: jax.Array) -> jax.Array:
    return take(table.reshape(-1), index)


def lookup(table: jax.Array, index: jax.Array) -> jax.Array:
    """Entries of the flattened table."""
    return in_separate_kernel(_entries, table, index)


def alias_draw(
    table: jax.Array, start: jax.Array, size: jax.Array | int, uniform: jax.Array
) -> jax.Array:
    """A column of the `size` that begin at `start`, from a uint32 of DRAW_BITS random bits."""
    scaled = uniform * jnp.asarray(size, jnp.uint32)
    column = (scaled >> DRAW_BITS).astype(jnp.int32)
    word = lookup(table, start + column)
    own = (scaled & ((1 << DRAW_BITS) - 1)) < (word >> ALIAS_BITS)
    return jnp.where(own, column, (word & (MAX_COLUMNS - 1)).astype(jnp.int32))
