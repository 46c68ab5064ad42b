"""The paper's oracle: a knapsack over each mitigation's expected number of blocks."""

import jax
import jax.numpy as jnp

from jaxsim.model.world import World
from jaxsim.planning.knapsack import knapsack
from jaxsim.sim.attempt import strength_of
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.types import Episode


def benefit(exposure: jax.Array, episodes: Episode) -> jax.Array:
    """[N, M] the sum of w(a, t) p(a, t, m), from `Campaigns.exposure` [G, M]."""
    faced = jnp.where(episodes.present[..., None], exposure[episodes.adversaries], 0)
    return faced.sum(axis=1) * strength_of(episodes.maturity)


def oracle(world: World, exposure: jax.Array, episodes: Episode, capacity: int) -> jax.Array:
    """Portfolios [N, M]."""
    values, costs = benefit(exposure, episodes), costs_of(world, episodes)
    return knapsack(values, costs, episodes.budget, capacity)
