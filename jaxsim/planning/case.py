"""One organisation against one cast of adversaries: what every planning step starts from."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import Model
from jaxsim.model.chains import Chains, chains_of
from jaxsim.model.costs import UNITS, mitigation_cost
from jaxsim.model.defence.maturity import mitigation_maturity
from jaxsim.planning.cover import Cover
from jaxsim.planning.deployment import by_side, deployed_shares
from jaxsim.planning.pricing import CENTS, Pricing
from jaxsim.programs import remembered
from jaxsim.rules import PEER_TIER
from jaxsim.search.objective import Objective
from jaxsim.search.optimum import Optimum, best_of, optimum
from jaxsim.search.valuation import AnyBreach, ExpectedLoss, objective_of
from jaxsim.sim.defence import strength_of
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sim.types import Episode

CLOSED = 1 << 55  # the cost of what may not be chosen
PLAN_CAMPAIGNS = 10  # of which a plan that minimises the loss gives the chance of no breach
NEED_MET = 0.75  # a prerequisite that is deployed this far need not be planned


@remembered
def _maturity_and_costs(weights: jax.Array, pct_cost: jax.Array, tiers: jax.Array) -> Any:
    maturity = mitigation_maturity(weights, tiers)
    return maturity, mitigation_cost(pct_cost, maturity)


@dataclass(frozen=True, eq=False)
class Known:
    """What the user says of the mitigations, beyond the tiers."""

    deployed: Mapping[str, float] = field(default_factory=dict)
    pricing: Pricing | None = None
    needs: Mapping[int, tuple[int, ...]] = field(default_factory=dict)  # of each mitigation
    included: tuple[int, ...] = ()  # work that the user insists on, in the order of doing it
    plant_tiers: np.ndarray | None = None  # [P] on which the plant's work rests, if it has its own


@dataclass(frozen=True, eq=False)
class Case:
    model: Model
    tiers: np.ndarray  # [P]
    budget: int  # for one cycle, in the smallest steps of the costs
    adversary_budget: int | str
    in_place: np.ndarray  # [M]
    excluded: np.ndarray  # [M]
    weights: np.ndarray | None = None  # [A] they sum to 1; None is all alike
    known: Known = Known()

    @property
    def pricing(self) -> Pricing | None:
        return self.known.pricing

    @property
    def included(self) -> list[int]:
        """The work that the user insists on and that is still to do."""
        return [m for m in self.known.included if self.open[m]]

    def amount(self, steps: int | np.integer) -> float:
        """A cost or a budget as the user sees it."""
        return int(steps) / (CENTS if self.pricing else UNITS)

    @property
    def chains(self) -> Chains:
        return _chains(self.model, self.adversary_budget)

    @property
    def resources(self) -> np.ndarray:
        return self.model.adversary_budgets(self.adversary_budget)

    @functools.cached_property
    def _rated(self) -> tuple[np.ndarray, np.ndarray]:
        world = self.model.world
        rate = functools.partial(_maturity_and_costs, world.practice_weights, world.pct_cost)
        maturity, costs = by_side(self.model.pack, rate, self.tiers, self.known.plant_tiers)
        return maturity.astype(np.float32), costs.astype(np.int32)

    @property
    def maturity(self) -> np.ndarray:
        return self._rated[0]

    @property
    def modelled_costs(self) -> np.ndarray:
        return self._rated[1]

    @property
    def estimated(self) -> np.ndarray:
        """[M] where a cost in the user's unit is scaled from others."""
        return self.pricing.estimated if self.pricing else np.zeros_like(self.in_place)

    @functools.cached_property
    def open(self) -> np.ndarray:
        """[M] what may be chosen."""
        return np.asarray(self.model.world.selectable) & ~self.in_place & ~self.excluded

    @functools.cached_property
    def costs(self) -> np.ndarray:
        """[M], or CLOSED for what may not be chosen."""
        own = self.pricing.costs if self.pricing else self.modelled_costs
        return np.where(self.open, own.astype(np.int64), CLOSED)

    @functools.cached_property
    def deployed(self) -> np.ndarray:
        """[M] from 0 to 1."""
        m, known = self.model, self.known
        shares = functools.partial(
            deployed_shares, m.pack, m.rules, own=known.deployed, standing=m.world.standing
        )
        found = by_side(m.pack, shares, self.tiers, known.plant_tiers)
        return np.where(self.in_place, 1, found).astype(np.float32)

    @functools.cached_property
    def unmet(self) -> list[tuple[int, int]]:
        """Each mitigation with a prerequisite that is not deployed far enough."""
        pairs = ((m, need) for m, own in self.known.needs.items() for need in own)
        return [(m, need) for m, need in pairs if self.open[m] and self.deployed[need] < NEED_MET]

    def in_model_units(self, steps: Any) -> np.ndarray:
        """Costs or a budget in tenths, on the scale that an agent was trained on."""
        scaled = np.rint(steps / self.pricing.rate) if self.pricing else steps
        return np.minimum(scaled, UNAFFORDABLE).astype(np.int32)

    @property
    def episode(self) -> Episode:
        cast = np.arange(len(self.resources), dtype=np.int32)
        budget = np.minimum(self.in_model_units(self.budget), np.int32(MAX_BUDGET * UNITS))
        fields = (cast, cast >= 0, self.resources, self.maturity, budget)
        return Episode._make((*fields, self.deployed, self.weights))

    @functools.cached_property
    def objective(self) -> AnyBreach | ExpectedLoss:
        return objective_of(self.chains, self.episode, self.in_place, self.peer_loss)

    @property
    def peer_loss(self) -> float:
        """What losses are measured in."""
        weights = None if self.weights is None else tuple(self.weights.tolist())
        return _peer_loss(self.model, self.adversary_budget, weights)

    @functools.cached_property
    def attempts(self) -> np.ndarray:
        """[A, V] expected with no defence, each adversary counted by its weight."""
        return self.model.offence.attempts(self.resources) * self.episode.multiplicity[:, None]

    def risks(self, portfolios: np.ndarray) -> np.ndarray:
        """[N] what a plan minimises, with what is in place."""
        return self.objective.risk(self.objective.values(portfolios))

    def wins(self, portfolios: np.ndarray) -> np.ndarray:
        """[N] the chance of no breach, which plans report whatever they minimise."""
        own = self.objective
        logs = own.log_wins(own.harm(portfolios, as_loss=False))
        return np.exp(logs * (PLAN_CAMPAIGNS / own.multiplicity.sum() if own.as_loss else 1))

    def losses(self, portfolios: np.ndarray) -> list[Any]:
        """[N] beside a typical peer's. Each is None under rules that have no loss."""
        return (
            self.risks(portfolios).tolist() if self.objective.as_loss else [None] * len(portfolios)
        )

    def mean_loss(self, chain: Sequence[np.ndarray]) -> float | None:
        return float(self.risks(np.array(chain)).mean()) if self.objective.as_loss else None

    def objective_with(self, done: np.ndarray) -> Objective:
        own = self.in_place | done
        return (
            objective_of(self.chains, self.episode, own, self.peer_loss)
            if done.any()
            else self.objective
        )

    def best_addition(
        self,
        done: np.ndarray,
        budget: int,
        node_limit: int,
        barred: np.ndarray | bool = False,
        start: np.ndarray | None = None,
    ) -> Optimum:
        """What to add to the work that is `done`, with every prerequisite met.

        If the best choice lacks one, the search goes on without that item, and with what it needs.
        """
        costs = np.where(done | barred, CLOSED, self.costs)
        best = optimum(self.objective_with(done), costs, budget, start=start, node_limit=node_limit)
        have, item = done | best.portfolio, np.arange(len(costs))
        m = next((m for m, need in self.unmet if best.portfolio[m] and not have[need]), None)
        if m is None:
            return best
        found = [self.best_addition(done, budget, node_limit, barred | (item == m))]
        both = self.with_needs(item == m) & ~done
        if (price := sum(costs[both].tolist())) <= budget:
            more = self.best_addition(done | both, budget - price, node_limit, barred)
            found.append(dataclasses.replace(more, portfolio=more.portfolio | both))
        return best_of(found, spent=best.nodes)

    def with_needs(self, portfolio: np.ndarray) -> np.ndarray:
        found = portfolio.copy()
        while lacking := [need for m, need in self.unmet if found[m] and not found[need]]:
            found[lacking] = True
        return found

    def solve(self, node_limit: int, start: np.ndarray | None = None) -> Optimum:
        """One cycle. Work that the user insists on comes first, as far as it fits."""
        forced, left = np.zeros_like(self.in_place), self.budget
        for m in self.included:
            if self.costs[m] > left:
                break
            forced[m], left = True, left - int(self.costs[m])
        start = None if forced.any() else start
        best = self.best_addition(forced, left, node_limit, start=start)
        return dataclasses.replace(best, portfolio=best.portfolio | forced)

    def cover(self, portfolio: np.ndarray) -> Cover:
        complete = strength_of(self.maturity)
        return Cover(self.model, complete * self.deployed, complete, self.in_place, portfolio)


_chains = functools.lru_cache(maxsize=2)(chains_of)


@functools.lru_cache(maxsize=4)
def _peer_loss(model: Model, resources: int | str, weights: tuple[float, ...] | None) -> float:
    """1 where there is no loss to compare with."""
    if not model.rules.features.response:
        return 1.0
    nothing = np.zeros(len(model.mitigations), bool)
    tiers, shares = np.full(len(model.pack.practices), PEER_TIER), weights and np.array(weights)
    peer = Case(model, tiers, 0, resources, nothing, nothing, shares)  # type: ignore[arg-type]
    own = objective_of(peer.chains, peer.episode)
    return float(own.risk(own.values(nothing[None]))[0]) or 1.0
