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

_TICK_BITS = 8  # a counter holds this many of the tick's bits below the slot, and the rest above it
FATE_BITS = 24
LUCK_BITS = 2 * ALIAS_BITS
_DEFENDER_SLOT = 255  # beyond those of adversaries

_STRIDES = np.uint32(0x9E3779B9), np.uint32(0x85EBCA6B)  # odd, so counters never collide
_MULTIPLIERS = np.uint32(0x21F0AAAD), np.uint32(0x735A2D97)  # from Hash Prospector's search

Words = tuple[jax.Array, jax.Array]  # two uint32 arrays: a key's halves, or 64 random bits


class Draw(NamedTuple):
    """The random numbers of one attempt."""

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


def _fraction(bits: jax.Array, width: int) -> jax.Array:
    """Turn `width` random bits into a float32 in [0, 1)."""
    return bits.astype(jnp.int32).astype(jnp.float32) * 2.0**-width


def random_words(key: Words, slot: jax.Array, tick: jax.Array) -> Words:
    """Hash an episode's key, an adversary's slot and a tick into 64 random bits."""
    tick_high, tick_low = tick >> _TICK_BITS, tick & ((1 << _TICK_BITS) - 1)
    counter = ((tick_high << _TICK_BITS | slot) << _TICK_BITS | tick_low).astype(jnp.uint32)
    return (
        _mix(_mix(key[0] + counter * _STRIDES[0]) ^ key[1]),
        _mix(_mix(key[1] + counter * _STRIDES[1]) ^ key[0]),
    )


def split_words(words: Words) -> Draw:
    """Share out 64 random bits among the numbers of one attempt.

    The words' high bits choose the move, their low bits make `luck`, and a hash of both `fate`.
    """
    low_bits = (1 << ALIAS_BITS) - 1
    luck_bits = (words[0] & low_bits) << ALIAS_BITS | words[1] & low_bits
    fate_bits = _mix(words[0] + _STRIDES[0] * words[1]) >> (32 - FATE_BITS)
    return Draw(
        tactic=words[0] >> ALIAS_BITS,
        technique=words[1] >> ALIAS_BITS,
        luck=_fraction(luck_bits, LUCK_BITS),
        fate=_fraction(fate_bits, FATE_BITS),
    )


def tick_randomness(key: jax.Array, slots: int, tick: jax.Array) -> Draw:
    """Return the draws [slots] of one episode's adversaries in one tick."""
    return split_words(random_words(key_words(key), jnp.arange(slots), tick))


def episode_luck(keys: jax.Array, turn: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return two numbers in [0, 1) for each episode, for the defender's own use in one turn."""
    words = random_words(key_words(keys), jnp.int32(_DEFENDER_SLOT), turn)
    return _fraction(words[0] >> 8, 24), _fraction(words[1] >> 8, 24)
