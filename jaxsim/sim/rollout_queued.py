"""A CPU's rollout: a lane for each episode.

Adversaries are independent, so a lane plays its episode's adversaries one after another and
starts the next the moment that one stops. Lanes then finish at nearly the same time, however
long single campaigns run. A few episodes with many campaigns each get several lanes.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.world import World
from jaxsim.schedule import materialised
from jaxsim.sim.lanes import (
    TICK_BITS,
    Tables,
    advanced,
    joined,
    loss_at,
    pack,
    position_bits,
    unpack,
)
from jaxsim.sim.randomness import Words, random_words
from jaxsim.sim.types import ACTIVE, BREACHED, Result

# Once only one lane in so many plays, those go on in a narrower block. Whole intrusions differ more
# in length, so their lanes regroup more often.
STRAGGLERS, INTRUSION_STRAGGLERS = (4,), (2, 4)
MIN_REGROUPED = 512
LEAST_SHARED = 20  # slots, from which a narrower block than that gives an episode several lanes
SLOT_BITS = 8
MAX_SLOTS = (1 << SLOT_BITS) - 2

_TALLY = (SLOT_BITS, SLOT_BITS, TICK_BITS, 1)  # slot, breaches, ticks, capped


class _Lanes(NamedTuple):
    position: jax.Array
    tally: jax.Array
    draws: jax.Array
    loss: jax.Array
    words: Words  # for the coming attempt; carried so that they are computed once


class _Queues(NamedTuple):
    """What each lane plays: the same number of an episode's slots, from a first one on."""

    episode: jax.Array
    first: jax.Array | None  # None is 0
    key: Words


def _playing(state: _Lanes, length: int) -> jax.Array:
    return unpack(_TALLY, state.tally)[0] < length


def _play(
    world: World, tables: Tables, length: int, queues: _Queues, start: _Lanes, spare: int
) -> _Lanes:
    """Until at most `spare` lanes play."""
    episode, first = queues.episode, 0 if queues.first is None else queues.first
    roster, head = tables.roster.ravel(), episode * tables.roster.shape[1] + first
    playing = functools.partial(_playing, length=length)

    def advance(state: _Lanes) -> _Lanes:
        slot, breaches, ticks, capped = unpack(_TALLY, state.tally)
        entry = take(roster, head + jnp.minimum(slot, length - 1))
        position = materialised(
            advanced(world, tables.defence, episode, entry, state.position, state.words)
        )
        context, _, tick, status = unpack(position_bits(world), position)

        active, breached = status == ACTIVE, status == BREACHED
        ended = ~active | (tick >= world.tick_cap)
        first_breach = jnp.where(breaches > 0, jnp.minimum(ticks, tick), tick)
        otherwise = jnp.where(breaches > 0, ticks, jnp.maximum(ticks, tick))
        ticks = jnp.where(breached, first_breach, otherwise)
        tally = pack(_TALLY, slot + 1, breaches + breached, ticks, capped | active)
        tally = jnp.where(ended & playing(state), tally, state.tally)
        loss = state.loss
        if tables.loss is not None:  # an array that does not change costs the loop nothing
            loss += jnp.where(breached & playing(state), loss_at(tables, episode, context), 0)
        position = jnp.where(ended, 0, position)
        slot, tick = unpack(_TALLY, tally)[0], unpack(position_bits(world), position)[2]
        words = random_words(queues.key, first + slot, tick)
        return _Lanes(position, tally, state.draws + playing(state), loss, words)

    return jax.lax.while_loop(lambda state: playing(state).sum() > spare, advance, start)


def _play_out(
    play: Callable[..., _Lanes], length: int, stragglers: tuple[int, ...], *lanes: Any
) -> _Lanes:
    """`lanes` are their queues and their state."""
    spare = len(lanes[0].episode) // stragglers[0] if stragglers else 0
    end = play(length, *lanes, spare)
    if not spare:
        return end
    # The list is padded with lane 0, whose copies all end alike.
    (late,) = jnp.nonzero(_playing(end, length), size=spare, fill_value=0)
    own = jax.tree.map(lambda x: x[late], (lanes[0], end))
    rest = _play_out(play, length, stragglers[1:], *own)
    return jax.tree.map(lambda whole, part: whole.at[late].set(part), end, rest)


def _lanes_each(count: int, slots: int) -> int:
    most = max((MIN_REGROUPED - 1) // count, 1) if slots >= LEAST_SHARED else 1
    return max(n for n in range(1, most + 1) if slots % n == 0)


def play_queued(world: World, tables: Tables, key: Words) -> tuple[Result, jax.Array]:
    count, slots = tables.roster.shape
    each = _lanes_each(count, slots)
    episode, part = jnp.divmod(jnp.arange(count * each, dtype=jnp.int32), each)
    length, zeros = slots // each, jnp.zeros_like(episode)
    key = jnp.repeat(key[0], each), jnp.repeat(key[1], each)
    start = _Lanes(zeros, zeros, zeros, zeros, random_words(key, part * length, zeros))
    queues = _Queues(episode, part * length if each > 1 else None, key)
    usual = INTRUSION_STRAGGLERS if world.losses else STRAGGLERS
    stragglers = usual if len(episode) >= MIN_REGROUPED else ()
    end = _play_out(functools.partial(_play, world, tables), length, stragglers, queues, start)
    _, breaches, ticks, capped = unpack(_TALLY, end.tally)
    parts = (x.reshape(count, each) for x in (breaches, ticks, capped == 1, end.draws, end.loss))
    return joined(*parts)
