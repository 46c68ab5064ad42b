"""What completing each mitigation would add to the standing defence, where adversaries try."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.exposure import Sites
from jaxsim.model.world import World
from jaxsim.schedule import apart, in_blocks, turned
from jaxsim.sim.defence import pair_chances, row_totals, standing_strength, strength_of
from jaxsim.sim.types import Episode

CPU_EPISODES = 128  # at a time, so that a value for each link stays in cache


class Gains(NamedTuple):
    """Sums over an episode's adversaries of their unopposed attempts, in each of C stages."""

    attempts: jax.Array  # [N, C]
    blocked: jax.Array  # [N, C] by what is deployed
    added: jax.Array  # [N, C x M] more that are blocked once a mitigation is complete


def gains_of(world: World, sites: Sites, episodes: Episode) -> Gains:
    links, overlap = world.links, world.overlap

    def pooled(pooling: jax.Array, values: jax.Array) -> jax.Array:
        return turned(jnp.matmul(pooling, values, precision="highest"))

    def completed(rise: jax.Array, total: jax.Array) -> jax.Array:
        """[BUNDLE x J, N] EffCov at each link's site, once its mitigation is complete."""
        site, pair = sites.site.ravel(), sites.pair.ravel()
        return overlap.eff_cov(overlap.combine(take(total, site), take(rise, pair)))

    def block(own: Episode) -> Gains:
        slots = zip(own.adversaries.T, own.campaigns.T, strict=True)
        attempts = sum(take(sites.attempts, g) * here[:, None] for g, here in slots)
        attempts = turned(jnp.asarray(attempts))  # [S, N]
        now, complete = (
            overlap.term(pair_chances(links, turned(strength)))
            for strength in (standing_strength(overlap, own), strength_of(own.maturity))
        )
        total = take(row_totals(links, overlap, now), sites.row)
        cover, rise = overlap.eff_cov(total), overlap.rise(now, complete)

        after = apart(completed, rise, total).reshape(*sites.site.shape, -1)

        def added(site: jax.Array, pair: jax.Array, after: jax.Array) -> jax.Array:
            return (after - take(cover, site)) * take(attempts, site) * (pair > 0)[:, None]

        bundles = jnp.asarray(sum(map(added, sites.site, sites.pair, after)))  # [J, N]
        return Gains(
            pooled(sites.stage, attempts),
            pooled(sites.stage, attempts * cover),
            pooled(sites.pooling, bundles),
        )

    return in_blocks(block, CPU_EPISODES, episodes)
