"""A CPU's rollout: a lane for each episode.

Adversaries are independent, so a lane plays its episode's adversaries one after another and
starts the next the moment that one stops. Lanes then finish at nearly the same time, however
long single campaigns run.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import lookup
from jaxsim.model.world import World
from jaxsim.sim.lanes import POSITION, attempt, pack, unpack
from jaxsim.sim.randomness import TICK_BITS, Words, random_words
from jaxsim.sim.types import ACTIVE, BREACHED, Result

STRAGGLERS = 4  # once only one lane in this many plays, those go on in a narrower block
MIN_REGROUPED = 512
SLOT_BITS = 8
MAX_SLOTS = (1 << SLOT_BITS) - 2

_TALLY = (SLOT_BITS, SLOT_BITS, TICK_BITS, 1)  # slot, breaches, ticks, capped


class _Lanes(NamedTuple):
    position: jax.Array
    tally: jax.Array
    draws: jax.Array
    words: Words  # for the coming attempt; carried so that they are computed once


def _playing(state: _Lanes, slots: int) -> jax.Array:
    return unpack(_TALLY, state.tally)[0] < slots


def _play(
    world: World,
    table: jax.Array,
    roster: jax.Array,
    episode: jax.Array,
    key: Words,
    start: _Lanes,
    spare: int,
) -> _Lanes:
    """Until at most `spare` lanes play."""
    slots = roster.shape[1]
    playing = functools.partial(_playing, slots=slots)

    def advance(state: _Lanes) -> _Lanes:
        slot, breaches, ticks, capped = unpack(_TALLY, state.tally)
        entry = lookup(roster, episode * slots + jnp.minimum(slot, slots - 1))
        position = attempt(world, table, episode, entry, state.position, state.words)
        _, _, tick, status = unpack(POSITION, position)

        active, breached = status == ACTIVE, status == BREACHED
        ended = ~active | (tick >= world.tick_cap)
        first_breach = jnp.where(breaches > 0, jnp.minimum(ticks, tick), tick)
        otherwise = jnp.where(breaches > 0, ticks, jnp.maximum(ticks, tick))
        ticks = jnp.where(breached, first_breach, otherwise)
        tally = pack(_TALLY, slot + 1, breaches + breached, ticks, capped | active)
        tally = jnp.where(ended & playing(state), tally, state.tally)
        position = jnp.where(ended, 0, position)
        words = random_words(key, unpack(_TALLY, tally)[0], unpack(POSITION, position)[2])
        return _Lanes(position, tally, state.draws + playing(state), words)

    return jax.lax.while_loop(lambda state: playing(state).sum() > spare, advance, start)


def play_queued(world: World, table: jax.Array, roster: jax.Array, key: Words) -> Result:
    count, slots = roster.shape
    spare = count // STRAGGLERS if count >= MIN_REGROUPED else 0
    zeros = jnp.zeros(count, jnp.int32)
    start = _Lanes(zeros, zeros, zeros, random_words(key, zeros, zeros))
    end = _play(world, table, roster, jnp.arange(count), key, start, spare)
    if spare:  # the list is padded with lane 0, whose copies all end alike
        (late,) = jnp.nonzero(_playing(end, slots), size=spare, fill_value=0)
        rest = _play(world, table, roster, late, *jax.tree.map(lambda x: x[late], (key, end)), 0)  # type: ignore[call-arg]
        end = jax.tree.map(lambda whole, part: whole.at[late].set(part), end, rest)
    _, breaches, ticks, capped = unpack(_TALLY, end.tally)
    return Result(breaches, ticks, (capped == 1) & (breaches == 0), end.draws)
