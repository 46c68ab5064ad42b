"""A trained defender, and how it acts.

Flax is imported only to trace a network. It took a fifth of a warm plan, which traces nothing.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.agent.architecture import Architecture
from jaxsim.agent.sight import Sight, sight_of
from jaxsim.agent.storage import restored
from jaxsim.model.world import World
from jaxsim.schedule import in_blocks_by
from jaxsim.search.picking import Exploration, Scorer, Selection, select
from jaxsim.sim.episodes import costs_of
from jaxsim.sim.types import Episode

CPU_EPISODES = 256  # that choose together

Seen = Episode | Sight  # what a network reads


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Agent:
    architecture: Architecture = field(metadata={"static": True})
    weights: Any  # Flax's state, or plain arrays by name

    def built(self, place: Path | str = "the agent") -> "Agent":
        """With Flax's state as its weights."""
        from jaxsim.agent.networks import blueprint

        if not isinstance(self.weights, dict):
            return self
        template = blueprint(self.architecture)[1]
        return Agent(self.architecture, restored(template, self.weights, place))

    def scorer(self, world: World, seen: Seen, costs: jax.Array) -> Scorer:
        from jaxsim.agent.networks import LayeredNetwork, network_with

        network = network_with(self.architecture, self.built().weights)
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


@jax.jit
def act(agent: Agent, world: World, episodes: Episode) -> jax.Array:
    """Greedy portfolios [N, M]."""
    return choose(agent, world, observe(agent.architecture, world, episodes)).portfolio
