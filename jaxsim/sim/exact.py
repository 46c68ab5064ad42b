"""Exact risk of many episodes, each with its own portfolio, under the default rules.

Shapes name N episodes of A adversaries, and the R contexts of `Chains`. The campaigns are sorted
into K groups of B lanes, which `reach.breach_chances` then follows.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.defence.exposure import BUNDLE
from jaxsim.model.defence.response import eviction
from jaxsim.schedule import in_blocks, in_separate_kernel, transposed
from jaxsim.sim.checks import JitWithBudgetCheck
from jaxsim.sim.defence import cover_table, loss_table, strengths
from jaxsim.sim.reach import Campaigns, breach_chances
from jaxsim.sim.types import Episode

CPU_EPISODES = 256  # at a time: enough that few lanes only pad, and few enough to stay in cache
LANES = 128  # in a group, at most
_VECTOR = 16  # floats in the widest vector of a CPU


class Harm(NamedTuple):
    """What each campaign is expected to do, as [N, A]."""

    breach: jax.Array  # the chance of one
    loss: jax.Array


def _grouped(price_list: jax.Array, lists: int) -> tuple[jax.Array, jax.Array]:
    """Sort C campaigns into groups that each pay by one of `lists` lists of prices.

    Return the campaign in each lane [K, B], and each campaign's place [C] among all the lanes.
    The first lane of a group pays by its list, but a lane that only pads repeats campaign 0.
    """
    count = len(price_list)
    lanes = min(LANES, math.ceil(count / (lists * _VECTOR)) * _VECTOR)
    groups = (count + lists * (lanes - 1)) // lanes
    is_member = price_list == jnp.arange(lists)[:, None]  # [lists, C]
    members_so_far = jnp.cumsum(is_member, axis=1, dtype=jnp.int32)
    room = -(-members_so_far[:, -1:] // lanes) * lanes
    place = jnp.sum(is_member * (jnp.cumsum(room, axis=0) - room + members_so_far - 1), axis=0)
    campaign = jnp.zeros(groups * lanes, int).at[place].set(jnp.arange(count), unique_indices=True)
    return campaign.reshape(groups, lanes), place


def _lanes_last(table: jax.Array, rows: jax.Array) -> jax.Array:
    """Return the `rows` [K, B] of a table [G, ...] as [K, ..., B]."""
    flat = table.reshape(len(table), -1)
    by_lane = in_separate_kernel(lambda t, r: take(t, r).swapaxes(1, 2).ravel(), flat, rows)
    return by_lane.reshape(len(rows), *table.shape[1:], -1)


def _bundle_part(table: jax.Array, rows: jax.Array, place: int) -> jax.Array:
    """Return `table[rows, place]` from a table [..., BUNDLE, J], in a form that XLA fuses."""
    return take(table.reshape(-1, table.shape[-1]), rows * BUNDLE + place)


def _breaches_by_context(
    chains: Chains, cast: jax.Array, budgets: jax.Array, strength: jax.Array
) -> jax.Array:
    """Return the chance [N, A, R] of a breach at each context, given `strength` [M, N]."""

    def by_column(chance: jax.Array) -> jax.Array:
        columns = in_separate_kernel(take, chance, chains.row)
        return transposed(columns).reshape(len(cast), *chains.weight.shape[1:])

    blocked, evicted = cover_table(chains.links, chains.overlap, strength), None
    if chains.detection is not None:
        chance = eviction(chains.detection, chains.constants, strength)
        blocked, evicted = blocked * (1 - chance), by_column(chance)
    blocked = by_column(blocked)

    def follow(campaign: jax.Array) -> jax.Array:
        """Return the chances [K, B, R] of the campaigns [K, B]."""
        adversary, episode = take(cast.ravel(), campaign), campaign // cast.shape[1]

        def pooled(chance: jax.Array) -> jax.Array:
            places = range(BUNDLE)
            weights = (_bundle_part(chains.weight, adversary, place) for place in places)
            chances = (_bundle_part(chance, episode, place) for place in places)
            bundles = jnp.asarray(sum(map(jnp.multiply, weights, chances)))
            cells = jnp.einsum("jc,kbj->kcb", chains.pooling, bundles, precision="highest")
            return cells.reshape(len(cells), *chains.mass.shape[1:], -1)

        campaigns = Campaigns(
            price_list=take(chains.price_list, adversary[:, 0]),
            budget=take(budgets.ravel(), campaign),
            first=_lanes_last(chains.first, adversary),
            onward=_lanes_last(chains.onward, adversary),
            mass=_lanes_last(chains.mass, adversary),
        )
        evictions = 0.0 if evicted is None else pooled(evicted)
        return breach_chances(chains, campaigns, evictions, pooled(blocked)).swapaxes(1, 2)

    campaign, place = _grouped(take(chains.price_list, cast.ravel()), len(chains.levels.spent))
    by_lane = in_blocks(follow, 1, campaign)
    return take(by_lane.reshape(campaign.size, -1), place).reshape(*cast.shape, -1)


def in_slots(chains: Chains, episodes: Episode, harm: jax.Array) -> jax.Array:
    """Return `harm` [..., N, A] with NaN for a budget that the chains lack, and 0 for padding."""
    budgets = episodes.adversary_budget
    covered = (budgets >= 0) & (budgets < chains.purse.shape[1])
    return jnp.where(episodes.present, jnp.where(covered, harm, jnp.nan), 0)


def _harm(chains: Chains, episodes: Episode, portfolios: jax.Array) -> Harm:
    def of_block(cast: jax.Array, budgets: jax.Array, strength: jax.Array) -> Harm:
        strength = transposed(strength)
        breaches = _breaches_by_context(chains, cast, budgets, strength)
        loss = loss_table(chains.losses, strength)
        losses = breaches if loss is None else breaches * loss.T[:, None]
        return Harm(breach=breaches.sum(axis=2), loss=losses.sum(axis=2))

    strength = strengths(chains.overlap, episodes, portfolios)
    cast, budgets = episodes.adversaries, episodes.adversary_budget
    harm = in_blocks(of_block, CPU_EPISODES, cast, budgets, strength)
    return jax.tree.map(lambda by_campaign: in_slots(chains, episodes, by_campaign), harm)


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
    return jnp.minimum(_harm(chains, episodes, portfolios).breach, 1)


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
    return mean_loss(episodes, _harm(chains, episodes, portfolios).loss)


def win_and_loss(
    chains: Chains, episodes: Episode, portfolios: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Return the chance of winning and the expected loss, each [N]."""
    harm = _harm(chains, episodes, portfolios)
    return _win(episodes, harm.breach), mean_loss(episodes, harm.loss)
