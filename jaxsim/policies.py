"""The shipped policies. Each function here gives one, as `choose(key, episodes) -> [N, M]`.

`none`, `random`, `fixed`, `untrained` and `dqn` work under `jit`. The others read the episodes.
"""

import functools
from pathlib import Path

import jax
import jax.numpy as jnp

from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint
from jaxsim.agent.networks import initial_weights
from jaxsim.agent.policy import Agent, act
from jaxsim.evaluation.policies import Choose, fixed_ranking, ranked
from jaxsim.evaluation.searches import Searcher
from jaxsim.limits import NODE_LIMIT
from jaxsim.model.build import Model
from jaxsim.search import oracle as heuristic
from jaxsim.search.knapsack import capacity_for
from jaxsim.search.picking import random_portfolios
from jaxsim.sim import Episode, costs_of

__all__ = ["dqn", "fixed", "greedy", "none", "optimum", "oracle", "random", "untrained"]


def none(model: Model) -> Choose:
    return lambda key, episodes: jnp.zeros((len(episodes.budget), len(model.mitigations)), bool)


def random(model: Model) -> Choose:
    """Work items in a random order, each taken if it still fits."""

    def choose(key: jax.Array, episodes: Episode) -> jax.Array:
        keys = jax.random.split(key, len(episodes.budget))
        return random_portfolios(keys, costs_of(model.world, episodes), episodes.budget)

    return jax.jit(choose)


def fixed(model: Model, adversary_budget: int | str = 100) -> Choose:
    """One ranking for every organisation, by the mean gain for the cost."""
    ranking = fixed_ranking(model, adversary_budget)
    return jax.jit(lambda key, episodes: ranked(model.world, ranking, episodes))


def oracle(model: Model, adversary_budget: int | str = 100) -> Choose:
    """The paper's heuristic: a knapsack over what each work item would add alone."""
    exposure = heuristic.exposure_of(model, adversary_budget)
    return lambda key, episodes: heuristic.oracle(
        model.world, exposure, episodes, capacity_for(int(episodes.budget.max()))
    )


def dqn(model: Model, checkpoint: Path | str | None = None) -> Choose:
    """By default the shipped one."""
    agent = load_checkpoint(checkpoint or shipped_checkpoint(model)).agent_for(model)
    return lambda key, episodes: act(agent, model.world, episodes)


def untrained(model: Model) -> Choose:
    """The shipped DQN's network with fresh weights, which shows what its features alone give."""
    shape = load_checkpoint(shipped_checkpoint(model)).agent.architecture
    agent = Agent(shape, initial_weights(shape, jax.random.key(0)))
    return lambda key, episodes: act(agent, model.world, episodes)


def greedy(model: Model, adversary_budget: int | str = 100, cycles: int = 1) -> Choose:
    """On exact risk: the better of picking by gain, and by gain for the cost."""
    return Searcher(model, adversary_budget, cycles).greedy


def optimum(
    model: Model, adversary_budget: int | str = 100, cycles: int = 1, node_limit: int = NODE_LIMIT
) -> Choose:
    """By branch and bound, and over several cycles by the roadmap search."""
    return functools.partial(
        Searcher(model, adversary_budget, cycles).optimum, node_limit=node_limit
    )
