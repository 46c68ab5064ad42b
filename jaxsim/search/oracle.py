"""The paper's oracle: a knapsack over the blocks that each mitigation is expected to add."""

import functools

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.defence.exposure import Sites, response_sites, sites_of
from jaxsim.model.world import World
from jaxsim.search.knapsack import best_subsets
from jaxsim.sim.defence import strength_of
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.gains import gains_of
from jaxsim.sim.types import Episode

# Under rules in which nothing is deployed before the plan, it is a table [G, M] of the blocks that
# each mitigation is expected to make against each adversary.
Exposure = Sites | jax.Array | np.ndarray


def exposure_of(model: Model, adversary_budget: int | str = 100) -> Exposure:
    """What the oracle knows of the adversaries: where each would try if nothing opposed it."""
    offence = model.offence
    attempts = offence.attempts(model.adversary_budgets(adversary_budget))
    if not model.rules.features.standing:
        return offence.exposure(attempts, model.likelihood)
    stage = np.where(attempts.any(axis=0), 0, -1)
    if model.response:
        detection, constants = model.response[0], model.rules.constants
        return response_sites(offence, model.likelihood, detection, constants, attempts, stage)
    return sites_of(model.likelihood, offence.row, attempts, stage, 1)


def benefit(world: World, exposure: Exposure, episodes: Episode) -> jax.Array:
    """[N, M] the number of blocks that each mitigation alone is expected to add.

    Under rules with response, a block counts by the loss that it spares if the adversary gives up.
    The loss that an item would evict or soften is then added.
    """
    if isinstance(exposure, Sites):
        gains = gains_of(world, exposure, episodes)
        return gains.added if gains.relief is None else gains.added + gains.relief
    faced = episodes.multiplicity[..., None] * exposure[episodes.adversaries]
    return faced.sum(axis=1) * strength_of(episodes.maturity)


@functools.partial(jax.jit, static_argnames="capacity")
def oracle(world: World, exposure: Exposure, episodes: Episode, capacity: int) -> jax.Array:
    """[N, M] the affordable portfolios with the highest sums of `benefit`."""
    values, costs = benefit(world, exposure, episodes), costs_of(world, episodes)
    return best_subsets(values, costs, episodes.budget, capacity)
