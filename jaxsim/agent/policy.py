"""A trained defender, and how it acts.

Flax is slow to import, so it is imported only to trace a network. A plan whose compiled programs
are cached traces nothing.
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

CPU_EPISODES = 256  # how many episodes choose together on a CPU

Observed = Episode | Sight  # what a network reads


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Agent:
    architecture: Architecture = field(metadata={"static": True})
    weights: Any  # Flax's state, or plain arrays by name

    def built(self, place: Path | str = "the agent") -> "Agent":
        """Return the agent with its weights as Flax's state, if they are still plain arrays.

        If the arrays do not fit the architecture, the error names `place` as their source.
        """
        from jaxsim.agent.networks import blueprint

        if not isinstance(self.weights, dict):
            return self
        _, template = blueprint(self.architecture)
        return Agent(self.architecture, restored(template, self.weights, place))

    def scorer(self, world: World, observation: Observed, costs: jax.Array) -> Scorer:
        """Return the function that gives Q-values [N, M] for N episodes and M mitigations."""
        from jaxsim.agent.networks import LayeredNetwork, network_with

        network = network_with(self.architecture, self.built().weights)
        if isinstance(network, LayeredNetwork):
            if not isinstance(observation, Sight):
                observation = sight_of(world, observation, costs)
            return network.scorer(observation)
        assert isinstance(observation, Episode)
        return network.scorer(world, observation, costs)


def observe(architecture: Architecture, world: World, episodes: Episode) -> Observed:
    """Return what a network of this architecture reads of the episodes."""
    if not architecture.sighted:
        return episodes
    return sight_of(world, episodes, costs_of(world, episodes))


def costs_in(world: World, observation: Observed) -> jax.Array:
    """Return each mitigation's cost [N, M] in the observed episodes."""
    return observation.costs if isinstance(observation, Sight) else costs_of(world, observation)


def choose(
    agent: Agent, world: World, observation: Observed, exploration: Exploration | None = None
) -> Selection:
    """Let the agent pick mitigations in each episode, until nothing more is affordable."""

    def choose_in_block(block: Observed, keys: jax.Array | None) -> Selection:
        costs = costs_in(world, block)
        block_exploration = exploration and exploration._replace(key=keys)  # type: ignore[arg-type]
        return select(agent.scorer(world, block, costs), costs, block.budget, block_exploration)

    keys = exploration.key if exploration else None
    if not isinstance(observation, Sight):
        return choose_in_block(observation, keys)
    # A block loops until its last episode has spent its budget. So episodes are grouped by a rough
    # measure of how many picks they can afford.
    affordable_picks = observation.budget * jnp.sum(1 / observation.costs, axis=1)
    return in_blocks_by(choose_in_block, CPU_EPISODES, affordable_picks, observation, keys)


@jax.jit
def act(agent: Agent, world: World, episodes: Episode) -> jax.Array:
    """Return the portfolios [N, M] that the agent picks with no exploration."""
    return choose(agent, world, observe(agent.architecture, world, episodes)).portfolio
