"""A trained defender, and how it acts."""

import functools
from dataclasses import dataclass, field
from typing import Any

import jax
from flax import nnx

from jaxsim.agent.networks import Architecture, Network, make_network
from jaxsim.agent.selection import Scorer, select
from jaxsim.model.world import World
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.types import Episode


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Agent:
    architecture: Architecture = field(metadata={"static": True})
    weights: Any

    def scorer(self, world: World, episodes: Episode, costs: jax.Array) -> Scorer:
        network = nnx.merge(blueprint(self.architecture)[0], self.weights)
        return network.scorer(world, episodes, costs)


@functools.cache
def blueprint(architecture: Architecture) -> tuple[nnx.GraphDef[Network], Any]:
    """The network's structure, and the shapes of its weights."""
    return nnx.split(nnx.eval_shape(lambda: make_network(architecture, jax.random.key(0))))


def initial_weights(architecture: Architecture, key: jax.Array) -> Any:
    return nnx.state(make_network(architecture, key))


@jax.jit
def act(agent: Agent, world: World, episodes: Episode) -> jax.Array:
    """Greedy portfolios [N, M]."""
    costs = costs_of(world, episodes)
    return select(agent.scorer(world, episodes, costs), costs, episodes.budget).portfolio
