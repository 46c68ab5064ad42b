"""One organisation against one cast of adversaries: what every planning step starts from."""

import functools
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.chains import Chains, chains_of
from jaxsim.model.costs import mitigation_cost
from jaxsim.model.maturity import mitigation_maturity
from jaxsim.model.standing import deployment
from jaxsim.planning.cover import Cover
from jaxsim.planning.optimum import Optimum, optimum
from jaxsim.planning.valuation import Valuation
from jaxsim.sim.defence import strength_of
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sim.types import Episode


@jax.jit
def _profile(weights: jax.Array, pct_cost: jax.Array, tiers: jax.Array) -> Any:
    maturity = mitigation_maturity(weights, tiers)
    return maturity, mitigation_cost(pct_cost, maturity)


@dataclass(frozen=True, eq=False)
class Case:
    model: Model
    tiers: np.ndarray  # [P]
    budget: int  # in tenths
    adversary_budget: int | str
    in_place: np.ndarray  # [M]
    excluded: np.ndarray  # [M]
    weights: np.ndarray | None = None  # [A] they sum to 1; None is all alike

    @property
    def chains(self) -> Chains:
        return _chains(self.model, self.adversary_budget)

    @property
    def resources(self) -> np.ndarray:
        return self.model.adversary_budgets(self.adversary_budget)

    @functools.cached_property
    def _rated(self) -> tuple[np.ndarray, np.ndarray]:
        world = self.model.world
        return jax.device_get(_profile(world.practice_weights, world.pct_cost, self.tiers))

    @property
    def maturity(self) -> np.ndarray:
        return self._rated[0]

    @functools.cached_property
    def costs(self) -> np.ndarray:
        """[M] in tenths, or UNAFFORDABLE for what may not be chosen."""
        open_ = np.asarray(self.model.world.selectable) & ~self.in_place & ~self.excluded
        return np.where(open_, self._rated[1], UNAFFORDABLE)

    @functools.cached_property
    def deployed(self) -> np.ndarray:
        """[M] from 0 to 1."""
        standing = jax.device_get(self.model.world.standing)
        by_tiers = 0.0 if standing is None else deployment(standing, self.tiers)
        return np.where(self.in_place, 1, by_tiers).astype(np.float32)

    @property
    def episode(self) -> Episode:
        cast = np.arange(len(self.resources), dtype=np.int32)
        fields: Any = (cast, cast >= 0, self.resources, self.maturity, np.int32(self.budget))
        return Episode._make((*fields, self.deployed, self.weights))

    @functools.cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.chains, self.episode, self.in_place)

    @functools.cached_property
    def attempts(self) -> np.ndarray:
        """[A, V] expected with no defence, each adversary counted by its weight."""
        return self.model.campaigns.attempts(self.resources) * self.episode.campaigns[:, None]

    def wins(self, portfolios: np.ndarray) -> np.ndarray:
        """[N] with what is in place."""
        return np.exp(self.valuation.values(portfolios))

    def solve(self, node_limit: int, start: np.ndarray | None = None) -> Optimum:
        return optimum(self.valuation, self.costs, self.budget, start=start, node_limit=node_limit)

    def cover(self, portfolio: np.ndarray) -> Cover:
        complete = strength_of(self.maturity)
        return Cover(self.model, complete * self.deployed, complete, self.in_place, portfolio)


_chains = functools.lru_cache(maxsize=2)(chains_of)
