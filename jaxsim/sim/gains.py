"""What completing each mitigation would add to the standing defence, where adversaries try."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.defence.exposure import Sites
from jaxsim.model.defence.response import softened
from jaxsim.model.world import World
from jaxsim.schedule import in_blocks, in_separate_kernel, transposed
from jaxsim.sim.defence import pair_chances, row_totals, standing_strength, strength_of
from jaxsim.sim.types import Episode

CPU_EPISODES = 128  # at a time, so that a value for each link stays in cache


class Gains(NamedTuple):
    """Sums over an episode's adversaries of their unopposed attempts, in each of C stages."""

    attempts: jax.Array  # [N, C]
    blocked: jax.Array  # [N, C] by what is deployed
    added: jax.Array  # [N, C x M] more that are blocked once a mitigation is complete
    # Under rules with response, in unopposed losses:
    relief: jax.Array | None = None  # [N, M] more that is evicted or softened once one is complete
    outlook: jax.Array | None = None  # [N, 2] what is evicted now, and the loss as it is softened


def _relief(world: World, sites: Sites, own: Episode) -> tuple[jax.Array, jax.Array]:
    detection, losses, c = world.detection, world.losses, world.constants
    assert detection is not None
    assert losses is not None

    def summed(table: jax.Array) -> jax.Array:
        """[..., N] over each episode's adversaries."""
        slots = zip(own.adversaries.T, own.multiplicity.T, strict=True)
        total = sum(take(table.reshape(len(table), -1), g) * here[:, None] for g, here in slots)
        return transposed(jnp.asarray(total)).reshape(*table.shape[1:], -1)

    now = transposed(standing_strength(world.overlap, own))
    rise, ones = transposed(strength_of(own.maturity)) - now, jnp.ones((1, now.shape[1]))
    watched, night = c.eviction * summed(sites.watched), 1 - c.office_hours
    seen = jnp.vstack([c.always_seen * ones, now[detection.sensors]])
    answered = jnp.vstack([c.office_hours * ones, night * now[detection.responders]])
    by_sensor, by_responder = (
        (watched * answered).sum(axis=1),
        (watched * seen[:, None]).sum(axis=0),
    )
    loss, cut = summed(sites.breaches) * softened(losses, now), losses.softens[..., None]
    by_softener = (loss[:, None] * cut / (1 - cut * now[losses.softeners])).sum(axis=0)
    items = jnp.concatenate([detection.sensors, detection.responders, losses.softeners])
    slopes = jnp.vstack([by_sensor[1:], night * by_responder[1:], by_softener])
    slope = jnp.matmul(jax.nn.one_hot(items, len(now)).T, slopes, precision="highest")
    outlook = jnp.stack([(by_sensor * seen).sum(axis=0), loss.sum(axis=0)], axis=1)
    return transposed(slope * rise), outlook


def gains_of(world: World, sites: Sites, episodes: Episode) -> Gains:
    links, overlap = world.links, world.overlap
    pairs = links.pair[sites.row[sites.site], sites.mitigation] * (sites.mitigation >= 0)

    def pooled(pooling: jax.Array, values: jax.Array) -> jax.Array:
        return transposed(jnp.matmul(pooling, values, precision="highest"))

    def completed(rise: jax.Array, total: jax.Array) -> jax.Array:
        """[BUNDLE x J, N] EffCov at each link's site, once its mitigation is complete."""
        site, pair = sites.site.ravel(), pairs.ravel()
        return overlap.eff_cov(overlap.combine(take(total, site), take(rise, pair)))

    def block(own: Episode) -> Gains:
        slots = zip(own.adversaries.T, own.multiplicity.T, strict=True)
        attempts = sum(take(sites.attempts, g) * here[:, None] for g, here in slots)
        attempts = transposed(jnp.asarray(attempts))  # [S, N]
        now, complete = (
            overlap.term(pair_chances(links, transposed(strength)))
            for strength in (standing_strength(overlap, own), strength_of(own.maturity))
        )
        total = take(row_totals(links, overlap, now), sites.row)
        cover, rise = overlap.eff_cov(total), overlap.rise(now, complete)

        after = in_separate_kernel(completed, rise, total).reshape(*sites.site.shape, -1)

        def added(site: jax.Array, pair: jax.Array, after: jax.Array) -> jax.Array:
            return (after - take(cover, site)) * take(attempts, site) * (pair > 0)[:, None]

        bundles = jnp.asarray(sum(map(added, sites.site, pairs, after)))  # [J, N]
        return Gains(
            pooled(sites.stage, attempts),
            pooled(sites.stage, attempts * cover),
            pooled(sites.pooling, bundles),
            *(_relief(world, sites, own) if world.detection else ()),
        )

    return in_blocks(block, CPU_EPISODES, episodes)
