"""An attempt's random numbers: a hash of the episode's key, the adversary's slot and the tick.

Nothing else enters, so results do not depend on the batch, the order of play or the device.
Keys come from JAX's Threefry. Per attempt a keyed integer hash takes its place, because
Threefry's twenty rounds would slow the whole simulator by about a fifth.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import ALIAS_BITS

_TICK_BITS = 8  # of the counter, below the slot; any more stand above it
FATE_BITS = 24
LUCK_BITS = 2 * ALIAS_BITS
_DEFENDER_SLOT = 255  # beyond those of adversaries

_STRIDES = np.uint32(0x9E3779B9), np.uint32(0x85EBCA6B)  # odd, so counters never collide
_MULTIPLIERS = np.uint32(0x21F0AAAD), np.uint32(0x735A2D97)  # from Hash Prospector's search

Words = tuple[jax.Array, jax.Array]


class Draw(NamedTuple):
    tactic: jax.Array  # DRAW_BITS random bits
    technique: jax.Array  # DRAW_BITS random bits
    luck: jax.Array  # in [0, 1); the attempt is blocked if this is below EffCov
    fate: jax.Array  # in [0, 1); a low one evicts, and a high one gives up after a block


def key_words(key: jax.Array) -> Words:
    data = jax.random.key_data(key)
    return data[..., 0], data[..., 1]


def _mix(x: jax.Array) -> jax.Array:
    x = (x ^ (x >> 16)) * _MULTIPLIERS[0]
    x = (x ^ (x >> 15)) * _MULTIPLIERS[1]
    return x ^ (x >> 15)


def random_words(key: Words, slot: jax.Array, tick: jax.Array) -> Words:
    late, early = tick >> _TICK_BITS, tick & ((1 << _TICK_BITS) - 1)
    counter = ((late << _TICK_BITS | slot) << _TICK_BITS | early).astype(jnp.uint32)
    return (
        _mix(_mix(key[0] + counter * _STRIDES[0]) ^ key[1]),
        _mix(_mix(key[1] + counter * _STRIDES[1]) ^ key[0]),
    )


def split_words(words: Words) -> Draw:
    spare = (1 << ALIAS_BITS) - 1
    luck = (words[0] & spare) << ALIAS_BITS | words[1] & spare
    fraction = luck.astype(jnp.int32).astype(jnp.float32) * 2.0**-LUCK_BITS
    third = _mix(words[0] + _STRIDES[0] * words[1]) >> (32 - FATE_BITS)
    fate = third.astype(jnp.int32).astype(jnp.float32) * 2.0**-FATE_BITS
    return Draw(words[0] >> ALIAS_BITS, words[1] >> ALIAS_BITS, fraction, fate)


def tick_randomness(key: jax.Array, slots: int, tick: jax.Array) -> Draw:
    """[A] draws for one tick of one episode."""
    return split_words(random_words(key_words(key), jnp.arange(slots), tick))


def episode_luck(keys: jax.Array, turn: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Two numbers in [0, 1) for each episode, for the defender's own use in one turn."""
    words = random_words(key_words(keys), jnp.int32(_DEFENDER_SLOT), turn)
    one, other = ((word >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24 for word in words)
    return one, other
