"""The optimum as a policy: many searches side by side on the host, whose nodes share calls."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.chains import chains_of
from jaxsim.schedule import on_cpu, scheduled_for
from jaxsim.search.greedy import greedy_roadmap
from jaxsim.search.objective import Objective
from jaxsim.search.optimum import optimum
from jaxsim.search.problem import Problem
from jaxsim.search.roadmap import Roadmap, best_roadmap
from jaxsim.search.trials import Runner
from jaxsim.search.valuation import objective_of
from jaxsim.sim import Episode, costs_of

# For each device: how many searches run at once, and how many trials one call takes.
CPU_SEARCHES, CPU_TRIALS = 8, 16
ACCELERATOR_SEARCHES, ACCELERATOR_TRIALS = 64, 64


class Searcher:
    """Finds the optimum of each episode, as portfolios [N, M] or roadmaps [N, cycles, M].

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
        trials = CPU_TRIALS if on_cpu() else ACCELERATOR_TRIALS
        self.runners = [Runner(jax.device_put(chains, d), trials) for d in jax.local_devices()]
        self.model, self.cycles, self.solved = model, cycles, solved
        self.searches: list[tuple[float, int]] = []  # each optimum's gap and nodes

    def _solve(self, objective: Objective, problem: Problem, node_limit: int) -> Roadmap:
        if self.cycles > 1:
            start = greedy_roadmap(objective, problem)
            together = best_roadmap(objective, problem, start, node_limit)
            self.searches.append((together.gap, together.nodes))
            return together.roadmap
        best = optimum(objective, problem, node_limit=node_limit)
        self.searches.append((0.0 if best.proved else max(best.gap, 1e-12), best.nodes))
        return [best.portfolio]

    def optimum(self, key: jax.Array, episodes: Episode, node_limit: int) -> np.ndarray:
        episodes = jax.device_get(episodes)
        costs = np.asarray(jax.jit(costs_of)(self.model.world, episodes), int)
        ruled_out = ~np.asarray(self.model.world.selectable)
        schedule = scheduled_for.value  # which a new thread would not inherit

        def solve_one(i: int) -> Roadmap:
            episode = jax.tree.map(lambda x: x[i], episodes)
            problem = Problem(
                costs=costs[i], budget=int(episode.budget), ruled_out=ruled_out, cycles=self.cycles
            )
            objective = objective_of(self.runners[i % len(self.runners)], episode)
            with scheduled_for(schedule):
                return self._solve(objective, problem, node_limit)

        roadmaps = []
        searches = CPU_SEARCHES if on_cpu() else ACCELERATOR_SEARCHES
        with ThreadPoolExecutor(searches * len(self.runners)) as pool:
            for roadmap in pool.map(solve_one, range(len(costs))):
                roadmaps.append(roadmap)
                self.solved(1)
        return np.array(roadmaps) if self.cycles > 1 else np.array(roadmaps)[:, 0]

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
