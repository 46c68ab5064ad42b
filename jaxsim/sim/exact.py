"""Exact risk under the default rules: a dynamic programme over context and remaining budget.

Shapes name N episodes of A adversaries, E cost classes, R contexts and S purses of `Chains`.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.defence.exposure import BUNDLE
from jaxsim.model.defence.response import eviction, giving_up
from jaxsim.schedule import in_blocks, transposed
from jaxsim.sim.checks import JitWithBudgetCheck
from jaxsim.sim.defence import cover_table, loss_table, strengths
from jaxsim.sim.types import Episode

CPU_EPISODES = 128  # at a time, so that the programme's table stays in cache


def pool_by_cell(chains: Chains, adversaries: jax.Array, chance: jax.Array) -> jax.Array:
    """Return P(cost class and an event | tactic) [N, A, E, R], for adversaries [N or 1, A].

    `chance` [N, columns] is the chance of the event at an attempt.
    """
    weight = chains.weight.at[adversaries].get(mode="promise_in_bounds")
    chance = chance.reshape(len(chance), 1, BUNDLE, -1)
    bundles = jnp.asarray(sum(weight[:, :, i] * chance[:, :, i] for i in range(BUNDLE)))
    cells = jnp.matmul(bundles.reshape(-1, bundles.shape[-1]), chains.pooling, precision="highest")
    return cells.reshape(*bundles.shape[:2], *chains.mass.shape[1:])


def trying_again(chains: Chains) -> jax.Array:
    """Return the chance [R] that a campaign goes on after a block."""
    if chains.detection is None:
        return jnp.ones(chains.outside.shape)
    return 1 - giving_up(chains.constants, chains.outside)


def expected_harm(
    chains: Chains,
    adversaries: jax.Array,
    budgets: jax.Array,
    evicted: jax.Array | float,
    blocked: jax.Array,
    harm: jax.Array | float,
) -> jax.Array:
    """Return the expected harm [L, B] of L campaigns against B defences.

    `evicted` and `blocked` are [L, E, R, B], as `pool_by_cell` gives them, and exclude one another.
    `harm` [L, R, B] is that of a breach which reaches each context. All three may be broadcast.
    """
    passed = chains.mass[adversaries][..., None] - evicted - blocked
    blocked = blocked * trying_again(chains)[:, None]
    harm = harm * chains.ends[:, None]
    lanes, classes, contexts, width = jnp.broadcast_shapes(
        passed.shape, harm[..., None, :, :].shape
    )
    purses, lane = chains.after.shape[1], jnp.arange(lanes)
    onward = chains.onward[adversaries]
    after = chains.after[adversaries].transpose(1, 2, 0) * lanes + lane  # [S, E, L]

    def fill(purse: int, tables: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        def left(table: jax.Array, e: int) -> jax.Array:
            return take(table.reshape(-1, contexts, width), after[purse, e])

        # Before an attempt that would reach each context, and once it has been reached.
        trying, reached = tables
        before = jnp.asarray(
            sum(
                blocked[:, e] * left(trying, e) + passed[:, e] * left(reached, e)
                for e in range(classes)
            )
        )
        beyond = harm + jnp.einsum("lnr,lnb->lrb", onward, before, precision="highest")
        return trying.at[purse].set(before), reached.at[purse].set(beyond)

    nothing = jnp.zeros((purses, lanes, contexts, width))
    trying, _ = jax.lax.fori_loop(1, purses, fill, (nothing, nothing))
    start = trying[chains.purse[adversaries, budgets], lane]
    return jnp.sum(start * chains.first[adversaries][..., None], axis=1)


def in_slots(chains: Chains, episodes: Episode, harm: jax.Array) -> jax.Array:
    """Return `harm` [..., N, A] with NaN for a budget that the chains lack, and 0 for padding."""
    budgets = episodes.adversary_budget
    covered = (budgets >= 0) & (budgets < chains.purse.shape[1])
    return jnp.where(episodes.present, jnp.where(covered, harm, jnp.nan), 0)


def _harm(chains: Chains, episodes: Episode, portfolios: jax.Array, *as_loss: bool) -> jax.Array:
    """Return each campaign's harm [N, A, B], with one column for each of the B flags `as_loss`.

    The harm is the expected loss where the flag is set, and else the chance of a breach.
    """
    overlap, links = chains.overlap, chains.links

    def block(cast: jax.Array, budgets: jax.Array, strength: jax.Array) -> jax.Array:
        def cells(chance: jax.Array) -> jax.Array:
            cell_chances = pool_by_cell(chains, cast, transposed(take(chance, chains.row)))
            return cell_chances.reshape(-1, *cell_chances.shape[2:], 1)

        strength = transposed(strength)
        cover, evicted = cover_table(links, overlap, strength), jnp.zeros(())
        if chains.detection is not None:
            chance = eviction(chains.detection, chains.constants, strength)
            cover, evicted = cover * (1 - chance), cells(chance)
        expectation_of = functools.partial(
            expected_harm, chains, cast.ravel(), budgets.ravel(), evicted, cells(cover)
        )
        if (table := loss_table(chains.losses, strength)) is None:
            return expectation_of(jnp.ones(())).reshape(*cast.shape, 1)
        loss = jnp.repeat(table.T, cast.shape[1], 0)[..., None]
        # One after the other, since XLA multiplies by one column far faster than by two.
        harms = jax.lax.map(
            lambda flag: expectation_of(jnp.where(flag, loss, 1)), np.array(as_loss)
        )
        return harms[..., 0].T.reshape(*cast.shape, -1)

    strength, budgets = strengths(overlap, episodes, portfolios), episodes.adversary_budget
    harm = in_blocks(block, CPU_EPISODES, episodes.adversaries, budgets, strength)
    return jnp.moveaxis(in_slots(chains, episodes, jnp.moveaxis(harm, -1, 0)), 0, -1)


def _win(episodes: Episode, breach: jax.Array) -> jax.Array:
    survives = 1 - jnp.minimum(breach, 1)
    if episodes.weight is not None:  # a power of 0 has no slope
        survives = jnp.maximum(survives, 1e-30) ** episodes.multiplicity
    return jnp.prod(survives, axis=1)


def mean_loss(episodes: Episode, loss: jax.Array) -> jax.Array:
    """Average the campaigns' losses [N, A] over each episode's adversaries, by their weights."""
    return jnp.sum(loss * episodes.multiplicity, axis=1) / episodes.multiplicity.sum(axis=1)


@JitWithBudgetCheck
def breach_probability(chains: Chains, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    """Return the chance [N, A] that each adversary breaches, or 0 in a slot that only pads.

    An adversary budget below 0 or above the chains' is an `InputError`. Under `jit` it gives NaN.
    """
    return jnp.minimum(_harm(chains, episodes, portfolios, False)[..., 0], 1)


@JitWithBudgetCheck
def win_probability(chains: Chains, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    """Return the chance [N] that no adversary of an episode breaches.

    An adversary budget below 0 or above the chains' is an `InputError`. Under `jit` it gives NaN.
    """
    return _win(episodes, breach_probability(chains, episodes, portfolios))


@JitWithBudgetCheck
def expected_loss(chains: Chains, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    """Return the expected loss [N] from one campaign, as a weighted mean over the adversaries.

    A plain breach loses 1.

    An adversary budget below 0 or above the chains' is an `InputError`. Under `jit` it gives NaN.
    """
    return mean_loss(episodes, _harm(chains, episodes, portfolios, True)[..., 0])


def win_and_loss(
    chains: Chains, episodes: Episode, portfolios: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Return the chance of winning and the expected loss, each [N]."""
    harm = _harm(chains, episodes, portfolios, False, True)
    return _win(episodes, harm[..., 0]), mean_loss(episodes, harm[..., -1])
