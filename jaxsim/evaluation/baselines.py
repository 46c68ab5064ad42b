"""The one table of baselines, from which `jaxsim.policies` and every evaluation get them.

N is the number of episodes, and M the number of mitigations.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from jaxsim import devices
from jaxsim.agent.networks import initial_weights
from jaxsim.agent.policy import Agent, act
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.exact import PART, in_parts
from jaxsim.evaluation.searches import Searcher
from jaxsim.limits import NODE_LIMIT
from jaxsim.model.build import Model
from jaxsim.model.chains import Chains, chains_of
from jaxsim.model.costs import budget_units
from jaxsim.model.world import World
from jaxsim.schedule import Static
from jaxsim.search.batched_greedy import greedy_roadmaps
from jaxsim.search.knapsack import capacity_for
from jaxsim.search.oracle import Exposure, exposure_of, oracle
from jaxsim.search.picking import in_order, random_portfolios
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.checks import check_budgets_covered
from jaxsim.sim.episodes import TRAINING
from jaxsim.sim.exact import win_and_loss

_RANKING_EPISODES = 64  # on which the fixed ranking is found

# A policy in its public form: `choose(key, episodes)` returns portfolios [N, M], or over several
# cycles roadmaps [N, cycles, M].
Choose = Callable[[jax.Array, Episode], Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Ingredients:
    """What baselines are built from. Each reads only the fields that it needs."""

    model: Model
    adversary_budget: int | str = 100
    largest_budget: float | None = None  # if it is None, the oracle reads it from the episodes
    agent: Agent | None = None
    cycles: int = 1
    node_limit: int = NODE_LIMIT
    on_solved: Callable[[int], None] = lambda count: None  # is told of finished searches

    @functools.cached_property
    def searcher(self) -> Searcher:
        """The searcher that finds the optimum, and keeps count of its proofs."""
        return Searcher(self.model, self.adversary_budget, self.cycles, self.on_solved)


def fixed_ranking(model: Model, adversary_budget: int | str = 100) -> np.ndarray:
    """Return each work item's mean gain for its cost [M], when it is the only one bought.

    The mean is over training episodes, which are never evaluated.
    """
    setting = Setting.near(model, adversary_budget=adversary_budget)
    block = next(sampled_blocks(model, setting, _RANKING_EPISODES, 0, stream=TRAINING))
    width = len(model.mitigations)
    # Every episode is scored M + 1 times: with each item alone, and last with nothing.
    episodes = jax.tree.map(
        lambda array: np.repeat(array[:_RANKING_EPISODES], width + 1, axis=0),
        devices.to_host(block.episodes),
    )
    portfolios = np.tile(np.eye(width + 1, width, dtype=bool), (_RANKING_EPISODES, 1))
    chains = devices.place(chains_of(model, adversary_budget), devices.mesh_of())
    _, loss = in_parts(win_and_loss, PART, (chains,), episodes, portfolios[:, None])
    loss = loss.reshape(-1, width + 1)
    gains = loss[:, -1:] - loss[:, :-1]
    costs = np.asarray(jax.jit(costs_of)(model.world, episodes), float)
    return gains.mean(axis=0) / costs.mean(axis=0)


def _choose_nothing(key: jax.Array, episodes: Episode) -> jax.Array:
    return jnp.zeros(episodes.maturity.shape, bool)


@jax.jit
def _choose_at_random(world: World, key: jax.Array, episodes: Episode) -> jax.Array:
    """Fill portfolios in a random order, from one key for all episodes or from one for each."""
    is_one_key = jax.random.key_data(key).ndim == 1
    keys = jax.random.split(key, len(episodes.budget)) if is_one_key else key
    return random_portfolios(keys, costs_of(world, episodes), episodes.budget)


@jax.jit
def _choose_by_ranking(
    world: World, ranking: jax.Array, key: jax.Array, episodes: Episode
) -> jax.Array:
    scores = jnp.broadcast_to(ranking, episodes.maturity.shape)
    return in_order(scores, costs_of(world, episodes), episodes.budget)


def _choose_by_knapsack(
    world: World, exposure: Exposure, capacity: Static | None, key: jax.Array, episodes: Episode
) -> jax.Array:
    size = capacity_for(int(episodes.budget.max())) if capacity is None else int(capacity)
    return oracle(world, exposure, episodes, size)


def _choose_by_agent(world: World, agent: Agent, key: jax.Array, episodes: Episode) -> jax.Array:
    return act(agent, world, episodes)


def _choose_greedily(
    world: World, chains: Chains, cycles: Static, key: jax.Array, episodes: Episode
) -> jax.Array:
    check_budgets_covered(chains, episodes)
    roadmaps = greedy_roadmaps(chains, episodes, costs_of(world, episodes), int(cycles))
    return roadmaps if cycles > 1 else roadmaps[:, 0]


def _none(given: Ingredients) -> Choose:
    if given.cycles == 1:
        return Partial(_choose_nothing)
    roadmap_shape = given.cycles, len(given.model.mitigations)
    return lambda key, episodes: np.zeros((len(episodes.budget), *roadmap_shape), bool)


def _random(given: Ingredients) -> Choose:
    return Partial(_choose_at_random, given.model.world)


def _fixed(given: Ingredients) -> Choose:
    ranking = fixed_ranking(given.model, given.adversary_budget)
    return Partial(_choose_by_ranking, given.model.world, ranking)


def _oracle(given: Ingredients) -> Choose:
    exposure = exposure_of(given.model, given.adversary_budget)
    capacity = None
    if given.largest_budget is not None:
        capacity = Static(capacity_for(budget_units(given.largest_budget)))
    return Partial(_choose_by_knapsack, given.model.world, exposure, capacity)


def _untrained(given: Ingredients) -> Choose:
    assert given.agent is not None
    architecture = given.agent.architecture
    weights = initial_weights(architecture, jax.random.key(0))
    return Partial(_choose_by_agent, given.model.world, Agent(architecture, weights))


def _dqn(given: Ingredients) -> Choose:
    return Partial(_choose_by_agent, given.model.world, given.agent)


def _greedy(given: Ingredients) -> Choose:
    chains = chains_of(given.model, given.adversary_budget)
    return Partial(_choose_greedily, given.model.world, chains, Static(given.cycles))


def _optimum(given: Ingredients) -> Choose:
    return functools.partial(given.searcher.optimum, node_limit=given.node_limit)


# How to build each baseline, in the order of an evaluation's rows. One that is built as a
# `Partial` is a pytree of its tables, so an evaluation can run it on all devices. The others run
# on the host.
BASELINES: dict[str, Callable[[Ingredients], Choose]] = {
    "none": _none,
    "random": _random,
    "fixed": _fixed,
    "oracle": _oracle,
    "untrained": _untrained,
    "dqn": _dqn,
    "greedy": _greedy,
    "optimum": _optimum,
}
