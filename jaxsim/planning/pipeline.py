"""The paper's pipeline: the DQN's root portfolio, beam search, candidate values, the knapsack.

In shapes, M counts the mitigations and A the adversaries.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.agent.policy import Agent
from jaxsim.model.world import World
from jaxsim.planning.case import Case
from jaxsim.planning.cover import Cover
from jaxsim.planning.paths.reconstruction import Route, searched_routes
from jaxsim.programs import remembered
from jaxsim.search.knapsack import most_valuable
from jaxsim.search.picking import select
from jaxsim.search.problem import Problem
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sim.types import Episode

ROOT_BUDGET = 2  # times the plan's, so that the knapsack has a real choice
MONEY_STEPS = 1023  # of a budget in the knapsack; costs are rounded up to them
VALUE_WEIGHTS = (0.5, 0.3, 0.2)  # of remediation likelihood, path score and occurrence


@dataclass(frozen=True)
class Pipeline:
    """What each step of the pipeline gave."""

    root: np.ndarray  # [M] the agent's picks
    values: np.ndarray  # [M] above 0 for the candidates
    portfolio: np.ndarray  # [M] the knapsack's picks


@remembered
def _root(
    agent: Agent, world: World, episode: Episode, costs: jax.Array, in_place: jax.Array
) -> jax.Array:
    """Return the portfolio [M] that the agent picks with ROOT_BUDGET times the budget."""
    episodes, costs = jax.tree.map(lambda x: x[None], (episode, costs))
    score = agent.scorer(world, episodes, costs)
    if agent.architecture.sighted:
        in_place = jnp.zeros_like(in_place)
    chosen = select(
        lambda picked, left: score(picked | in_place, left), costs, ROOT_BUDGET * episodes.budget
    )
    return chosen.portfolio[0]


def candidate_values(routes: Sequence[Route], cover: Cover, multiplicity: np.ndarray) -> np.ndarray:
    """Return the three parts of each candidate's value, as [3, M].

    They are the mean effect that it adds at a step, the sum of its paths' scores, and
    log(1 + occurrences). A path counts as often as its adversary does, by `multiplicity` [A].
    """
    chance, support, count = np.zeros((3, len(cover.portfolio)))
    for m in np.flatnonzero(cover.portfolio).tolist():
        effect = cover.effect(m)
        for route in routes:
            if (blocks := effect[route.adversary, route.tokens].astype(float)).any():
                times = multiplicity[route.adversary]
                chance[m] += times * blocks.sum()
                count[m] += times * np.count_nonzero(blocks)
                support[m] += times * max(route.score, 0)
    return np.array([chance / np.where(count > 0, count, 1), support, np.log1p(count)])


def run_pipeline(case: Case, problem: Problem, agent: Agent) -> Pipeline:
    """Choose one cycle's portfolio for a problem in which no work is forced."""
    costs = np.maximum(case.in_model_units(problem.prices), 1)
    costs = np.where(problem.ruled_out, UNAFFORDABLE, costs)
    root = np.asarray(_root(agent, case.model.world, case.episode, costs, case.in_place))
    cover = case.cover(root)
    parts = candidate_values(
        searched_routes(case, cover), cover, np.asarray(case.episode.multiplicity)
    )
    largest = parts.max(axis=1, keepdims=True)
    values = np.array(VALUE_WEIGHTS) @ (parts / np.where(largest > 0, largest, 1))
    step = problem.budget // MONEY_STEPS + 1 if case.pricing else 1
    return Pipeline(root=root, values=values, portfolio=most_valuable(values, problem, step))
