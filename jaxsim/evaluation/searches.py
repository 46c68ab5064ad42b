"""Policies that search on the host, one episode at a time: greedy choice and the optimum."""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.chains import Chains, chains_of
from jaxsim.planning.case import Case
from jaxsim.planning.roadmap.search import best_chain
from jaxsim.search.greedy import greedy
from jaxsim.search.optimum import optimum
from jaxsim.sim import Episode, costs_of

_ROUND = 32  # episodes for each thread between two reports of progress


@dataclass(frozen=True, eq=False, kw_only=True)
class _Sampled(Case):
    """A case that is given as an episode, and not as tiers. Its losses are plain ones."""

    given: tuple[Episode, Chains, np.ndarray]
    peer_loss = 1.0

    @property
    def episode(self) -> Episode:
        return self.given[0]

    @property
    def chains(self) -> Chains:
        return self.given[1]

    @property
    def modelled_costs(self) -> np.ndarray:
        return self.given[2]


def _greedy_chain(case: Case, cycles: int) -> list[np.ndarray]:
    """Each cycle spends what it can, and what is left carries over."""
    chain = [case.in_place]
    for cycle in range(1, cycles + 1):
        chain.append(greedy(case.objective, case.modelled_costs, cycle * case.budget, chain[-1]))
    return chain[1:]


class Searcher:
    """Solves with one thread for each local device. Portfolios are [N, M], or [N, cycles, M]."""

    def __init__(
        self,
        model: Model,
        adversary_budget: int | str,
        cycles: int = 1,
        solved: Callable[[int], None] = lambda count: None,
    ) -> None:
        chains = chains_of(model, adversary_budget)
        self.chains = [jax.device_put(chains, device) for device in jax.local_devices()]
        self.model, self.resources, self.cycles, self.solved = (
            model,
            adversary_budget,
            cycles,
            solved,
        )
        self.searches: list[tuple[float, int]] = []  # each optimum's gap and nodes

    def _each(self, solve: Callable[[Case], list[np.ndarray]], episodes: Episode) -> np.ndarray:
        episodes = jax.device_get(episodes)
        costs = np.asarray(jax.jit(costs_of)(self.model.world, episodes), int)

        def one(i: int) -> list[np.ndarray]:
            own, nothing = jax.tree.map(lambda x: x[i], episodes), costs[i] < 0
            fields = self.model, np.zeros(0), int(own.budget), self.resources, nothing, nothing
            return solve(
                _Sampled(*fields, given=(own, self.chains[i % len(self.chains)], costs[i]))
            )

        found, step = list[Any](), _ROUND * len(self.chains) // self.cycles
        with ThreadPoolExecutor(len(self.chains)) as pool:
            for part in (range(len(costs))[i : i + step] for i in range(0, len(costs), step)):
                found += pool.map(one, part)
                self.solved(len(part))
        return np.array(found) if self.cycles > 1 else np.array(found)[:, 0]

    def greedy(self, key: jax.Array, episodes: Episode) -> np.ndarray:
        return self._each(functools.partial(_greedy_chain, cycles=self.cycles), episodes)

    def optimum(self, key: jax.Array, episodes: Episode, node_limit: int) -> np.ndarray:
        def solve(case: Case) -> list[np.ndarray]:
            if self.cycles > 1:
                found = best_chain(case, _greedy_chain(case, self.cycles), node_limit)
                self.searches.append((found.gap, found.nodes))
                return found.chain
            best = optimum(case.objective, case.modelled_costs, case.budget, node_limit=node_limit)
            self.searches.append((0.0 if best.proved else max(best.gap, 1e-12), best.nodes))
            return [best.portfolio]

        return self._each(solve, episodes)

    def summary(self, node_limit: int) -> dict[str, Any]:
        gaps, nodes = np.array(self.searches).T
        return {
            "proved": int(np.sum(gaps == 0)),
            "unproved": int(np.sum(gaps > 0)),
            "largest_gap": float(gaps.max()),
            "mean_nodes": float(nodes.mean()),
            "node_limit": node_limit,
        }
