"""The paper's oracle: a knapsack over the blocks that each mitigation is expected to add."""

import functools

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.defence.exposure import Sites, response_sites, sites_of
from jaxsim.model.world import World
from jaxsim.search.knapsack import knapsack
from jaxsim.sim.defence import strength_of
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.gains import gains_of
from jaxsim.sim.types import Episode

Exposure = Sites | jax.Array | np.ndarray  # where nothing stands, each one's own blocks [G, M]


def exposure_of(model: Model, adversary_budget: int | str = 100) -> Exposure:
    """What the oracle knows of the adversaries."""
    c, budgets = model.offence, model.adversary_budgets(adversary_budget)
    attempts = c.attempts(budgets)
    if not model.rules.features.standing:
        return c.exposure(attempts, model.likelihood)
    stage = np.where(attempts.any(axis=0), 0, -1)
    if model.response:
        detection, constants = model.response[0], model.rules.constants
        return response_sites(c, model.likelihood, detection, constants, attempts, stage)
    return sites_of(model.likelihood, c.row, attempts, stage, 1)


def benefit(world: World, exposure: Exposure, episodes: Episode) -> jax.Array:
    """[N, M] the sum over adversaries and techniques of expected attempts times added EffCov.

    With response, a block counts by the loss that giving up spares, beside what is evicted or
    softened.
    """
    if isinstance(exposure, Sites):
        gains = gains_of(world, exposure, episodes)
        return gains.added if gains.relief is None else gains.added + gains.relief
    faced = episodes.multiplicity[..., None] * exposure[episodes.adversaries]
    return faced.sum(axis=1) * strength_of(episodes.maturity)


@functools.partial(jax.jit, static_argnames="capacity")
def oracle(world: World, exposure: Exposure, episodes: Episode, capacity: int) -> jax.Array:
    """Portfolios [N, M]."""
    values, costs = benefit(world, exposure, episodes), costs_of(world, episodes)
    return knapsack(values, costs, episodes.budget, capacity)
