"""What the default agent sees of an episode. Nothing in it is learned, so replay can store it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.knowledge.ratings import LEVELS
from jaxsim.model.build import STAGES
from jaxsim.model.world import World
from jaxsim.sim.gains import gains_of
from jaxsim.sim.types import Episode

SUMMARY = 2 * STAGES + len(LEVELS) + 1
# By the kind of network, the kinds of gain that it sees, and the length of its summary.
SIGHTS = {"layered": (STAGES, SUMMARY), "responding": (STAGES + 1, SUMMARY + 2)}


class Sight(NamedTuple):
    """Means over the adversaries, so that their order and number do not matter."""

    added: jax.Array  # [N, kinds x M] what completing each mitigation adds: blocks, then relief
    summary: jax.Array  # [N, ...] attempts, the share blocked, sophistication and resources
    costs: jax.Array  # [N, M]
    budget: jax.Array  # [N]
    present: jax.Array  # [N, A]


def sight_of(world: World, episodes: Episode, costs: jax.Array) -> Sight:
    assert world.sites is not None
    gains, present = gains_of(world, world.sites, episodes), episodes.present
    count = jnp.maximum(present.sum(axis=1, keepdims=True), 1)
    level = world.sophistication[episodes.adversaries]
    traits = [*(level == i for i in range(len(LEVELS))), episodes.adversary_budget / 100]
    totals = [jnp.sum(trait * episodes.multiplicity, axis=1) for trait in traits]
    blocked = gains.blocked / jnp.maximum(gains.attempts, 1e-9)
    summary = [4 * gains.attempts / count, 2 * blocked, jnp.stack(totals, axis=1) / count]
    added = gains.added
    if gains.relief is not None and gains.outlook is not None:
        added, summary = jnp.hstack([added, gains.relief]), [*summary, 4 * gains.outlook / count]
    return Sight(added / count, jnp.hstack(summary), costs, episodes.budget, present)
