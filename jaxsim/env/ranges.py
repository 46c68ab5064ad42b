"""Bring parameters into their ranges. They are traced, so a bad one cannot be refused."""

import math
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.rules import Constants

_LARGEST_COUNT = 2**30  # fits in an int32, and is exact in a float32
_LEAST_EVEN_DIFFICULTY = 0.01  # it is a divisor


def nearest(value: Any, least: float, most: float) -> jax.Array:
    """Return the nearest float32 within the range. NaN counts as the least.

    Unlike `jnp.clip`, it keeps the whole slope of a value that lies at an end of the range.
    """
    value = jnp.asarray(value, jnp.float32)
    return jnp.where(value >= least, jnp.where(value <= most, value, most), least)


def nearest_count(value: Any, least: int, most: int = _LARGEST_COUNT) -> jax.Array:
    """Return the nearest int32 within the range. NaN counts as the least."""
    return jnp.rint(nearest(value, least, most)).astype(jnp.int32)


def nearest_constants(constants: Constants) -> Constants:
    """Return the nearest allowed constants. All but `even_difficulty` are chances or shares."""
    shares = jax.tree.map(lambda share: nearest(share, 0, 1), constants)
    even_difficulty = nearest(constants.even_difficulty, _LEAST_EVEN_DIFFICULTY, math.inf)
    return shares._replace(even_difficulty=even_difficulty)
