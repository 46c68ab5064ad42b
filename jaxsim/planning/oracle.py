"""The paper's oracle: a knapsack over the blocks that each mitigation is expected to add."""

import functools

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.exposure import Sites, sites_of
from jaxsim.model.world import World
from jaxsim.planning.knapsack import knapsack
from jaxsim.sim.defence import strength_of
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.gains import gains_of
from jaxsim.sim.types import Episode

Exposure = Sites | jax.Array | np.ndarray  # where nothing stands, each one's own blocks [G, M]


def exposure_of(model: Model, adversary_budget: int | str = 100) -> Exposure:
    """What the oracle knows of the adversaries."""
    c, budgets = model.campaigns, model.adversary_budgets(adversary_budget)
    if not model.rules.layered:
        return c.exposure(budgets)
    attempts = c.attempts(budgets)
    return sites_of(c.likelihood, c.row, attempts, np.where(attempts.any(axis=0), 0, -1), 1)


def benefit(world: World, exposure: Exposure, episodes: Episode) -> jax.Array:
    """[N, M] the sum over adversaries and techniques of expected attempts times added EffCov."""
    if isinstance(exposure, Sites):
        return gains_of(world, exposure, episodes).added
    faced = episodes.campaigns[..., None] * exposure[episodes.adversaries]
    return faced.sum(axis=1) * strength_of(episodes.maturity)


@functools.partial(jax.jit, static_argnames="capacity")
def oracle(world: World, exposure: Exposure, episodes: Episode, capacity: int) -> jax.Array:
    """Portfolios [N, M]."""
    values, costs = benefit(world, exposure, episodes), costs_of(world, episodes)
    return knapsack(values, costs, episodes.budget, capacity)
