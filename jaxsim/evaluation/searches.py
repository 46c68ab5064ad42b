"""Policies that search on the host, one episode at a time: greedy choice and the optimum."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.chains import chains_of
from jaxsim.search.greedy import greedy_roadmap
from jaxsim.search.objective import Objective
from jaxsim.search.optimum import optimum
from jaxsim.search.problem import Problem
from jaxsim.search.roadmap import Roadmap, best_roadmap
from jaxsim.search.valuation import objective_of
from jaxsim.sim import Episode, costs_of

_ROUND = 32  # episodes for each thread between two reports of progress


class Searcher:
    """Solves with one thread for each local device. Portfolios are [N, M], or [N, cycles, M].

    `solved` hears how many more episodes are done.
    """

    def __init__(
        self,
        model: Model,
        adversary_budget: int | str,
        cycles: int = 1,
        solved: Callable[[int], None] = lambda count: None,
    ) -> None:
        chains = chains_of(model, adversary_budget)
        self.chains = [jax.device_put(chains, device) for device in jax.local_devices()]
        self.model, self.cycles, self.solved = model, cycles, solved
        self.searches: list[tuple[float, int]] = []  # each optimum's gap and nodes

    def _solve_each(
        self, solve: Callable[[Objective, Problem], Roadmap], episodes: Episode
    ) -> np.ndarray:
        episodes = jax.device_get(episodes)
        costs = np.asarray(jax.jit(costs_of)(self.model.world, episodes), int)
        ruled_out = ~np.asarray(self.model.world.selectable)

        def solve_one(i: int) -> Roadmap:
            episode = jax.tree.map(lambda x: x[i], episodes)
            problem = Problem(
                costs=costs[i], budget=int(episode.budget), ruled_out=ruled_out, cycles=self.cycles
            )
            return solve(objective_of(self.chains[i % len(self.chains)], episode), problem)

        roadmaps: list[Roadmap] = []
        step = _ROUND * len(self.chains) // self.cycles
        with ThreadPoolExecutor(len(self.chains)) as pool:
            for first in range(0, len(costs), step):
                part = range(len(costs))[first : first + step]
                roadmaps += pool.map(solve_one, part)
                self.solved(len(part))
        return np.array(roadmaps) if self.cycles > 1 else np.array(roadmaps)[:, 0]

    def greedy(self, key: jax.Array, episodes: Episode) -> np.ndarray:
        return self._solve_each(greedy_roadmap, episodes)

    def optimum(self, key: jax.Array, episodes: Episode, node_limit: int) -> np.ndarray:
        def solve(objective: Objective, problem: Problem) -> Roadmap:
            if self.cycles > 1:
                start = greedy_roadmap(objective, problem)
                together = best_roadmap(objective, problem, start, node_limit)
                self.searches.append((together.gap, together.nodes))
                return together.roadmap
            best = optimum(objective, problem, node_limit=node_limit)
            self.searches.append((0.0 if best.proved else max(best.gap, 1e-12), best.nodes))
            return [best.portfolio]

        return self._solve_each(solve, episodes)

    def summary(self, node_limit: int) -> dict[str, Any]:
        """How many of the searches so far were proved, and what they took."""
        gaps, nodes = np.array(self.searches).T
        return {
            "proved": int(np.sum(gaps == 0)),
            "unproved": int(np.sum(gaps > 0)),
            "largest_gap": float(gaps.max()),
            "mean_nodes": float(nodes.mean()),
            "node_limit": node_limit,
        }
