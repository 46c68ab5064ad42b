"""Many episodes played to their end: the fast path of training and evaluation.

The rules and the random numbers are those of `step`, under either schedule.
"""

import functools

import chex
import jax
import jax.numpy as jnp

from jaxsim.model.world import World
from jaxsim.schedule import in_blocks_of, on_cpu, transposed
from jaxsim.sim.defence import defence_table, loss_table, strengths
from jaxsim.sim.lanes import LOSS_UNIT, Tables, roster_of
from jaxsim.sim.randomness import Words, key_words
from jaxsim.sim.reward import Reward, cover_reward
from jaxsim.sim.rollout_queued import MAX_SLOTS, play_queued
from jaxsim.sim.rollout_wide import TICKS_PER_WAIT, play_wide
from jaxsim.sim.step import reset, step
from jaxsim.sim.types import ACTIVE, BREACHED, Episode, Result, State

CPU_LANES = 1024  # enough to hide the cost of starting a kernel, few enough to stay in cache
MAX_PAPER_TICKS = 256  # beyond any tick cap of rules in which adversaries stall
ACCELERATOR_EPISODES = 1 << 20  # the defence's table must keep its indices within 31 bits


def results_and_losses(
    world: World,
    episodes: Episode,
    portfolios: jax.Array,
    keys: jax.Array,
    lanes: int | None = None,
) -> tuple[Result, jax.Array]:
    """Return each episode's result, and the sum of its campaigns' losses in LOSS_UNIT."""
    episodes.check_playable()
    episode_count, slots = episodes.adversaries.shape
    chex.assert_shape(portfolios, (episode_count, len(world.pct_cost)))
    chex.assert_scalar_in(slots, 1, MAX_SLOTS)
    play = play_queued if on_cpu() else play_wide
    block_size = lanes or (CPU_LANES if on_cpu() else ACCELERATOR_EPISODES)

    def play_block(block: Episode, chosen: jax.Array, key: Words) -> tuple[Result, jax.Array]:
        strength = transposed(strengths(world.overlap, block, chosen))
        tables = Tables(
            defence=defence_table(world, strength),
            loss=loss_table(world.losses, strength),
            roster=roster_of(block),
        )
        return play(world, tables, key)

    result, loss = in_blocks_of(play_block, block_size, episodes, portfolios, key_words(keys))
    # The lanes stop when the adversaries stall, since nothing happens from there to the tick cap.
    won_at_cap = world.stalls & (result.breaches == 0)
    result = result._replace(
        ticks=jnp.where(won_at_cap, world.tick_cap, result.ticks),
        truncated=result.truncated & ~won_at_cap,
    )
    if world.losses is None:  # every breach loses 1
        loss = result.breaches * round(1 / LOSS_UNIT)
    return result, loss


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
    return results_and_losses(world, episodes, portfolios, keys, lanes)[0]


@jax.jit
def episode_returns(
    world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array, reward: Reward
) -> tuple[jax.Array, jax.Array]:
    """Play N episodes, and give each one's return [N] and whether the defender won it [N]."""
    if reward.kind == "paper":
        play = jax.vmap(_stepped_return, in_axes=(None, 0, 0, 0, None))
        return play(world, episodes, portfolios, keys, reward)
    result, loss = results_and_losses(world, episodes, portfolios, keys)
    if reward.kind == "loss":
        returns = -reward.breach * LOSS_UNIT * loss
    elif reward.kind == "simple":
        returns = reward.win * reward.discount ** (result.ticks - 1.0) * result.won
    else:
        returns = -reward.breach * result.breaches
    return returns.astype(jnp.float32), result.won


def _stepped_return(
    world: World, episode: Episode, portfolio: jax.Array, key: jax.Array, reward: Reward
) -> tuple[jax.Array, jax.Array]:
    """Play one episode by `step`, and give its return and whether the defender won it.

    The paper's reward needs this, since its CoverEff couples the adversaries tick by tick.
    """

    def tick(carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
        state, total = carry
        after, outcome = step(world, episode, state, key, reward)
        discount = jnp.asarray(reward.discount, jnp.float32) ** state.tick.astype(jnp.float32)
        return after, total + discount * outcome.reward

    def several_ticks(carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
        """A finished state is frozen, so an accelerator can take several between two waits."""
        return jax.lax.fori_loop(0, TICKS_PER_WAIT, lambda _, carry: tick(carry), carry)

    def goes_on(carry: tuple[State, jax.Array]) -> jax.Array:
        state, _ = carry
        return ~(state.terminated | state.truncated) & jnp.any(state.campaigns.status == ACTIVE)

    start = (reset(world, episode, portfolio, reward), jnp.float32(0))
    end, total = jax.lax.while_loop(goes_on, tick if on_cpu() else several_ticks, start)
    stalled = ~(end.terminated | end.truncated)
    total += jnp.where(stalled, _return_of_stall(world, end, reward), 0)
    return total, ~end.truncated & ~jnp.any(end.campaigns.status == BREACHED)


def _return_of_stall(world: World, state: State, reward: Reward) -> jax.Array:
    """Return what the paper's reward pays from a state in which all have stalled, up to the win."""
    assert state.coverage is not None
    ticks = jnp.arange(MAX_PAPER_TICKS)
    discounts = jnp.asarray(reward.discount, jnp.float32) ** ticks.astype(jnp.float32)
    remaining = jnp.sum(jnp.where((state.tick <= ticks) & (ticks < world.tick_cap), discounts, 0))
    cover = cover_reward(reward, state.strength > 0, state.coverage)
    return cover * remaining + reward.win * discounts[world.tick_cap - 1]
