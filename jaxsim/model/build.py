"""Compile a data pack and a rule set into a `World`, with the names that go with its axes."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np

from jaxsim.model import costs
from jaxsim.model.adversaries import LIKELIHOOD, Adversary, effectiveness_rows, every_adversary
from jaxsim.model.attempts import expected_attempts
from jaxsim.model.behaviour import Behaviour, default_behaviour, observed_weights, paper_behaviour
from jaxsim.model.exposure import Sites, sites_of
from jaxsim.model.links import links_of
from jaxsim.model.maturity import practice_weights
from jaxsim.model.overlap import BestAlone, Layered
from jaxsim.model.population import cut_points
from jaxsim.model.rules import (
    FIRST_TACTIC,
    UNSIMULATED_TACTICS,
    Constants,
    Rules,
    resolve_rules,
    version_of,
)
from jaxsim.model.standing import standing_of
from jaxsim.model.vomm import Vocabulary
from jaxsim.model.world import COST_BITS, World, movement_tables
from jaxsim.sources.catalogue import NEVER_SELECTABLE
from jaxsim.sources.first_edition import pack_under
from jaxsim.sources.pack import Pack
from jaxsim.sources.ratings import LEVELS

STANDARD_ADVERSARY_BUDGET = 100  # as in the paper's experiments
STAGES = 3  # of a campaign, as the agent sees it: the way in, the steps between, the objective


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

    def seen(self, attempts: np.ndarray) -> np.ndarray:
        """[G, V] those of the attempts that are at observed techniques."""
        return attempts * (self.observed[:, self.vocabulary.technique] > 0)

    def blocks(self, attempts: np.ndarray) -> np.ndarray:
        """[G, M] how many of the attempts each mitigation would block, alone and mature."""
        blocked = [w @ self.likelihood[row] for w, row in zip(attempts, self.row, strict=True)]
        return np.array(blocked, np.float32)

    def exposure(self, budget: np.ndarray) -> np.ndarray:
        return self.blocks(self.seen(self.attempts(budget)))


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
    rules_version: int | None = None,
    constants: Constants | None = None,
) -> Model:
    """By default the shipped Enterprise pack with all of its adversaries, and the newest rules."""
    pack = pack or pack_under(version_of(rules, rules_version))
    catalogue, ratings = pack.catalogue, pack.ratings
    ruling = resolve_rules(rules, catalogue, objectives, rules_version)
    ruling = dataclasses.replace(ruling, constants=constants or ruling.constants)
    cast = tuple(adversaries or every_adversary(pack))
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
        row[:-1, vocabulary.technique],
        LIKELIHOOD[effectiveness],
        observed,
    )
    rated = [ratings["mitigations"][m,] for m in mitigations]
    pct_cost = [costs.PCT_COST[r.likert("cost") - 1, r.likert("complexity") - 1] for r in rated]
    spread = [round(100 * costs.spread(a.type, a.resources)) for a in cast]
    attempts = campaigns.attempts(np.full(len(cast), STANDARD_ADVERSARY_BUDGET))
    layered, constants = ruling.layered, ruling.constants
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
        "practice_weights": practice_weights(ratings, pack.practices, mitigations, not layered),
        "cut_points": cut_points(ratings, pack.practices),
        "observed": observed,
        "sophistication": np.array([LEVELS.index(a.sophistication) for a in cast], np.int32),
        "exposure": campaigns.blocks(campaigns.seen(attempts)),
        "general_row": row[-1].astype(np.int32),
        "links": links_of(campaigns.likelihood),
        "overlap": Layered(constants.layer_power) if layered else BestAlone(),
        "standing": standing_of(ratings, pack.practices, mitigations, constants)
        if layered
        else None,
        "sites": _agent_sites(pack, campaigns, attempts) if layered else None,
    }
    return Model(pack, ruling, cast, campaigns, World(**jax.device_put(tables)))


def _agent_sites(pack: Pack, campaigns: Campaigns, attempts: np.ndarray) -> Sites:
    """Steps before the objective are weighed by how many of them, unopposed, make one breach."""
    c = campaigns
    tactic = np.array([t.short_name for t in pack.catalogue.tactics])[c.vocabulary.tactic]
    stage = np.where(c.objective, 2, tactic != FIRST_TACTIC)
    stage = np.where(np.isin(tactic, UNSIMULATED_TACTICS), -1, stage)
    breaches, steps = attempts @ c.objective, attempts.sum(axis=1)
    weight = np.where(c.objective, 1, (breaches / np.maximum(steps, 1))[:, None])
    return sites_of(c.likelihood, c.row, attempts * weight, stage, STAGES)


def _technique_costs(pack: Pack, adversaries: Sequence[Adversary]) -> np.ndarray:
    """[G, T]"""
    rated = {t: pack.ratings["techniques"][t,].likert("effort") for t in pack.catalogue.techniques}
    return np.array(
        [
            costs.technique_cost(np.array([*{**rated, **a.effort}.values()]), a.sophistication)
            for a in adversaries
        ]
    )
