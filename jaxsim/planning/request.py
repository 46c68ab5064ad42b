"""What a plan is asked for, checked once. Nothing here needs JAX."""

import functools
import graphlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from jaxsim import limits
from jaxsim.errors import InputError, check_range, listed, quoted
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.recipe import Recipe
from jaxsim.planning.answers import AnsweredWork, answered_work
from jaxsim.planning.money.figures import MoneyFigures
from jaxsim.planning.pricing import cost_in_cents
from jaxsim.planning.records import INSIDE, Quotation
from jaxsim.planning.threats.cast import Cast
from jaxsim.rules import Rules
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.controls import Controls
from jaxsim.sheets.guidance import prerequisites

METHODS = ("best", "pipeline", "exact")


def needs_of(pack: Pack, rules: Rules, controls: Controls) -> dict[str, tuple[str, ...]]:
    """Return each mitigation's prerequisites. The user's replace the shipped ones."""
    shipped = prerequisites(pack.edition) if rules.features.prerequisites else {}
    added = {m: item.needs for m, item in pack.catalogue.added.items() if item.needs}
    known = pack.catalogue.mitigations
    return {
        mitigation: tuple(need for need in needs if need in known)
        for mitigation, needs in {**shipped, **added, **controls.needs}.items()
        if mitigation in known
    }


def check_needs(needs: Mapping[str, tuple[str, ...]], source: str) -> None:
    """Refuse prerequisites that form a circle."""
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        raise InputError(f"{source}: these need one another: {listed(error.args[1])}.") from None


@dataclass(frozen=True, kw_only=True)
class Organisation:
    """Who the plan is for, and what they have."""

    assessment: Assessment
    plant: Assessment | None  # the plant's own tiers
    sector: str | None
    country: str | None
    controls: Controls
    in_place: frozenset[str]
    name: str | None = None

    @property
    def deployed(self) -> dict[str, float]:
        """The share of each mitigation that the user says is deployed."""
        return {**self.controls.deployed, **dict.fromkeys(self.in_place, 1.0)}

    @property
    def complete(self) -> frozenset[str]:
        """The mitigations that the user says are fully deployed."""
        return frozenset(m for m, share in self.deployed.items() if share == 1)


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What the plan may spend, and on what."""

    budget: float
    cycles: int
    include: frozenset[str]
    exclude: frozenset[str]
    keep: frozenset[str] = frozenset()  # an earlier plan's work, which is held unless it is done
    running_costs: str = INSIDE
    cycle_months: int = limits.MONTHS
    max_items: int | None = None  # that are finished in one cycle
    quoted_only: bool = False

    def __post_init__(self) -> None:
        check_range("budget", self.budget, 0, limits.MAX_MONEY, whole=False)
        check_range("cycles", self.cycles, 1, limits.MAX_CYCLES)
        check_range("cycle_months", self.cycle_months, 1, limits.MAX_CYCLE_MONTHS)
        if self.max_items is not None:
            check_range("max_items", self.max_items, 1, limits.MAX_ITEMS)
        if not isinstance(self.quoted_only, bool):
            raise InputError(f"quoted_only is {quoted(self.quoted_only)}. Give True or False.")
        if barred := sorted(self.include & (self.exclude | NEVER_SELECTABLE)):
            raise InputError(f"--include {listed(barred)}: it is excluded, or no work item.")


@dataclass(frozen=True, kw_only=True)
class Method:
    """How the plan is searched for."""

    name: str
    full: bool
    node_limit: int
    checkpoint: Path | str | None

    def __post_init__(self) -> None:
        check_range("node_limit", self.node_limit, 1, limits.MAX_NODES)
        if self.name not in METHODS:
            raise InputError(f"unknown method {quoted(self.name)}. Use {listed(METHODS)}.")


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What the plan quotes and credits."""

    quotations: Mapping[tuple[str, str], Quotation]  # by adversary and technique
    own_files: tuple[str, ...]
    data: str  # where the pack comes from
    date: str | None = None  # that the plan bears, as YYYY-MM-DD


@dataclass(frozen=True, kw_only=True)
class Request:
    """All that the planner needs. Making one refuses parts that contradict one another."""

    recipe: Recipe
    cast: Cast
    adversary_budget: int | str
    organisation: Organisation
    scope: Scope
    method: Method
    provenance: Provenance
    money: MoneyFigures

    @property
    def needs(self) -> dict[str, tuple[str, ...]]:
        return needs_of(self.recipe.pack, self.recipe.rules, self.organisation.controls)

    @functools.cached_property
    def answered(self) -> AnsweredWork:
        recipe, organisation = self.recipe, self.organisation
        return answered_work(recipe.pack, recipe.rules, organisation.assessment, organisation.plant)

    @property
    def inapplicable(self) -> frozenset[str]:
        """The work that an assessment rules out, unless the user includes it or gives its share."""
        return self.answered.inapplicable - self.scope.include - set(self.organisation.deployed)

    def _check_controls(self) -> None:
        controls = self.organisation.controls
        rules = self.recipe.rules
        budget = self.scope.budget
        if not controls.costs and budget > limits.MAX_BUDGET:
            raise InputError(
                f"--budget is {budget:,.12g}, but without costs of your controls it is relative "
                f"effort, up to {limits.MAX_BUDGET:,}. For money, give costs with --controls."
            )
        if self.scope.quoted_only and not controls.costs:
            raise InputError(
                "--quoted-only plans with your costs alone. Give some with --controls."
            )
        named = {
            *controls.deployed,
            *controls.costs,
            *controls.needs,
            *controls.yearly,
            *controls.excluded,
        }
        named.update(*controls.needs.values())
        work_items = self.cast.pack.catalogue.mitigations.keys() - NEVER_SELECTABLE
        if unknown := sorted(named - work_items):
            raise InputError(f"{controls.source}: {listed(unknown)} is no work item of this data.")
        counted_yearly = controls.yearly.values() if self.scope.running_costs == INSIDE else ()
        if controls.costs and not any(
            map(cost_in_cents, [*controls.costs.values(), *counted_yearly])
        ):
            raise InputError(
                f"{controls.source}: every cost is 0 to the nearest hundredth, so no other can be "
                "estimated. Add one, or use a smaller unit."
            )
        if not rules.features.standing and any(
            0 < share < 1 for share in controls.deployed.values()
        ):
            raise InputError(f"{controls.source}: the {rules.title}, have nothing partly deployed.")
        check_needs(self.needs, controls.source)

    def __post_init__(self) -> None:
        self._check_controls()
        rules = self.recipe.rules
        if (self.money.revenue or self.money.own) and not rules.features.response:
            raise InputError(
                f"the {rules.title}, have no loss to put into money. "
                f"Add --rules-version {rules.newest.version}."
            )
        if self.adversary_budget != "spread":
            check_range("adversary_budget", self.adversary_budget, 0, limits.MAX_ADVERSARY_BUDGET)
        self.cast.weights  # noqa: B018 (it refuses weights that cannot sum to 1)
        organisation = self.organisation
        if clashing := sorted(organisation.in_place & self.scope.exclude):
            raise InputError(
                f"{listed(clashing)}: both in place and excluded. Keep one of the two."
            )
        if not_work := sorted(organisation.in_place & NEVER_SELECTABLE):
            raise InputError(f"--in-place {listed(not_work)}: that is not a work item. Drop it.")
        if inapplicable := sorted(
            m for m in self.scope.include if not self.recipe.platforms.allows_mitigation(m)
        ):
            remedy = " If you have a network of your own, add `network` to --platforms."
            raise InputError(
                f"--include {listed(inapplicable)}: it applies to none of your platforms."
                + ("" if self.recipe.platforms.has_own_network else remedy)
            )
        if organisation.plant and not self.recipe.pack.catalogue.plant:
            raise InputError("--plant-assessment stands beside that of IT. Add --domain both.")
        for assessment in filter(None, (organisation.assessment, organisation.plant)):
            if missing := set(self.cast.pack.practices) - set(assessment.tiers):
                raise InputError(
                    f"the assessment lacks {listed(sorted(missing))}. Read it with this data."
                )
