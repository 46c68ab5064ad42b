"""Many episodes played to their end: the fast path of training and evaluation.

Adversaries are independent, so a lane plays its episode's adversaries one after another and
starts the next the moment that one stops. Lanes then finish at nearly the same time, however
long single campaigns run. The rules and the random numbers are those of `step`.
"""

import functools
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp

from jaxsim.model.alias import lookup
from jaxsim.model.world import CONTEXT_BITS, World
from jaxsim.sim.attempt import next_token, resolve, terms_of
from jaxsim.sim.picks import Picks, bitset, list_picks, listed_eff_cov
from jaxsim.sim.randomness import TICK_BITS, Words, key_words, random_words, split_words
from jaxsim.sim.reward import Reward
from jaxsim.sim.step import reset, step
from jaxsim.sim.types import ACTIVE, BREACHED, Campaign, Episode, Result, State

CPU_LANES = 8192  # enough to hide the cost of starting a kernel, few enough to stay in cache
STRAGGLERS = 4  # once only one lane in this many plays, those go on in a narrower block
MIN_REGROUPED = 512
BUDGET_BITS = 10
SLOT_BITS = 8
MAX_SLOTS = (1 << SLOT_BITS) - 2

# XLA makes one pass over the lanes for each array that a loop carries, so fields share words.
_POSITION = (CONTEXT_BITS, BUDGET_BITS, TICK_BITS)  # context, spent, tick
_TALLY = (SLOT_BITS, SLOT_BITS, TICK_BITS, 1)  # slot, breaches, ticks, capped


def _pack(widths: tuple[int, ...], *fields: jax.Array) -> jax.Array:
    word = jnp.zeros(fields[0].shape, jnp.int32)
    for width, value in zip(reversed(widths), reversed(fields), strict=True):
        word = word << width | value.astype(jnp.int32)
    return word


def _unpack(widths: tuple[int, ...], word: jax.Array) -> list[jax.Array]:
    return [word >> sum(widths[:i]) & ((1 << width) - 1) for i, width in enumerate(widths)]


class _Lanes(NamedTuple):
    position: jax.Array
    tally: jax.Array
    draws: jax.Array
    words: Words  # for the coming attempt; carried so that they are computed once


def _playing(state: _Lanes, slots: int) -> jax.Array:
    return _unpack(_TALLY, state.tally)[0] < slots


def _play(
    world: World, roster: jax.Array, picks: Picks, key: Words, start: _Lanes, spare: int
) -> _Lanes:
    """Until at most `spare` lanes play. `roster` [lanes, A] has adversaries above budgets."""
    lanes, slots = roster.shape

    playing = functools.partial(_playing, slots=slots)

    def advance(state: _Lanes) -> _Lanes:
        context, spent, tick = _unpack(_POSITION, state.position)
        slot, breaches, ticks, capped = _unpack(_TALLY, state.tally)
        entry = lookup(roster, jnp.arange(lanes) * slots + jnp.minimum(slot, slots - 1))
        adversary, budget = entry >> BUDGET_BITS, entry & ((1 << BUDGET_BITS) - 1)

        draw = split_words(state.words)
        token = next_token(world, adversary, context, draw)
        cost, row = terms_of(world, adversary, token)
        stopped = draw.luck < listed_eff_cov(world, row, picks)
        before = Campaign(context, spent, jnp.full(lanes, ACTIVE))
        campaign, _ = resolve(world, before, budget, token, cost, stopped)

        tick += 1
        active, breached = campaign.status == ACTIVE, campaign.status == BREACHED
        ended = ~active | (tick >= world.tick_cap)
        first_breach = jnp.where(breaches > 0, jnp.minimum(ticks, tick), tick)
        otherwise = jnp.where(breaches > 0, ticks, jnp.maximum(ticks, tick))
        ticks = jnp.where(breached, first_breach, otherwise)
        tally = _pack(_TALLY, slot + 1, breaches + breached, ticks, capped | active)
        tally = jnp.where(ended & playing(state), tally, state.tally)
        position = jnp.where(ended, 0, _pack(_POSITION, campaign.context, campaign.spent, tick))
        words = random_words(key, _unpack(_TALLY, tally)[0], _unpack(_POSITION, position)[2])
        return _Lanes(position, tally, state.draws + playing(state), words)

    return jax.lax.while_loop(lambda state: playing(state).sum() > spare, advance, start)


@functools.partial(jax.jit, static_argnames="lanes")
def rollout(
    world: World,
    episodes: Episode,
    portfolios: jax.Array,
    keys: jax.Array,
    *,
    lanes: int | None = None,
) -> Result:
    """Play N episodes under portfolios [N, M], `lanes` at a time. No result depends on `lanes`."""
    count, slots = episodes.adversaries.shape
    chex.assert_shape(portfolios, (count, len(world.pct_cost)))
    chex.assert_scalar_in(slots, 1, MAX_SLOTS)
    on_cpu = jax.default_backend() == "cpu"
    blocks = -(-count // (lanes or (CPU_LANES if on_cpu else count)))
    width = -(-count // blocks)
    budgets = jnp.clip(episodes.adversary_budget * episodes.present, 0, (1 << BUDGET_BITS) - 1)
    roster = episodes.adversaries << BUDGET_BITS | budgets
    words, key = bitset(portfolios), key_words(keys)

    spare = width // STRAGGLERS if width >= MIN_REGROUPED and on_cpu else 0

    def play(rows: jax.Array, state: _Lanes | None, spare: int) -> _Lanes:
        picks = list_picks([lookup(word, rows) for word in words], episodes.maturity, rows)
        own_key, zeros = (lookup(key[0], rows), lookup(key[1], rows)), jnp.zeros_like(rows)
        state = state or _Lanes(zeros, zeros, zeros, random_words(own_key, zeros, zeros))
        return _play(world, roster[rows], picks, own_key, state, spare)

    def block(rows: jax.Array) -> Result:
        end = play(rows, None, spare)
        if spare:  # the list is padded with lane 0, whose copies all end alike
            (late,) = jnp.nonzero(_playing(end, slots), size=spare, fill_value=0)
            rest = play(rows[late], jax.tree.map(lambda x: x[late], end), 0)
            end = jax.tree.map(lambda whole, part: whole.at[late].set(part), end, rest)
        _, breaches, ticks, capped = _unpack(_TALLY, end.tally)
        return Result(breaches, ticks, (capped == 1) & (breaches == 0), end.draws)

    if blocks == 1:
        return block(jnp.arange(count))
    rows = jnp.minimum(jnp.arange(blocks * width), count - 1)
    results = jax.lax.map(block, rows.reshape(blocks, width))
    return jax.tree.map(lambda values: values.reshape(-1)[:count], results)


@jax.jit
def episode_returns(
    world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array, reward: Reward
) -> tuple[jax.Array, jax.Array]:
    """Each episode's return [N], and whether the defender won it [N]."""
    if reward.kind == "paper":
        play = jax.vmap(_stepped_return, in_axes=(None, 0, 0, 0, None))
        return play(world, episodes, portfolios, keys, reward)
    result = rollout(world, episodes, portfolios, keys)
    if reward.kind == "simple":
        return reward.win * reward.discount ** (result.ticks - 1.0) * result.won, result.won
    return -reward.breach * result.breaches, result.won


def _stepped_return(
    world: World, episode: Episode, portfolio: jax.Array, key: jax.Array, reward: Reward
) -> tuple[jax.Array, jax.Array]:
    """CoverEff couples the adversaries tick by tick, so this reward needs `step`."""

    def tick(carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
        state, total = carry
        after, outcome = step(world, episode, state, key, reward)
        return after, total + reward.discount ** state.tick.astype(jnp.float32) * outcome.reward

    start = (reset(world, episode, portfolio, reward), jnp.float32(0))
    end, total = jax.lax.while_loop(lambda c: ~(c[0].terminated | c[0].truncated), tick, start)
    return total, end.terminated & ~jnp.any(end.campaigns.status == BREACHED)
