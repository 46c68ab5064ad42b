"""A trained defender, and how it acts."""

import functools
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from flax import nnx

from jaxsim.agent.layered import LayeredNetwork
from jaxsim.agent.networks import Architecture, Network, make_network
from jaxsim.agent.selection import Exploration, Scorer, Selection, select
from jaxsim.agent.sight import Sight, sight_of
from jaxsim.model.world import World
from jaxsim.schedule import in_blocks_by
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.types import Episode

CPU_EPISODES = 256  # that choose together

Seen = Episode | Sight  # what a network reads


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Agent:
    architecture: Architecture = field(metadata={"static": True})
    weights: Any

    def scorer(self, world: World, seen: Seen, costs: jax.Array) -> Scorer:
        network = nnx.merge(blueprint(self.architecture)[0], self.weights)
        if isinstance(network, LayeredNetwork):
            return network.scorer(seen if isinstance(seen, Sight) else sight_of(world, seen, costs))
        assert isinstance(seen, Episode)
        return network.scorer(world, seen, costs)


def observe(architecture: Architecture, world: World, episodes: Episode) -> Seen:
    if not architecture.sighted:
        return episodes
    return sight_of(world, episodes, costs_of(world, episodes))


def costs_in(world: World, seen: Seen) -> jax.Array:
    return seen.costs if isinstance(seen, Sight) else costs_of(world, seen)


def choose(
    agent: Agent, world: World, seen: Seen, exploration: Exploration | None = None
) -> Selection:
    def block(own: Seen, keys: jax.Array | None) -> Selection:
        costs, how = costs_in(world, own), exploration and exploration._replace(key=keys)  # type: ignore[arg-type]
        return select(agent.scorer(world, own, costs), costs, own.budget, how)

    keys = exploration.key if exploration else None
    if not isinstance(seen, Sight):
        return block(seen, keys)
    # Episodes that afford about as many picks end their choosing together.
    picks = seen.budget * jnp.sum(1 / seen.costs, axis=1)
    return in_blocks_by(block, CPU_EPISODES, picks, seen, keys)


@functools.cache
def blueprint(architecture: Architecture) -> tuple[nnx.GraphDef[Network], Any]:
    """The network's structure, and the shapes of its weights."""
    return nnx.split(nnx.eval_shape(lambda: make_network(architecture, jax.random.key(0))))


def initial_weights(architecture: Architecture, key: jax.Array) -> Any:
    return nnx.state(make_network(architecture, key))


@jax.jit
def act(agent: Agent, world: World, episodes: Episode) -> jax.Array:
    """Greedy portfolios [N, M]."""
    return choose(agent, world, observe(agent.architecture, world, episodes)).portfolio
