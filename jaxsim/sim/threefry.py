"""JAX's own Threefry keys, in a form that a CPU compiles faster. Every draw stays the same.

On a CPU, JAX writes each use of a key as a loop of several kernels, and such loops would be a fifth
of all that a training run compiles. Here the twenty rounds are written out as one kernel.
It is kept `unfused`, since XLA would copy it into every reader of its result. The cipher is
Threefry-2x32, and a test holds its draws to JAX's.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import define_prng_impl

from jaxsim.schedule import unfused

_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)  # of four rounds, and of the next four
_PARITY = np.uint32(0x1BD11BDA)
_STANDARD = "threefry2x32"


def _encrypted(key: jax.Array, counter: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return the two words that a key [2] makes of each counter."""
    subkeys = key[0], key[1], key[0] ^ key[1] ^ _PARITY
    first, second = subkeys[0], subkeys[1] + counter
    for block in range(1, 6):
        for bits in _ROTATIONS[(block - 1) % 2]:
            first = first + second
            second = first ^ (second << bits | second >> (32 - bits))
        first = first + subkeys[block % 3]
        second = second + subkeys[(block + 1) % 3] + np.uint32(block)
    return first, second


def _counters(shape: tuple[int, ...]) -> jax.Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def _key_pair(key: jax.Array, counter: jax.Array) -> jax.Array:
    return jnp.stack(_encrypted(key, counter), axis=-1)


def _fold_in(key: jax.Array, counter: Any) -> jax.Array:
    """Return a new key for each counter."""
    return unfused(_key_pair, key, jnp.asarray(counter, jnp.uint32))


def _bits(key: jax.Array, width: int, shape: tuple[int, ...]) -> jax.Array:
    first, second = _encrypted(key, _counters(shape))
    if width == 64:
        return first.astype(jnp.uint64) << 32 | second.astype(jnp.uint64)
    return (first ^ second).astype(f"uint{width}")


def _random_bits(key: jax.Array, width: int, shape: tuple[int, ...]) -> jax.Array:
    return unfused(functools.partial(_bits, width=width, shape=shape), key)


_WRITTEN_OUT = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: jax.random.key_data(jax.random.key(seed, impl=_STANDARD)),
    split=lambda key, shape: _fold_in(key, _counters(shape)),
    random_bits=_random_bits,
    fold_in=_fold_in,
    name="written_out_threefry",
)


def written_out(keys: jax.Array) -> jax.Array:
    """Return typed or raw keys as keys that give the same draws, and compile faster."""
    return jax.random.wrap_key_data(jax.random.key_data(keys)[..., :2], impl=_WRITTEN_OUT)


def standard(keys: jax.Array) -> jax.Array:
    """Return the keys as JAX's own, which is how users get them."""
    return jax.random.wrap_key_data(jax.random.key_data(keys), impl=_STANDARD)
