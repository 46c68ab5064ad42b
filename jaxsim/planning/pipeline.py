"""The paper's pipeline: the DQN's root portfolio, beam search, candidate values, the knapsack."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.agent.policy import Agent
from jaxsim.agent.selection import select
from jaxsim.model.world import World
from jaxsim.planning.case import Case
from jaxsim.planning.cover import Cover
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
    if agent.architecture.kind == "layered":  # it sees what is in place as deployed
        in_place = jnp.zeros_like(in_place)
    chosen = select(lambda p, left: score(p | in_place, left), costs, ROOT_BUDGET * episodes.budget)
    return chosen.portfolio[0]


def candidate_values(routes: Sequence[Route], cover: Cover, campaigns: np.ndarray) -> np.ndarray:
    """[3, M] mean chance of a block that it adds, its paths' scores, and log(1 + occurrences).

    A path counts as often as its adversary does, by `campaigns` [A].
    """
    chance, support, count = np.zeros((3, len(cover.portfolio)))
    for m in np.flatnonzero(cover.portfolio).tolist():
        part = cover.part(m)
        for route in routes:
            if (blocks := part[route.adversary, route.tokens].astype(float)).any():
                times = campaigns[route.adversary]
                chance[m] += times * blocks.sum()
                count[m] += times * np.count_nonzero(blocks)
                support[m] += times * max(route.score, 0)
    return np.array([chance / np.where(count > 0, count, 1), support, np.log1p(count)])


def run_pipeline(case: Case, agent: Agent) -> Pipeline:
    root = np.asarray(_root(agent, case.model.world, case.episode, case.costs, case.in_place))
    cover = case.cover(root)
    parts = candidate_values(
        searched_routes(case, cover.after), cover, np.asarray(case.episode.campaigns)
    )
    largest = parts.max(axis=1, keepdims=True)
    values = np.array(VALUE_WEIGHTS) @ (parts / np.where(largest > 0, largest, 1))
    budget = np.array([case.budget])
    chosen = knapsack(values[None], case.costs[None], budget, capacity_for(case.budget))
    return Pipeline(root, values, np.asarray(chosen)[0])
