"""Exact win rates, and the optimum as a policy. Both exist under the default rules only."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxsim import devices
from jaxsim.comparison.blocks import Block
from jaxsim.devices import SPLIT, on_devices
from jaxsim.limits import NODE_LIMIT
from jaxsim.model.build import Model
from jaxsim.model.chains import chains_of
from jaxsim.planning.optimum import Optimum, optimum
from jaxsim.planning.valuation import Valuation
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.exact import win_probability

_ROUND = 32  # episodes solved between two reports of progress


def share(win: float, none: float, best: float) -> float | None:
    """How much of the optimum's gain a policy has. None where there is nothing to gain."""
    return (win - none) / (best - none) if best > none else None


class ExactRates:
    """Each policy's mean exact win probability over the first `limit` episodes."""

    def __init__(self, model: Model, adversary_budget: int | str, limit: int) -> None:
        self.mesh = devices.mesh_of()
        self.chains = devices.place(chains_of(model, adversary_budget), self.mesh)
        self.limit, self.count = limit, 0
        self.sums: dict[str, int] = {}

    def __call__(self, block: Block, chosen: dict[str, jax.Array]) -> None:
        if not (size := min(block.size, self.limit - self.count)):
            return
        exact = on_devices(win_probability, 1, 2, self.mesh)
        wins = {name: exact(self.chains, block.episodes, p) for name, p in chosen.items()}
        for name, win in devices.to_host(wins).items():
            fixed = np.rint(win[:size].astype(float) * 2**32).astype(np.int64)  # sums in any order
            self.sums[name] = self.sums.get(name, 0) + int(fixed.sum())
        self.count += size

    def means(self) -> dict[str, float]:
        return {name: total / 2**32 / self.count for name, total in self.sums.items()}


class OptimumPolicy:
    """Solves each episode on the host, with one thread for each local device."""

    def __init__(
        self,
        model: Model,
        adversary_budget: int | str,
        node_limit: int = NODE_LIMIT,
        solved: Callable[[int], None] = lambda count: None,
    ) -> None:
        chains = chains_of(model, adversary_budget)
        self.chains = [jax.device_put(chains, device) for device in jax.local_devices()]
        self.world, self.node_limit, self.solved = model.world, node_limit, solved
        self.count = self.proved = self.nodes = 0
        self.gap = 0.0

    def solve(self, episodes: Episode) -> list[Optimum]:
        costs = np.asarray(jax.jit(costs_of)(self.world, episodes))

        def one(i: int) -> Optimum:
            episode = jax.tree.map(lambda x: x[i], episodes)
            valuation = Valuation(self.chains[i % len(self.chains)], episode)
            return optimum(valuation, costs[i], episode.budget, node_limit=self.node_limit)

        found: list[Optimum] = []
        numbers = iter(range(len(costs)))
        with ThreadPoolExecutor(len(self.chains)) as pool:
            while part := list(itertools.islice(numbers, _ROUND * len(self.chains))):
                found += pool.map(one, part)
                self.solved(len(part))
        self.count += len(found)
        self.proved += sum(o.proved for o in found)
        self.nodes += sum(o.nodes for o in found)
        self.gap = max(self.gap, *(o.gap for o in found))
        return found

    def __call__(self, block: Block) -> jax.Array:
        episodes = jax.tree.map(lambda x: x[: block.size], devices.to_host(block.episodes))
        portfolios = np.zeros(block.episodes.maturity.shape, bool)
        portfolios[: block.size] = [found.portfolio for found in self.solve(episodes)]
        return devices.place(portfolios, devices.mesh_of(), SPLIT)  # type: ignore[return-value]

    def summary(self) -> dict[str, Any]:
        return {
            "proved": self.proved,
            "unproved": self.count - self.proved,
            "largest_gap": self.gap,
            "mean_nodes": self.nodes / self.count,
            "node_limit": self.node_limit,
        }
