"""Compile a data pack and a rule set into a `World`, with the names that go with its axes."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.platforms import Platforms
from jaxsim.knowledge.ratings import LEVELS
from jaxsim.knowledge.roles import roles
from jaxsim.limits import MAX_ADVERSARY_BUDGET
from jaxsim.model import costs
from jaxsim.model.adversaries import (
    Adversary,
    every_adversary,
)
from jaxsim.model.defence.effectiveness import LIKELIHOOD, effectiveness_rows
from jaxsim.model.defence.exposure import Sites, response_sites, sites_of
from jaxsim.model.defence.links import links_of
from jaxsim.model.defence.maturity import practice_weights
from jaxsim.model.defence.overlap import BestAlone, Layered
from jaxsim.model.defence.population import cut_points
from jaxsim.model.defence.response import Detection, Losses, detection_of, losses_of
from jaxsim.model.defence.standing import standing_of
from jaxsim.model.offence.behaviour import Behaviour
from jaxsim.model.offence.offence import Offence, offence_of
from jaxsim.model.recipe import Recipe
from jaxsim.model.world import COST_BITS, World, movement_tables
from jaxsim.rules import FIRST_TACTIC, UNSIMULATED_TACTICS, Constants, Rules, rules_of

STANDARD_ADVERSARY_BUDGET = 100  # as in the paper's experiments
STAGES = 3  # of a campaign, as the agent sees it: the way in, the steps between, the objective


@dataclass(frozen=True, eq=False)
class Model:
    pack: Pack
    rules: Rules
    adversaries: tuple[Adversary, ...]
    offence: Offence
    world: World
    platforms: Platforms

    @property
    def techniques(self) -> tuple[str, ...]:
        return tuple(self.pack.catalogue.techniques)

    @property
    def mitigations(self) -> tuple[str, ...]:
        return tuple(self.pack.catalogue.mitigations)

    @property
    def practices(self) -> tuple[str, ...]:
        return self.pack.practices

    @property
    def campaigns(self) -> Offence:
        """The name under which `offence` was released."""
        return self.offence

    @functools.cached_property
    def likelihood(self) -> np.ndarray:
        """[R, M] the world's, on the host."""
        return jax.device_get(self.world.links).table

    @functools.cached_property
    def response(self) -> tuple[Detection, Losses] | None:
        """The world's tables of it, on the host."""
        world = self.world
        return world.detection and jax.device_get((world.detection, world.losses))

    def adversary_budgets(self, budget: ArrayLike | str) -> np.ndarray:
        """Return each adversary's budget [G], or raise an `InputError`.

        `budget` is one whole number for all, one for each adversary, or "spread", which sets
        each budget by the adversary's type and resources.
        """
        if isinstance(budget, str) and budget == "spread":
            return np.asarray(self.world.spread_budget)
        count = len(self.adversaries)
        if not _are_adversary_budgets(budget, count):
            raise InputError(
                f"an adversary's budget is {quoted(budget)}. "
                f"Give a whole number from 0 to {MAX_ADVERSARY_BUDGET:,}, or 'spread'."
            )
        return np.full(count, budget, np.int32)

    def with_behaviour(self, behaviour: Behaviour) -> "Model":
        """Other moves for the same adversaries. What the defender believes stays as it was."""
        offence = dataclasses.replace(self.offence, moves=behaviour)
        world = self.world._replace(**jax.device_put(movement_tables(offence)))
        return dataclasses.replace(self, offence=offence, world=world)


def _are_adversary_budgets(budget: ArrayLike, count: int) -> bool:
    """Return whether `budget` holds one allowed budget, or `count` of them."""
    try:
        amounts = np.broadcast_to(budget, count)
    except (TypeError, ValueError):  # a traced value, or another shape
        return False
    if amounts.dtype.kind not in "iuf":  # neither integers nor floats
        return False
    in_range = (amounts >= 0) & (amounts <= MAX_ADVERSARY_BUDGET)
    return bool(np.all(in_range & (amounts == np.floor(amounts))))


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
    row = rules_of(rules, rules_version)
    row = dataclasses.replace(row, constants=constants or row.constants)
    pack = pack or pack_under(row)
    return compiled(Recipe.of(pack, row, adversaries or every_adversary(pack), objectives))


def compiled(recipe: Recipe) -> Model:
    pack, rules, cast = recipe.pack, recipe.rules, recipe.adversaries
    ratings, mitigations, has = pack.ratings, tuple(pack.catalogue.mitigations), rules.features
    platforms = recipe.platforms
    detection = detection_of(platforms) if has.response else None
    idle = [m for m, role in roles().items() if has.response and not role.blocks]
    marks = detection and np.hstack([detection.share, detection.answers])
    rows = effectiveness_rows(
        pack, cast, lambda m, t: m not in idle and platforms.allow(m, t), marks
    )
    offence, likelihood = offence_of(recipe, rows.of[:-1]), LIKELIHOOD[rows.likert]
    detection = detection and detection.at(rows.technique)
    losses = detection and losses_of(pack.catalogue, rules, offence.chain.ends_in)
    rated = [ratings["mitigations"][m,] for m in mitigations]
    pct_cost = [costs.PCT_COST[r.likert("cost") - 1, r.likert("complexity") - 1] for r in rated]
    spread = [round(100 * costs.spread(a.type, a.resources)) for a in cast]
    attempts = offence.attempts(np.full(len(cast), STANDARD_ADVERSARY_BUDGET))
    tables = movement_tables(offence) | {
        "move": (offence.row << COST_BITS | offence.cost).astype(np.int32),
        "links": links_of(likelihood),
        "effectiveness": rows.likert,
        "token_technique": offence.vocabulary.technique.astype(np.int32),
        "blocks_cost": np.array(has.retry),
        "tick_cap": np.array(rules.tick_cap, np.int32),
        "spread_budget": np.array(spread, np.int32),
        "pct_cost": np.array(pct_cost, np.float32),
        "selectable": np.array(
            [m not in NEVER_SELECTABLE and platforms.allow(m) for m in mitigations]
        ),
        "practice_weights": practice_weights(
            ratings, pack.practices, mitigations, essential=not has.standing
        ),
        "cut_points": cut_points(ratings, pack.practices),
        "observed": offence.observed,
        "sophistication": np.array([LEVELS.index(a.sophistication) for a in cast], np.int32),
        "exposure": offence.exposure(attempts, likelihood),
        "general_row": rows.of[-1].astype(np.int32),
        "constants": jax.tree.map(np.float32, rules.constants),
        "overlap": Layered(rules.layer_power) if has.layers else BestAlone(),
        "standing": standing_of(pack) if has.standing else None,
        "sites": _agent_sites(recipe, offence, likelihood, detection, attempts),
        "detection": detection,
        "losses": losses,
    }
    return Model(pack, rules, cast, offence, World(**jax.device_put(tables)), platforms)


def _agent_sites(
    recipe: Recipe,
    o: Offence,
    likelihood: np.ndarray,
    detection: Detection | None,
    attempts: np.ndarray,
) -> Sites | None:
    if not recipe.rules.features.standing:
        return None
    tactic = np.array([t.short_name for t in recipe.pack.catalogue.tactics])[o.vocabulary.tactic]
    stage = np.where(o.objective, 2, tactic != FIRST_TACTIC)
    stage = np.where(np.isin(tactic, UNSIMULATED_TACTICS), -1, stage)
    if detection:
        return response_sites(o, likelihood, detection, recipe.rules.constants, attempts, stage)
    # Steps before the objective are weighed by how many of them, unopposed, make one breach.
    breaches, steps = attempts @ o.objective, attempts.sum(axis=1)
    weight = np.where(o.objective, 1, (breaches / np.maximum(steps, 1))[:, None])
    return sites_of(likelihood, o.row, attempts * weight, stage, STAGES)
