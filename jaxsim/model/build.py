"""Compile a data pack and a rule set into a `World`, with the names that go with its axes."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np

from jaxsim.model import costs
from jaxsim.model.adversaries import LIKELIHOOD, Adversary, effectiveness_rows, group_adversary
from jaxsim.model.attempts import expected_attempts
from jaxsim.model.behaviour import Behaviour, default_behaviour, observed_weights, paper_behaviour
from jaxsim.model.maturity import practice_weights
from jaxsim.model.population import cut_points
from jaxsim.model.rules import Rules, resolve_rules
from jaxsim.model.vomm import Vocabulary
from jaxsim.model.world import COST_BITS, World, movement_tables
from jaxsim.sources.catalogue import NEVER_SELECTABLE
from jaxsim.sources.pack import Pack, load_pack
from jaxsim.sources.ratings import LEVELS

STANDARD_ADVERSARY_BUDGET = 100  # as in the paper's experiments


@dataclass(frozen=True, eq=False)
class Campaigns:
    """The adversaries' side of a world, unpacked and on the host."""

    vocabulary: Vocabulary
    behaviour: Behaviour
    objective: np.ndarray  # [V] whether a success is a breach
    cost: np.ndarray  # [G, V]
    row: np.ndarray  # [G, V] of `likelihood`
    likelihood: np.ndarray  # [R, M]
    observed: np.ndarray  # [G, T]

    def attempts(self, budget: np.ndarray) -> np.ndarray:
        """[G, V] expected attempts with no defence, for budgets [G]."""
        return expected_attempts(self.behaviour, self.vocabulary, self.objective, self.cost, budget)

    def exposure(self, budget: np.ndarray) -> np.ndarray:
        """[G, M] attempts at observed techniques that each mitigation would block when mature."""
        weight = self.attempts(budget) * (self.observed[:, self.vocabulary.technique] > 0)
        blocked = [w @ self.likelihood[row] for w, row in zip(weight, self.row, strict=True)]
        return np.array(blocked, np.float32)


@dataclass(frozen=True, eq=False)
class Model:
    pack: Pack
    rules: Rules
    adversaries: tuple[Adversary, ...]
    campaigns: Campaigns
    world: World

    @property
    def techniques(self) -> tuple[str, ...]:
        return tuple(self.pack.catalogue.techniques)

    @property
    def mitigations(self) -> tuple[str, ...]:
        return tuple(self.pack.catalogue.mitigations)

    def adversary_budgets(self, budget: int | str) -> np.ndarray:
        """[G] from one number for all, or "spread"."""
        if budget == "spread":
            return np.asarray(self.world.spread_budget)
        return np.full(len(self.adversaries), budget, np.int32)

    def with_behaviour(self, behaviour: Behaviour) -> "Model":
        """Other moves for the same adversaries. What the defender believes stays as it was."""
        campaigns = dataclasses.replace(self.campaigns, behaviour=behaviour)
        tables = movement_tables(behaviour, campaigns.vocabulary, campaigns.objective)
        world = self.world._replace(**jax.device_put(tables))
        return dataclasses.replace(self, campaigns=campaigns, world=world)


def build_model(
    pack: Pack | None = None,
    rules: str = "default",
    *,
    adversaries: Sequence[Adversary] | None = None,
    objectives: Sequence[str] = (),
) -> Model:
    """By default the shipped Enterprise pack, with all of its groups as the adversaries."""
    pack = pack or load_pack()
    catalogue, ratings = pack.catalogue, pack.ratings
    ruling = resolve_rules(rules, catalogue, objectives)
    cast = tuple(adversaries or (group_adversary(pack, group) for group in catalogue.groups))
    mitigations, vocabulary = tuple(catalogue.mitigations), Vocabulary.of(catalogue)
    observed = observed_weights(pack, cast)
    behaviour = (
        default_behaviour(pack, vocabulary, observed)
        if ruling.retry
        else paper_behaviour(pack, vocabulary)
    )
    ends = np.array([t.short_name in ruling.objectives for t in catalogue.tactics])
    effectiveness, row = effectiveness_rows(pack, cast, mitigations)
    campaigns = Campaigns(
        vocabulary,
        behaviour,
        ends[vocabulary.tactic],
        _technique_costs(pack, cast)[:, vocabulary.technique],
        row[:, vocabulary.technique],
        LIKELIHOOD[effectiveness],
        observed,
    )
    rated = [ratings["mitigations"][m,] for m in mitigations]
    pct_cost = [costs.PCT_COST[r.likert("cost") - 1, r.likert("complexity") - 1] for r in rated]
    spread = [round(100 * costs.spread(a.type, a.resources)) for a in cast]
    tables = movement_tables(behaviour, vocabulary, campaigns.objective) | {
        "move": (campaigns.row << COST_BITS | campaigns.cost).astype(np.int32),
        "likelihood": campaigns.likelihood,
        "effectiveness": effectiveness,
        "token_technique": vocabulary.technique.astype(np.int32),
        "blocks_cost": np.array(ruling.retry),
        "tick_cap": np.array(ruling.tick_cap, np.int32),
        "spread_budget": np.array(spread, np.int32),
        "pct_cost": np.array(pct_cost, np.float32),
        "selectable": np.array([m not in NEVER_SELECTABLE for m in mitigations]),
        "practice_weights": practice_weights(ratings, pack.practices, mitigations),
        "cut_points": cut_points(ratings, pack.practices),
        "observed": observed,
        "sophistication": np.array([LEVELS.index(a.sophistication) for a in cast], np.int32),
        "exposure": campaigns.exposure(np.full(len(cast), STANDARD_ADVERSARY_BUDGET)),
    }
    return Model(pack, ruling, cast, campaigns, World(**jax.device_put(tables)))


def _technique_costs(pack: Pack, adversaries: Sequence[Adversary]) -> np.ndarray:
    """[G, T]"""
    rated = {t: pack.ratings["techniques"][t,].likert("effort") for t in pack.catalogue.techniques}
    return np.array(
        [
            costs.technique_cost(np.array([*{**rated, **a.effort}.values()]), a.sophistication)
            for a in adversaries
        ]
    )
