"""One organisation against one cast of adversaries: what every planning step starts from.

In shapes, M counts the mitigations, P the practices, A the adversaries, V the moves that an
adversary can make, and N the portfolios.
"""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
from jaxsim.search.problem import Problem
from jaxsim.search.valuation import AnyBreach, ExpectedLoss, objective_of
from jaxsim.sim.defence import strength_of
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sim.types import Episode

PLAN_CAMPAIGNS = 10  # a plan that minimises the loss gives its chance of no breach in so many
NEED_MET = 0.75  # a prerequisite that is deployed this far need not be planned


class _Rated(NamedTuple):
    maturity: np.ndarray  # [M]
    costs: np.ndarray  # [M]


@remembered
def _maturity_and_costs(weights: jax.Array, pct_cost: jax.Array, tiers: jax.Array) -> Any:
    maturity = mitigation_maturity(weights, tiers)
    return maturity, mitigation_cost(pct_cost, maturity)


@dataclass(frozen=True, eq=False)
class Known:
    """What the user says of the mitigations, beyond the tiers."""

    deployed: Mapping[str, float] = field(default_factory=dict)  # as stated, or from answers
    pricing: Pricing | None = None
    needs: Mapping[int, tuple[int, ...]] = field(default_factory=dict)  # of each mitigation
    included: tuple[int, ...] = ()  # work that the user insists on, with prerequisites first
    plant_tiers: np.ndarray | None = None  # [P] on which the plant's work rests, if it has its own


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """A case gives the searches their `problem` and `objective`, and the report its figures."""

    model: Model
    tiers: np.ndarray  # [P]
    budget: int  # for one cycle, in the smallest steps of the costs
    adversary_budget: int | str
    in_place: np.ndarray  # [M]
    excluded: np.ndarray  # [M]
    weights: np.ndarray | None = None  # [A] they sum to 1; None is all alike
    known: Known = Known()
    cycles: int = 1
    max_items: int | None = None  # that are finished in one cycle
    quoted_only: bool = False  # whether work with an estimated cost is left out

    @property
    def pricing(self) -> Pricing | None:
        return self.known.pricing

    def amount(self, steps: int | np.integer) -> float:
        """Convert a cost or a budget from its smallest steps to the unit that the user sees."""
        return int(steps) / (CENTS if self.pricing else UNITS)

    @property
    def chains(self) -> Chains:
        return _chains(self.model, self.adversary_budget)

    @property
    def resources(self) -> np.ndarray:
        """Return each adversary's budget for a campaign, as [A]."""
        return self.model.adversary_budgets(self.adversary_budget)

    @functools.cached_property
    def _rated(self) -> _Rated:
        world = self.model.world
        rate = functools.partial(_maturity_and_costs, world.practice_weights, world.pct_cost)
        maturity, costs = by_side(self.model.pack, rate, self.tiers, self.known.plant_tiers)
        return _Rated(maturity=maturity.astype(np.float32), costs=costs.astype(np.int32))

    @property
    def maturity(self) -> np.ndarray:
        return self._rated.maturity

    @property
    def modelled_costs(self) -> np.ndarray:
        return self._rated.costs

    @property
    def estimated(self) -> np.ndarray:
        """Return a mask [M] of the costs in the user's unit that are scaled from others."""
        return self.pricing.estimated if self.pricing else np.zeros_like(self.in_place)

    @functools.cached_property
    def problem(self) -> Problem:
        """Return what may be chosen. A prerequisite counts unless it is deployed far enough."""
        ruled_out = ~np.asarray(self.model.world.selectable) | self.in_place | self.excluded
        ruled_out |= self.estimated & self.quoted_only
        return Problem(
            costs=self.pricing.costs if self.pricing else self.modelled_costs,
            running=self.pricing.running if self.pricing and self.pricing.running_inside else None,
            max_items=self.max_items,
            budget=self.budget,
            ruled_out=ruled_out,
            cycles=self.cycles,
            forced=tuple(item for item in self.known.included if not ruled_out[item]),
            needs=tuple(
                (item, need)
                for item, needs in self.known.needs.items()
                for need in needs
                if not ruled_out[item] and self.deployed[need] < NEED_MET
            ),
        )

    def yearly_cost(self, item: int) -> float | None:
        """Return what it costs to run an item for a year, or None if nothing says that it does."""
        return self.amount(self.pricing.yearly[item]) or None if self.pricing else None

    def running_costs(self, roadmap: Sequence[np.ndarray]) -> np.ndarray:
        """Return what a roadmap's work costs to run in each cycle, within the budget or not."""
        return np.array(roadmap) @ (
            self.pricing.running if self.pricing else 0 * self.modelled_costs
        )

    def unforced(self) -> "Case":
        """Return this case without the work that the user insists on."""
        return dataclasses.replace(self, known=dataclasses.replace(self.known, included=()))

    def given(self, done: np.ndarray) -> "Case":
        """Return this case with the work `done` [M] in place too."""
        return dataclasses.replace(self, in_place=self.in_place | done) if done.any() else self

    @functools.cached_property
    def deployed(self) -> np.ndarray:
        """Return how far each mitigation is deployed before the plan, as [M] from 0 to 1."""
        model, known = self.model, self.known
        from_tiers = functools.partial(
            deployed_shares,
            model.pack,
            model.rules,
            own=known.deployed,
            standing=model.world.standing,
        )
        shares = by_side(model.pack, from_tiers, self.tiers, known.plant_tiers)
        return np.where(self.in_place, 1, shares).astype(np.float32)

    def in_model_units(self, steps: Any) -> np.ndarray:
        """Convert costs or a budget to tenths, on the scale that an agent was trained on."""
        scaled = np.rint(steps / self.pricing.rate) if self.pricing else steps
        return np.minimum(scaled, UNAFFORDABLE).astype(np.int32)

    @property
    def episode(self) -> Episode:
        cast = np.arange(len(self.resources), dtype=np.int32)
        budget = np.minimum(self.in_model_units(self.budget), np.int32(MAX_BUDGET * UNITS))
        fields: dict[str, Any] = {
            "adversaries": cast,
            "present": cast >= 0,
            "adversary_budget": self.resources,
            "maturity": self.maturity,
            "budget": budget,
            "deployed": self.deployed,
            "weight": self.weights,
        }
        return Episode(**fields)

    @functools.cached_property
    def objective(self) -> AnyBreach | ExpectedLoss:
        return objective_of(self.chains, self.episode, self.in_place, self.peer_loss)

    @property
    def peer_loss(self) -> float:
        """Return a typical peer's expected loss, which is the unit of all other losses."""
        weights = None if self.weights is None else tuple(self.weights.tolist())
        return _peer_loss(self.model, self.adversary_budget, weights)

    @functools.cached_property
    def attempts(self) -> np.ndarray:
        """Return the attempts [A, V] expected with no defence, times each adversary's weight."""
        return self.model.offence.attempts(self.resources) * self.episode.multiplicity[:, None]

    def risks(self, portfolios: np.ndarray) -> np.ndarray:
        """Return the risk [N] that a plan minimises, for each portfolio plus what is in place."""
        return self.objective.risks(portfolios)

    def wins(self, portfolios: np.ndarray) -> np.ndarray:
        """Return the chance [N] of no breach, which plans report whatever they minimise."""
        objective = self.objective
        log_wins = objective.log_wins(objective.harm(portfolios, as_loss=False))
        scale = PLAN_CAMPAIGNS / objective.multiplicity.sum() if objective.as_loss else 1
        return np.exp(log_wins * scale)

    def losses(self, portfolios: np.ndarray) -> list[Any]:
        """Return each portfolio's loss over a typical peer's, or None under rules without loss."""
        return (
            self.risks(portfolios).tolist() if self.objective.as_loss else [None] * len(portfolios)
        )

    def mean_loss(self, roadmap: Sequence[np.ndarray]) -> float | None:
        """Return the mean of the losses at the ends of a roadmap's cycles."""
        return float(self.risks(np.array(roadmap)).mean()) if self.objective.as_loss else None

    def cover(self, portfolio: np.ndarray) -> Cover:
        """Return the defence against each move, before and after a portfolio [M] is complete."""
        complete = strength_of(self.maturity)
        return Cover(
            model=self.model,
            standing=complete * self.deployed,
            complete=complete,
            in_place=self.in_place,
            portfolio=portfolio,
        )


_chains = functools.lru_cache(maxsize=2)(chains_of)


@functools.lru_cache(maxsize=4)
def _peer_loss(model: Model, resources: int | str, weights: tuple[float, ...] | None) -> float:
    """Return the expected loss of a typical peer, or 1 where there is no loss to compare with."""
    if not model.rules.features.response:
        return 1.0
    nothing = np.zeros(len(model.mitigations), bool)
    peer = Case(
        model=model,
        tiers=np.full(len(model.pack.practices), PEER_TIER),
        budget=0,
        adversary_budget=resources,
        in_place=nothing,
        excluded=nothing,
        weights=None if weights is None else np.array(weights),
    )
    return float(objective_of(peer.chains, peer.episode).risks(nothing[None])[0]) or 1.0
