"""Exact risk under the default rules: a dynamic programme over context and remaining budget."""

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.exposure import BUNDLE
from jaxsim.schedule import in_blocks, turned
from jaxsim.sim.defence import defence_table, strengths
from jaxsim.sim.types import Episode

CPU_EPISODES = 128  # at a time, so that the programme's table stays in cache


def blocked_mass(chains: Chains, adversaries: jax.Array, cover: jax.Array) -> jax.Array:
    """[N, A, E, R] P(cost class and a block | tactic), for adversaries [N or 1, A]."""
    weight = chains.weight.at[adversaries].get(mode="promise_in_bounds")
    cover = cover.reshape(len(cover), 1, BUNDLE, -1)
    bundles = jnp.asarray(sum(weight[:, :, i] * cover[:, :, i] for i in range(BUNDLE)))
    cells = jnp.matmul(bundles.reshape(-1, bundles.shape[-1]), chains.pooling, precision="highest")
    return cells.reshape(*bundles.shape[:2], *chains.mass.shape[1:])


def survival(
    chains: Chains, adversaries: jax.Array, budgets: jax.Array, blocked: jax.Array
) -> jax.Array:
    """[L, B] the chance that each of L adversaries is depleted, for `blocked` [L, E, R, B]."""
    lanes, classes, contexts, width = blocked.shape
    stages, lane = chains.after.shape[1], jnp.arange(lanes)
    passed = chains.mass[adversaries][..., None] - blocked
    onward = chains.onward[adversaries]
    after = chains.after[adversaries].transpose(1, 2, 0) * lanes + lane  # [S, E, L]

    def fill(stage: int, tables: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        def left(table: jax.Array, e: int) -> jax.Array:
            rows = table.reshape(-1, contexts, width).at[after[stage, e]]
            return rows.get(mode="promise_in_bounds", wrap_negative_indices=False)

        # Before an attempt that would reach each context, and once it has been reached.
        trying, reached = tables
        before = jnp.asarray(
            sum(
                blocked[:, e] * left(trying, e) + passed[:, e] * left(reached, e)
                for e in range(classes)
            )
        )
        beyond = jnp.einsum("lnr,lnb->lrb", onward, before, precision="highest")
        return trying.at[stage].set(before), reached.at[stage].set(beyond)

    ones = jnp.ones((stages, lanes, contexts, width))
    trying, _ = jax.lax.fori_loop(1, stages, fill, (ones, ones))
    return jnp.minimum(trying[chains.stage[adversaries, budgets], lane, chains.first], 1)


@jax.jit
def breach_probability(chains: Chains, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    """[N, A] for each adversary of each episode; 0 in a slot that only pads."""
    overlap, links = chains.overlap, chains.links
    assert links is not None

    def block(cast: jax.Array, budgets: jax.Array, strength: jax.Array) -> jax.Array:
        cover = overlap.eff_cov(defence_table(links, overlap, turned(strength)))
        cover = turned(take(cover, chains.row))
        blocked = blocked_mass(chains, cast, cover)
        blocked = blocked.reshape(-1, *blocked.shape[2:], 1)
        return 1 - survival(chains, cast.ravel(), budgets.ravel(), blocked).reshape(cast.shape)

    strength = strengths(overlap, episodes, portfolios)
    breach = in_blocks(
        block, CPU_EPISODES, episodes.adversaries, episodes.adversary_budget, strength
    )
    covered = episodes.adversary_budget < chains.stage.shape[1]
    return jnp.where(episodes.present, jnp.where(covered, breach, jnp.nan), 0)


@jax.jit
def win_probability(chains: Chains, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    """[N] the chance that no adversary breaches. It is NaN if a budget exceeds the chains'."""
    survives = 1 - breach_probability(chains, episodes, portfolios)
    return jnp.prod(survives if episodes.weight is None else survives**episodes.campaigns, axis=1)
