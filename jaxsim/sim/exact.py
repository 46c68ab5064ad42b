"""Exact risk under the default rules: a dynamic programme over context and remaining budget."""

import jax
import jax.numpy as jnp

from jaxsim.model.chains import BUNDLE, Chains
from jaxsim.sim.picks import Picks, bitset, list_picks
from jaxsim.sim.types import Episode

CPU_EPISODES = 128  # at a time, so that the programme's table stays in cache


def coverage(chains: Chains, picks: Picks) -> jax.Array:
    """[N, columns] EffCov under each of N portfolios."""

    def better(i: int, best: jax.Array) -> jax.Array:
        rows = chains.likelihood.at[picks.mitigation[i]].get(mode="promise_in_bounds")
        return jnp.maximum(best, rows * picks.strength[i, :, None])

    empty = jnp.zeros((picks.mitigation.shape[1], chains.likelihood.shape[1]))
    return jax.lax.fori_loop(0, picks.longest, better, empty)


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
    count, slots = episodes.adversaries.shape
    width = min(count, CPU_EPISODES) if jax.default_backend() == "cpu" else count
    words = bitset(portfolios)

    def block(rows: jax.Array) -> jax.Array:
        picks = list_picks([word[rows] for word in words], episodes.maturity, rows)
        cast, budgets = episodes.adversaries[rows], episodes.adversary_budget[rows]
        blocked = blocked_mass(chains, cast, coverage(chains, picks))
        blocked = blocked.reshape(-1, *blocked.shape[2:], 1)
        return 1 - survival(chains, cast.ravel(), budgets.ravel(), blocked)

    rows = jnp.minimum(jnp.arange(-(-count // width) * width), count - 1)
    breach = jax.lax.map(block, rows.reshape(-1, width)).reshape(-1, slots)[:count]
    covered = episodes.adversary_budget < chains.stage.shape[1]
    return jnp.where(episodes.present, jnp.where(covered, breach, jnp.nan), 0)


@jax.jit
def win_probability(chains: Chains, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    """[N] the chance that no adversary breaches. It is NaN if a budget exceeds the chains'."""
    return jnp.prod(1 - breach_probability(chains, episodes, portfolios), axis=1)
