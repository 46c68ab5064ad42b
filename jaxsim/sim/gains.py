"""What completing each mitigation would add to the standing defence, where adversaries try.

Shapes name N episodes, M mitigations and the C stages of a campaign. S sites and J bundles of links
are those of `Sites`: a site is a row of the likelihoods in one stage.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.defence.exposure import Sites
from jaxsim.model.defence.response import softened
from jaxsim.model.world import World
from jaxsim.schedule import in_blocks, in_separate_kernel, on_cpu, transposed
from jaxsim.sim.defence import pair_chances, row_totals, standing_strength, strength_of
from jaxsim.sim.types import Episode

CPU_EPISODES = 256  # at a time, so that a value for each link stays in cache


class Gains(NamedTuple):
    """Sums over an episode's adversaries of their unopposed attempts, in each of C stages."""

    attempts: jax.Array  # [N, C]
    blocked: jax.Array  # [N, C] by what is deployed
    added: jax.Array  # [N, C x M] more that are blocked once a mitigation is complete
    # Under rules with response, in unopposed losses:
    relief: jax.Array | None = None  # [N, M] more that is evicted or softened once one is complete
    outlook: jax.Array | None = None  # [N, 2] what is evicted now, and the loss as it is softened


def _sum_over_adversaries(table: jax.Array, episodes: Episode) -> jax.Array:
    """Sum the rows of `table` [adversaries, ...] over each episode's adversaries, as [..., N]."""
    rows = table.reshape(len(table), -1)
    slots = zip(episodes.adversaries.T, episodes.multiplicity.T, strict=True)
    total = sum(take(rows, adversary) * campaigns[:, None] for adversary, campaigns in slots)
    return transposed(jnp.asarray(total)).reshape(*table.shape[1:], -1)


def _sum_by_cell(pooling: jax.Array, by_bundle: jax.Array) -> jax.Array:
    """Return `pooling @ by_bundle`, where `pooling` has a single 1 for each bundle.

    A CPU adds the rows up faster than it multiplies. An accelerator would add them in any order.
    """
    if not on_cpu():
        return jnp.matmul(pooling, by_bundle, precision="highest")
    cell = pooling.argmax(axis=0)
    return jax.ops.segment_sum(by_bundle, cell, len(pooling), mode="promise_in_bounds")


def _relief_and_outlook(
    world: World, sites: Sites, episodes: Episode
) -> tuple[jax.Array, jax.Array]:
    """Return the two fields of `Gains` that come from eviction and from softer losses."""
    detection, losses, constants = world.detection, world.losses, world.constants
    assert detection is not None
    assert losses is not None
    standing = transposed(standing_strength(world.overlap, episodes))  # [M, N]
    rise = transposed(strength_of(episodes.maturity)) - standing
    ones = jnp.ones((1, standing.shape[1]))

    # Evictions are a sum over pairs of a sensor and a responder. The first of each kind stands for
    # what is seen, or answered, with nothing deployed.
    watched = constants.eviction * _sum_over_adversaries(sites.watched, episodes)
    off_hours = 1 - constants.office_hours
    sensing = jnp.vstack([constants.always_seen * ones, standing[detection.sensors]])
    responding = jnp.vstack(
        [constants.office_hours * ones, off_hours * standing[detection.responders]]
    )
    sensor_slopes = (watched * responding).sum(axis=1)
    responder_slopes = (watched * sensing[:, None]).sum(axis=0)

    loss = _sum_over_adversaries(sites.breaches, episodes) * softened(losses, standing)
    cut = losses.softens[..., None]
    softener_slopes = (loss[:, None] * cut / (1 - cut * standing[losses.softeners])).sum(axis=0)

    items = jnp.concatenate([detection.sensors, detection.responders, losses.softeners])
    item_slopes = jnp.vstack([sensor_slopes[1:], off_hours * responder_slopes[1:], softener_slopes])
    slopes = jnp.matmul(jax.nn.one_hot(items, len(standing)).T, item_slopes, precision="highest")
    evicted = (sensor_slopes * sensing).sum(axis=0)
    outlook = jnp.stack([evicted, loss.sum(axis=0)], axis=1)
    return transposed(slopes * rise), outlook


def gains_of(world: World, sites: Sites, episodes: Episode) -> Gains:
    """Return what each episode's defence blocks now, and what each mitigation would add to it."""
    links, overlap = world.links, world.overlap
    # The pair of each link, [BUNDLE, J]. Pair 0 pads.
    pairs = links.pair[sites.row[sites.site], sites.mitigation] * (sites.mitigation >= 0)

    def pooled(pooling: jax.Array, values: jax.Array) -> jax.Array:
        return transposed(jnp.matmul(pooling, values, precision="highest"))

    def pair_terms(strength: jax.Array) -> jax.Array:
        return overlap.term(pair_chances(links, transposed(strength)))

    def cover_once_complete(rise: jax.Array, total: jax.Array) -> jax.Array:
        """Return EffCov [BUNDLE x J, N] at each link's site, once its mitigation is complete."""
        site, pair = sites.site.ravel(), pairs.ravel()
        return overlap.eff_cov(overlap.combine(take(total, site), take(rise, pair)))

    def gains_in(block: Episode) -> Gains:
        attempts = _sum_over_adversaries(sites.attempts, block)  # [S, N]
        standing_terms = pair_terms(standing_strength(overlap, block))
        complete_terms = pair_terms(strength_of(block.maturity))
        total = in_separate_kernel(take, row_totals(links, overlap, standing_terms), sites.row)
        cover = overlap.eff_cov(total)
        rise = overlap.rise(standing_terms, complete_terms)
        covers_after = in_separate_kernel(cover_once_complete, rise, total)
        covers_after = covers_after.reshape(*sites.site.shape, -1)

        def added_blocks(site: jax.Array, pair: jax.Array, cover_after: jax.Array) -> jax.Array:
            return (cover_after - take(cover, site)) * take(attempts, site) * (pair > 0)[:, None]

        by_bundle = jnp.asarray(sum(map(added_blocks, sites.site, pairs, covers_after)))  # [J, N]
        gains = Gains(
            attempts=pooled(sites.stage, attempts),
            blocked=pooled(sites.stage, attempts * cover),
            added=transposed(_sum_by_cell(sites.pooling, by_bundle)),
        )
        if world.detection is None:
            return gains
        relief, outlook = _relief_and_outlook(world, sites, block)
        return gains._replace(relief=relief, outlook=outlook)

    return in_blocks(gains_in, CPU_EPISODES, episodes)
