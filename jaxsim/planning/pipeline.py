"""The paper's pipeline: the DQN's root portfolio, beam search, candidate values, the knapsack."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np

from jaxsim.agent.policy import Agent
from jaxsim.agent.selection import select
from jaxsim.model.world import World
from jaxsim.planning.case import NO_MITIGATION, Case
from jaxsim.planning.knapsack import capacity_for, knapsack
from jaxsim.planning.reconstruction import Route, searched_routes
from jaxsim.sim.types import Episode

ROOT_BUDGET = 2  # times the plan's, so that the knapsack has a real choice
VALUE_WEIGHTS = (0.5, 0.3, 0.2)  # of remediation likelihood, path score and occurrence


@dataclass(frozen=True)
class Pipeline:
    root: np.ndarray  # [M]
    values: np.ndarray  # [M] above 0 for the candidates
    portfolio: np.ndarray  # [M]


@jax.jit
def _root(
    agent: Agent, world: World, episode: Episode, costs: jax.Array, in_place: jax.Array
) -> jax.Array:
    episodes, costs = jax.tree.map(lambda x: x[None], (episode, costs))
    score = agent.scorer(world, episodes, costs)
    chosen = select(lambda p, left: score(p | in_place, left), costs, ROOT_BUDGET * episodes.budget)
    return chosen.portfolio[0]


def candidate_values(
    routes: Sequence[Route], cover: np.ndarray, acting: np.ndarray, width: int
) -> np.ndarray:
    """[3, M] mean chance of a block, the summed score of its paths, and log(1 + occurrences)."""
    chance, support, count = np.zeros((3, width))
    for route in routes:
        own, blocks = acting[route.adversary, route.tokens], cover[route.adversary, route.tokens]
        acts = own != NO_MITIGATION
        np.add.at(chance, own[acts], blocks[acts])
        np.add.at(count, own[acts], 1)
        support[own[acts]] += max(route.score, 0)  # once for each path
    return np.array([chance / np.maximum(count, 1), support, np.log1p(count)])


def run_pipeline(case: Case, agent: Agent) -> Pipeline:
    root = np.asarray(_root(agent, case.model.world, case.episode, case.costs, case.in_place))
    cover, acting = case.defence(root)
    parts = candidate_values(searched_routes(case, cover), cover, acting, len(root)) * root
    largest = parts.max(axis=1, keepdims=True)
    values = np.array(VALUE_WEIGHTS) @ (parts / np.where(largest > 0, largest, 1))
    budget = np.array([case.budget])
    chosen = knapsack(values[None], case.costs[None], budget, capacity_for(case.budget))
    return Pipeline(root, values, np.asarray(chosen)[0])
