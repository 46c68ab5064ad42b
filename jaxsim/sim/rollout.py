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
from jaxsim.sim.paper_return import paper_returns
from jaxsim.sim.randomness import Words, key_words
from jaxsim.sim.reward import Reward
from jaxsim.sim.rollout_queued import MAX_SLOTS, play_queued
from jaxsim.sim.rollout_wide import play_wide
from jaxsim.sim.types import Episode, Result

CPU_LANES = 1024  # enough to hide the cost of starting a kernel, few enough to stay in cache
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
        return paper_returns(world, episodes, portfolios, keys, reward)
    result, loss = results_and_losses(world, episodes, portfolios, keys)
    if reward.kind == "loss":
        returns = -reward.breach * LOSS_UNIT * loss
    elif reward.kind == "simple":
        returns = reward.win * reward.discount ** (result.ticks - 1.0) * result.won
    else:
        returns = -reward.breach * result.breaches
    return returns.astype(jnp.float32), result.won
