"""What the default agent sees of an episode.

No learned weight goes into it, so it stays valid in the replay buffer. A stage is one of the three
parts of a campaign: the way in, the steps between, and the objective.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.knowledge.ratings import LEVELS
from jaxsim.model.build import STAGES
from jaxsim.model.world import World
from jaxsim.sim.gains import gains_of
from jaxsim.sim.types import Episode

# The length of a summary: two numbers for each stage, one for each sophistication, and the budget.
SUMMARY = 2 * STAGES + len(LEVELS) + 1
# For each kind of network: how many kinds of gain it sees, and the length of its summary. Both see
# the blocks that a mitigation adds in each stage. "responding" also sees what it adds in evictions
# and softer losses, and its summary has the present level of those two.
SIGHTS = {"layered": (STAGES, SUMMARY), "responding": (STAGES + 1, SUMMARY + 2)}


class Sight(NamedTuple):
    """What the agent sees of N episodes, each with M mitigations and room for A adversaries.

    It holds means over the adversaries, so that their order and number do not matter.
    """

    added: jax.Array  # [N, kinds x M] each kind of gain in SIGHTS from completing each mitigation
    summary: jax.Array  # [N, ...] attempts, the share blocked, sophistication and resources
    costs: jax.Array  # [N, M]
    budget: jax.Array  # [N]
    present: jax.Array  # [N, A]


def sight_of(world: World, episodes: Episode, costs: jax.Array) -> Sight:
    """Return what the agent sees of the episodes, whose mitigations have these `costs` [N, M]."""
    assert world.sites is not None
    gains = gains_of(world, world.sites, episodes)
    adversary_count = jnp.maximum(episodes.present.sum(axis=1, keepdims=True), 1)
    sophistication = world.sophistication[episodes.adversaries]
    traits = [sophistication == level for level in range(len(LEVELS))]
    traits.append(episodes.adversary_budget / 100)
    trait_totals = [jnp.sum(trait * episodes.multiplicity, axis=1) for trait in traits]
    blocked_share = gains.blocked / jnp.maximum(gains.attempts, 1e-9)
    # The factors 4 and 2 only scale the network's inputs.
    summary = [
        4 * gains.attempts / adversary_count,
        2 * blocked_share,
        jnp.stack(trait_totals, axis=1) / adversary_count,
    ]
    added = gains.added
    if gains.relief is not None and gains.outlook is not None:
        added = jnp.hstack([added, gains.relief])
        summary.append(4 * gains.outlook / adversary_count)
    return Sight(
        added=added / adversary_count,
        summary=jnp.hstack(summary),
        costs=costs,
        budget=episodes.budget,
        present=episodes.present,
    )
