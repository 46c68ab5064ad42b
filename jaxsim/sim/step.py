"""One episode, tick by tick. Use `jax.vmap` for many, or `rollout` when only the end matters."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp

from jaxsim.model.world import World
from jaxsim.sim.attempt import attempt, cost_and_row
from jaxsim.sim.defence import Defence, defence_at, loss_table, standing_strength, strengths
from jaxsim.sim.randomness import tick_randomness
from jaxsim.sim.reward import PLAYED_OUT, Reward, initial_coverage, tick_reward, updated_coverage
from jaxsim.sim.types import ACTIVE, BREACHED, DEPLETED, Campaign, Episode, Outcome, State

BREACHES = Reward()


class Opposition(NamedTuple):
    """What an episode sets against attempts, as functions of their rows [A] of likelihoods."""

    defence: Callable[[jax.Array], Defence]
    best_rating: Callable[[jax.Array], jax.Array]  # the portfolio's highest, as a Likert value


def _acting_strength(world: World, episode: Episode, state: State) -> jax.Array:
    """Return each mitigation's strength [M], whether it was picked or was deployed already."""
    return jnp.maximum(state.strength, standing_strength(world.overlap, episode))


@jax.jit
def reset(world: World, episode: Episode, portfolio: jax.Array, reward: Reward = BREACHES) -> State:
    """Return the state before the first tick.

    `portfolio` is a mask over the M mitigations, and is trusted to fit the budget.
    """
    chex.assert_equal_shape([portfolio, episode.maturity, world.pct_cost])
    zeros = jnp.zeros(episode.adversaries.shape, jnp.int32)
    status = zeros + jnp.where(episode.present, ACTIVE, DEPLETED)
    return State(
        strength=jnp.where(portfolio, strengths(world.overlap, episode, portfolio), 0),
        campaigns=Campaign(context=zeros, spent=zeros, status=status),
        tick=jnp.int32(0),
        terminated=jnp.bool_(False),
        truncated=jnp.bool_(False),
        coverage=initial_coverage(world, portfolio) if reward.kind == "paper" else None,
    )


@jax.jit
def step(
    world: World, episode: Episode, state: State, key: jax.Array, reward: Reward = BREACHES
) -> tuple[State, Outcome]:
    """Let every active adversary attempt one technique. A finished state is frozen and earns 0.

    Pass the episode's one key at every tick.
    """
    episode.check_playable()
    chex.assert_rank(episode.adversaries, 1)
    opposition = Opposition(
        defence=functools.partial(
            defence_at, world, strength=_acting_strength(world, episode, state)
        ),
        best_rating=lambda row: jnp.max(world.effectiveness[row] * (state.strength > 0), axis=-1),
    )
    return play_tick(world, episode, state, key, reward, opposition)


def play_tick(
    world: World,
    episode: Episode,
    state: State,
    key: jax.Array,
    reward: Reward,
    opposition: Opposition,
) -> tuple[State, Outcome]:
    """Do the work of `step`, with the caller's way to look up the defence."""
    live = ~(state.terminated | state.truncated)
    draw = tick_randomness(key, len(episode.adversaries), state.tick)
    campaigns, attempts = attempt(
        world,
        state.campaigns,
        episode.adversaries,
        episode.adversary_budget,
        draw,
        opposition.defence,
    )

    breaches = jnp.sum(campaigns.status == BREACHED)
    at_cap = state.tick + 1 >= world.tick_cap
    all_stopped = jnp.all(campaigns.status != ACTIVE)
    # Where adversaries stall, an episode with no breach is won only at the tick cap.
    terminated = jnp.where(world.stalls & (breaches == 0), at_cap, all_stopped)
    if reward.kind not in PLAYED_OUT:
        terminated |= breaches > 0
    truncated = ~terminated & at_cap

    portfolio = state.strength > 0
    coverage = state.coverage
    if coverage is not None:
        _, row = cost_and_row(world, episode.adversaries, attempts.token)
        coverage = updated_coverage(world, coverage, attempts, opposition.best_rating(row))
    just_breached = (campaigns.status == BREACHED) & (state.campaigns.status != BREACHED)
    harm = just_breached
    strength = _acting_strength(world, episode, state)
    if reward.kind == "loss" and (loss := loss_table(world.losses, strength[:, None])) is not None:
        harm = jnp.where(just_breached, loss[campaigns.context - 1, 0], 0)
    won = terminated & (breaches == 0)
    earned = tick_reward(reward, portfolio, attempts, coverage, harm.sum(), won)

    after = State(
        strength=state.strength,
        campaigns=campaigns,
        tick=state.tick + 1,
        terminated=terminated,
        truncated=truncated,
        coverage=coverage,
    )
    after = jax.tree.map(lambda new, old: jnp.where(live, new, old), after, state)
    attempts = attempts._replace(
        attempted=attempts.attempted & live, blocked=attempts.blocked & live
    )
    return after, Outcome(
        attempts=attempts,
        reward=jnp.where(live, earned, 0.0).astype(jnp.float32),
        terminated=after.terminated,
        truncated=after.truncated,
    )
