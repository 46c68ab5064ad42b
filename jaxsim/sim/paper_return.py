"""The return under the paper's reward, whose CoverEff couples the adversaries tick by tick.

It needs the ticks of `step`, but looks the defence up in tables that are made once for an episode.
"""

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.defence.effectiveness import LIKELIHOOD
from jaxsim.model.world import World
from jaxsim.schedule import on_cpu, transposed
from jaxsim.sim.defence import Defence, defence_table, strengths
from jaxsim.sim.reward import Reward, cover_reward
from jaxsim.sim.rollout_wide import TICKS_PER_WAIT
from jaxsim.sim.step import Opposition, play_tick, reset
from jaxsim.sim.types import ACTIVE, BREACHED, Episode, State

MAX_TICKS = 256  # beyond any tick cap of rules in which adversaries stall


def _best_ratings(world: World, portfolios: jax.Array) -> jax.Array:
    """Return each portfolio's highest Likert rating on each row [N, R], or 0 if it has none."""
    picked = portfolios.astype(jnp.float32)
    reaches = (
        picked @ (rating <= world.effectiveness.T).astype(jnp.float32) > 0
        for rating in range(1, len(LIKELIHOOD))
    )
    return jnp.asarray(sum(reaches), jnp.int32)


def _return_of_stall(world: World, state: State, reward: Reward) -> jax.Array:
    """Return what is still paid once all adversaries have stalled: the cover, then the win."""
    assert state.coverage is not None
    ticks = jnp.arange(MAX_TICKS)
    discounts = jnp.asarray(reward.discount, jnp.float32) ** ticks.astype(jnp.float32)
    remaining = jnp.sum(jnp.where((state.tick <= ticks) & (ticks < world.tick_cap), discounts, 0))
    cover = cover_reward(reward, state.strength > 0, state.coverage)
    return cover * remaining + reward.win * discounts[world.tick_cap - 1]


def paper_returns(
    world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array, reward: Reward
) -> tuple[jax.Array, jax.Array]:
    """Return each episode's discounted return [N], and whether the defender won it [N]."""
    episodes.check_playable()

    def one_episode(
        episode: Episode, start: State, key: jax.Array, defence: Defence, best_rating: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        opposition = Opposition(
            defence=lambda row: jax.tree.map(lambda table: take(table, row), defence),
            best_rating=lambda row: take(best_rating, row),
        )

        def tick(carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
            state, total = carry
            after, outcome = play_tick(world, episode, state, key, reward, opposition)
            discount = jnp.asarray(reward.discount, jnp.float32) ** state.tick.astype(jnp.float32)
            return after, total + discount * outcome.reward

        def several_ticks(carry: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
            """A finished state is frozen, so an accelerator can take several between two waits."""
            return jax.lax.fori_loop(0, TICKS_PER_WAIT, lambda _, carry: tick(carry), carry)

        def goes_on(carry: tuple[State, jax.Array]) -> jax.Array:
            state, _ = carry
            return ~(state.terminated | state.truncated) & jnp.any(state.campaigns.status == ACTIVE)

        body = tick if on_cpu() else several_ticks
        end, total = jax.lax.while_loop(goes_on, body, (start, jnp.float32(0)))
        stalled = ~(end.terminated | end.truncated)
        total += jnp.where(stalled, _return_of_stall(world, end, reward), 0)
        return total, ~end.truncated & ~jnp.any(end.campaigns.status == BREACHED)

    starts = jax.vmap(reset, (None, 0, 0, None))(world, episodes, portfolios, reward)
    strength = transposed(strengths(world.overlap, episodes, portfolios))
    defences = jax.tree.map(transposed, defence_table(world, strength))
    best_ratings = _best_ratings(world, starts.strength > 0)
    return jax.vmap(one_episode)(episodes, starts, keys, defences, best_ratings)
