"""Compile a data pack and a rule set into a `World`, with the names that go with its axes."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxsim.errors import InputError, listed, quoted
from jaxsim.knowledge.catalogue import BOTH, DOMAINS, NEVER_SELECTABLE
from jaxsim.knowledge.packs.custom import with_files, with_work
from jaxsim.knowledge.packs.editions import as_read_by, pack_under
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.platforms import Platforms
from jaxsim.knowledge.ratings import LEVELS
from jaxsim.knowledge.roles import roles
from jaxsim.limits import MAX_ADVERSARY_BUDGET
from jaxsim.model import costs
from jaxsim.model.adversaries import Adversary, every_adversary
from jaxsim.model.defence.effectiveness import LIKELIHOOD, Rows, effectiveness_rows
from jaxsim.model.defence.exposure import Sites, response_sites, sites_of
from jaxsim.model.defence.links import links_of
from jaxsim.model.defence.maturity import practice_weights
from jaxsim.model.defence.overlap import MOST_TOTAL, BestAlone, Layered, Overlap
from jaxsim.model.defence.population import cut_points
from jaxsim.model.defence.response import Detection, Losses, detection_of, losses_of
from jaxsim.model.defence.standing import standing_of
from jaxsim.model.offence.behaviour import Behaviour
from jaxsim.model.offence.offence import Offence, offence_of
from jaxsim.model.recipe import Recipe
from jaxsim.model.world import COST_BITS, World, movement_tables
from jaxsim.rule_changes import changed
from jaxsim.rules import FIRST_TACTIC, UNSIMULATED_TACTICS, Constants, Rules, rules_of

STANDARD_ADVERSARY_BUDGET = 100  # as in the paper's experiments
STAGES = 3  # of a campaign, as the agent sees it: the way in, the steps between, the objective


@dataclass(frozen=True, eq=False)
class Model:
    """A `World` and what it was compiled from. Shapes use the letters that `World` defines."""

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
    def tokens(self) -> tuple[str, ...]:
        """The moves, each a technique under one of its tactics, such as "TA0001:T1190"."""
        return self.offence.vocabulary.tokens

    @property
    def technique_rows(self) -> np.ndarray:
        """Each technique's row [T] in `likelihood`. Techniques with the same ratings share one."""
        return np.asarray(self.world.general_row)

    @property
    def campaigns(self) -> Offence:
        """Another name for `offence`, kept for code that uses it."""
        return self.offence

    @functools.cached_property
    def likelihood(self) -> np.ndarray:
        """The world's likelihoods of a block [R, M], as a NumPy array."""
        return jax.device_get(self.world.links).table

    @functools.cached_property
    def response(self) -> tuple[Detection, Losses] | None:
        """The world's tables of detection and loss as NumPy arrays, if the rules have them."""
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

    def with_rules(self, changes: Mapping[str, Any]) -> "Model":
        """Return the model with some constants or switches of its rules set to other values."""
        if (rules := changed(self.rules, changes)) == self.rules:
            return self
        return compiled(Recipe(self.pack, rules, self.adversaries, self.platforms.absent))

    def with_behaviour(self, behaviour: Behaviour) -> "Model":
        """Return a model whose adversaries move by `behaviour`.

        What the defender believes of them stays as it was.
        """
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
    rule_changes: Mapping[str, Any] | None = None,
    domain: str | None = None,
    ratings: Sequence[Path | str] = (),
    flows: Sequence[Path | str] = (),
    items: Sequence[Path | str] = (),
    more_work: Sequence[str] = (),
) -> Model:
    """Compile a model.

    By default it has the shipped Enterprise pack, all of that pack's adversaries, and the newest
    version of the rules. `rule_changes` sets constants and switches of the rules by name.
    `items`, `ratings` and `flows` are files of your own, which are laid over the pack.
    `more_work` names shipped sets of further work items.
    """
    rule_set = rules_of(rules, rules_version)
    rule_set = dataclasses.replace(rule_set, constants=constants or rule_set.constants)
    rule_set = changed(rule_set, rule_changes)
    if pack and domain not in (None, pack.catalogue.domain):
        raise InputError(f"the pack is of the domain {pack.catalogue.domain}. Drop `domain`.")
    if domain not in (None, *DOMAINS, BOTH):
        raise InputError(f"unknown domain {quoted(domain)}. Use {listed((*DOMAINS, BOTH))}.")
    pack = as_read_by(rule_set, pack) if pack else pack_under(rule_set, domain=domain)
    pack = with_files(with_work(pack, rule_set, items, more_work), ratings, flows)
    return compiled(Recipe.of(pack, rule_set, adversaries or every_adversary(pack), objectives))


def compiled(recipe: Recipe) -> Model:
    """Return the recipe's model, with its world on the device."""
    pack, rules, adversaries = recipe.pack, recipe.rules, recipe.adversaries
    features, platforms = rules.features, recipe.platforms
    mitigations = tuple(pack.catalogue.mitigations)

    detection_by_technique = detection_of(platforms) if features.response else None
    rows = _distinct_rows(recipe, detection_by_technique)
    likelihood = LIKELIHOOD[rows.likert]
    overlap = Layered(rules.layer_power) if features.layers else BestAlone()
    _check_layers(pack, rows, overlap)
    offence = offence_of(recipe, rows.adversary_row)
    detection = detection_by_technique and detection_by_technique.at(rows.technique)
    losses = detection and losses_of(pack.catalogue, rules, offence.chain.ends_in)

    attempts = offence.attempts(np.full(len(adversaries), STANDARD_ADVERSARY_BUDGET))
    spread_budget = [round(100 * costs.spread(a.type, a.resources)) for a in adversaries]
    sophistication = [LEVELS.index(adversary.sophistication) for adversary in adversaries]
    selectable = [m not in NEVER_SELECTABLE and platforms.allows_mitigation(m) for m in mitigations]
    tables = movement_tables(offence) | {
        "move": (offence.row << COST_BITS | offence.cost).astype(np.int32),
        "links": links_of(likelihood),
        "effectiveness": rows.likert,
        "token_technique": offence.vocabulary.technique.astype(np.int32),
        "blocks_cost": np.array(features.paid_blocks),
        "stalls": np.array(features.stalls),
        "tick_cap": np.array(rules.tick_cap, np.int32),
        "spread_budget": np.array(spread_budget, np.int32),
        "pct_cost": _pct_costs(pack),
        "selectable": np.array(selectable),
        "practice_weights": practice_weights(
            pack.ratings, pack.practices, mitigations, essential=not features.standing
        ),
        "cut_points": cut_points(pack.ratings, pack.practices),
        "observed": offence.observed,
        "sophistication": np.array(sophistication, np.int32),
        "exposure": offence.exposure(attempts, likelihood),
        "general_row": rows.general_row.astype(np.int32),
        "constants": jax.tree.map(np.float32, rules.constants),
        "overlap": overlap,
        "standing": standing_of(pack) if features.standing else None,
        "sites": _agent_sites(recipe, offence, likelihood, detection, attempts),
        "detection": detection,
        "losses": losses,
    }
    return Model(
        pack=pack,
        rules=rules,
        adversaries=adversaries,
        offence=offence,
        world=World(**jax.device_put(tables)),
        platforms=platforms,
    )


def _distinct_rows(recipe: Recipe, detection: Detection | None) -> Rows:
    """Return the rows of effectiveness ratings. `detection` has a row for each technique."""
    platforms = recipe.platforms
    has_roles = recipe.rules.features.response
    never_blocking = [m for m, role in roles().items() if has_roles and not role.blocks]

    def blocks(mitigation: str, technique: str) -> bool:
        return mitigation not in never_blocking and platforms.allows_mitigation(
            mitigation, technique
        )

    # Techniques share a row only if they are also seen and answered alike.
    traits = detection and np.hstack([detection.share, detection.answers])
    return effectiveness_rows(recipe.pack, recipe.adversaries, blocks, traits)


def _check_layers(pack: Pack, rows: Rows, overlap: Overlap) -> None:
    """Refuse more layers on one technique than the simulator's whole numbers can sum."""
    totals = overlap.total(overlap.term(LIKELIHOOD[rows.likert]), axis=1)
    if totals.max(initial=0) > MOST_TOTAL:
        row = totals.argmax()
        technique = [*pack.catalogue.techniques][rows.technique[row]]
        raise InputError(
            f"{np.count_nonzero(rows.likert[row])} work items block {technique}, which is more "
            "than the simulator can add up at their ratings. Link fewer, or rate them lower."
        )


def _pct_costs(pack: Pack) -> np.ndarray:
    """Return each mitigation's cost [M] as a share of the standard budget, before maturity."""
    ratings = [pack.ratings["mitigations"][m,] for m in pack.catalogue.mitigations]
    shares = [
        costs.PCT_COST[rating.likert("cost") - 1, rating.likert("complexity") - 1]
        for rating in ratings
    ]
    return np.array(shares, np.float32)


def _agent_sites(
    recipe: Recipe,
    offence: Offence,
    likelihood: np.ndarray,
    detection: Detection | None,
    attempts: np.ndarray,
) -> Sites | None:
    """Return what the agent sees of the unopposed `attempts` [G, V], if the rules show it any."""
    if not recipe.rules.features.standing:
        return None
    tactic_names = np.array([tactic.short_name for tactic in recipe.pack.catalogue.tactics])
    tactic = tactic_names[offence.vocabulary.tactic]  # [V]
    # Stage 0 is the way in, 1 the steps between and 2 the objective. A token at -1 has none.
    stage = np.where(offence.objective, 2, tactic != FIRST_TACTIC)
    stage = np.where(np.isin(tactic, UNSIMULATED_TACTICS), -1, stage)
    if detection:
        constants = recipe.rules.constants
        return response_sites(offence, likelihood, detection, constants, attempts, stage)
    # Steps before the objective are weighed by how many of them, unopposed, make one breach.
    breaches = attempts @ offence.objective
    breaches_per_step = breaches / np.maximum(attempts.sum(axis=1), 1)
    weight = np.where(offence.objective, 1, breaches_per_step[:, None])
    return sites_of(likelihood, offence.row, attempts * weight, stage, STAGES)
