"""A CPU's rollout: a lane for each episode.

Adversaries are independent, so a lane plays its episode's adversaries one after another and
starts the next the moment that one stops. Lanes then finish at nearly the same time, however
long single campaigns run. A few episodes with many campaigns each get several lanes.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.world import World
from jaxsim.schedule import materialised, unfused
from jaxsim.sim.lanes import (
    TICK_BITS,
    Tables,
    join_lanes,
    loss_at,
    next_position,
    pack,
    unpack,
    unpack_position,
)
from jaxsim.sim.randomness import Words, random_words
from jaxsim.sim.types import ACTIVE, BREACHED, Result

# Once only one lane in so many still plays, those lanes regroup in a narrower block. Under rules
# with losses, campaigns differ more in length, so their lanes regroup twice.
STRAGGLERS, INTRUSION_STRAGGLERS = (4,), (2, 4)
MIN_REGROUPED = 512  # lanes; a narrower block does not regroup
LEAST_SHARED = 20  # slots; from this many on, such a narrow block gives an episode several lanes
SLOT_BITS = 8
MAX_SLOTS = (1 << SLOT_BITS) - 2

_TALLY_BITS = {"finished": SLOT_BITS, "breaches": SLOT_BITS, "ticks": TICK_BITS, "capped": 1}


class _Tally(NamedTuple):
    """What a lane's finished campaigns came to. The loop carries it packed in one word."""

    finished: jax.Array  # how many there are, which is also the current one's place in the queue
    breaches: jax.Array
    ticks: jax.Array  # of the quickest breach, or else of the longest campaign
    capped: jax.Array  # 1 if the tick cap stopped a campaign


class _Lanes(NamedTuple):
    position: jax.Array  # a packed `Position`
    tally: jax.Array  # a packed `_Tally`
    draws: jax.Array
    loss: jax.Array
    words: Words  # for the coming attempt; carried so that they are computed once


class _Queues(NamedTuple):
    """What each lane plays: a run of its episode's slots. All runs have the same length."""

    episode: jax.Array
    first_slot: jax.Array | None  # None is 0
    key: Words


def _unpack_tally(word: jax.Array) -> _Tally:
    return _Tally(**unpack(_TALLY_BITS, word))


def _playing(lanes: _Lanes, queue_length: int) -> jax.Array:
    return _unpack_tally(lanes.tally).finished < queue_length


def _tally_with(tally: _Tally, tick: jax.Array, status: jax.Array) -> jax.Array:
    """Return the packed tally with one more campaign, which ended at that tick in that status."""
    breached = status == BREACHED
    ticks_if_breached = jnp.where(tally.breaches > 0, jnp.minimum(tally.ticks, tick), tick)
    ticks_if_not = jnp.where(tally.breaches > 0, tally.ticks, jnp.maximum(tally.ticks, tick))
    return pack(
        _TALLY_BITS,
        finished=tally.finished + 1,
        breaches=tally.breaches + breached,
        ticks=jnp.where(breached, ticks_if_breached, ticks_if_not),
        capped=tally.capped | (status == ACTIVE),
    )


def _play(
    world: World, tables: Tables, queue_length: int, queues: _Queues, start: _Lanes, unfinished: int
) -> _Lanes:
    """Advance all lanes until at most `unfinished` of them still play."""
    first_slot = 0 if queues.first_slot is None else queues.first_slot
    roster = tables.roster.ravel()
    queue_start = queues.episode * tables.roster.shape[1] + first_slot  # in the flat roster

    def advance(lanes: _Lanes) -> _Lanes:
        tally, playing = _unpack_tally(lanes.tally), _playing(lanes, queue_length)
        entry = take(roster, queue_start + jnp.minimum(tally.finished, queue_length - 1))
        packed_position = materialised(
            next_position(world, tables.defence, queues.episode, entry, lanes.position, lanes.words)
        )
        position = unpack_position(world, packed_position)

        ended = (position.status != ACTIVE) | (position.tick >= world.tick_cap)
        tally_if_ended = _tally_with(tally, position.tick, position.status)
        packed_tally = jnp.where(ended & playing, tally_if_ended, lanes.tally)
        loss = lanes.loss
        if tables.loss is not None:  # an array that does not change costs the loop nothing
            breached = (position.status == BREACHED) & playing
            loss += jnp.where(breached, loss_at(tables, queues.episode, position.context), 0)

        packed_position = jnp.where(ended, 0, packed_position)  # 0 starts the next campaign
        slot = first_slot + _unpack_tally(packed_tally).finished
        return _Lanes(
            position=packed_position,
            tally=packed_tally,
            draws=lanes.draws + playing,
            loss=loss,
            words=random_words(queues.key, slot, unpack_position(world, packed_position).tick),
        )

    return jax.lax.while_loop(
        lambda lanes: _playing(lanes, queue_length).sum() > unfinished, advance, start
    )


def _first_true(mask: jax.Array, count: int) -> jax.Array:
    """Return `count` distinct positions, with those at which the mask is true first."""
    position = jnp.arange(len(mask), dtype=jnp.int32)
    return jnp.sort(jnp.where(mask, position, position + len(mask)))[:count] % len(mask)


def _play_out(
    world: World,
    tables: Tables,
    queue_length: int,
    queues: _Queues,
    start: _Lanes,
    stragglers: tuple[int, ...],
) -> _Lanes:
    """Play every lane to its end, and regroup the late ones once for each of `stragglers`."""
    unfinished = len(queues.episode) // stragglers[0] if stragglers else 0
    lanes = _play(world, tables, queue_length, queues, start, unfinished)
    if not unfinished:
        return lanes
    late = unfused(functools.partial(_first_true, count=unfinished), _playing(lanes, queue_length))
    late_queues, late_lanes = jax.tree.map(lambda x: take(x, late), (queues, lanes))
    late_ends = _play_out(world, tables, queue_length, late_queues, late_lanes, stragglers[1:])
    return jax.tree.map(lambda whole, part: whole.at[late].set(part), lanes, late_ends)


def _lanes_per_episode(episode_count: int, slots: int) -> int:
    """Return the largest divisor of `slots` that keeps the block too narrow to regroup, or 1."""
    limit = max((MIN_REGROUPED - 1) // episode_count, 1) if slots >= LEAST_SHARED else 1
    return max(n for n in range(1, limit + 1) if slots % n == 0)


def play_queued(world: World, tables: Tables, key: Words) -> tuple[Result, jax.Array]:
    """Play a block of episodes to their end, and return each one's result and loss."""
    episode_count, slots = tables.roster.shape
    lanes_per_episode = _lanes_per_episode(episode_count, slots)
    lane_count = episode_count * lanes_per_episode
    queue_length = slots // lanes_per_episode
    episode, lane_in_episode = jnp.divmod(
        jnp.arange(lane_count, dtype=jnp.int32), lanes_per_episode
    )
    first_slot = lane_in_episode * queue_length
    key = jnp.repeat(key[0], lanes_per_episode), jnp.repeat(key[1], lanes_per_episode)
    queues = _Queues(
        episode=episode, first_slot=first_slot if lanes_per_episode > 1 else None, key=key
    )
    zeros = jnp.zeros_like(episode)
    words = random_words(key, first_slot, zeros)
    start = _Lanes(position=zeros, tally=zeros, draws=zeros, loss=zeros, words=words)

    stragglers: tuple[int, ...] = ()
    if lane_count >= MIN_REGROUPED:
        stragglers = INTRUSION_STRAGGLERS if world.losses else STRAGGLERS
    end = _play_out(world, tables, queue_length, queues, start, stragglers)
    end = jax.tree.map(lambda x: x.reshape(episode_count, lanes_per_episode), end)
    tally = _unpack_tally(end.tally)
    return join_lanes(
        breaches=tally.breaches,
        ticks=tally.ticks,
        capped=tally.capped == 1,
        draws=end.draws,
        loss=end.loss,
    )
