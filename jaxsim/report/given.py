"""What a plan was given, in groups that are equal exactly when the user changed nothing in them."""

from collections.abc import Mapping
from typing import Any

from jaxsim.planning.records import Plan
from jaxsim.sheets.controls.figures import amount_in

# Every field of `Inputs` and of `Controls` is in one of these three tables.
GROUPS = {
    "the costs": ("costs", "yearly"),
    "the currency": ("currency",),
    "what is deployed": ("deployed", "in_place"),
    "which work has started": ("started",),
    "the prerequisites": ("needs",),
    "the tiers": ("assessment",),
    "the plant's tiers": ("plant_assessment",),
    "the sector": ("sector",),
    "the country": ("country",),
    "the adversaries": ("top", "adversaries", "without", "weights", "layers", "profiles"),
    "what an adversary can spend": ("adversary_budget",),
    "what counts as a breach": ("objectives",),
    "what the plan covers": ("domain", "platforms"),
    "what an incident in the plant costs": ("plant_loss",),
    "your own work items": ("items",),
    "the kinds of work to choose from": ("more_work",),
    "the earlier work that is kept": ("keep",),
    "whether the budget covers running costs": ("running_costs",),
    "the length of a cycle": ("cycle_months",),
    "the limit on items": ("max_items",),
    "whether estimated work is planned": ("quoted_only",),
    "how the plan is searched for": ("method", "node_limit"),
    "the years to pay off in": ("years",),
    "the revenue": ("revenue",),
    "your own losses": ("incidents_per_year", "typical_loss", "bad_loss"),
}
TOLD_APART = ("budget", "cycles", "include", "exclude", "excluded", "rules_version")
WITHOUT_EFFECT = (
    "aside",
    *("full", "organisation", "date"),  # they add to the report, and move none of its figures
    *("source", "notes", "warnings"),  # these say how a sheet was read
    *("only_yearly", "echoed", "implied", "reopened"),  # these follow from the other figures
)
_DIGITS = 9  # a form that is sent again may move a figure beyond these


def _canonical(value: Any) -> Any:
    """Return a value in which neither the order nor the type of a number is a difference."""
    if isinstance(value, Mapping):
        return frozenset((key, _canonical(entry)) for key, entry in value.items())
    if isinstance(value, list | tuple):
        return frozenset(map(_canonical, value))
    return round(value, _DIGITS) if isinstance(value, float) else value


def _scores(assessment: Mapping[str, Any]) -> list[Any]:
    """Return what the user scored. An assumed tier follows from that, and from the rules."""
    assumed = assessment["assumed"]
    tiers = {name: tier for name, tier in assessment["tiers"].items() if name not in assumed}
    answers = [{a["control"]: a["tier"] for a in given} for given in assessment["answers"].values()]
    return [tiers, *answers]


def _as_understood(plan: Plan, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return one spelling for each of the fields that can be given in several."""
    understood = {
        "deployed": {**fields["deployed"], **dict.fromkeys(fields["in_place"], 1)},
        "in_place": None,
        "top": fields["top"] or len(plan.adversaries),
        "weights": {a.id: a.weight for a in plan.adversaries if fields["weights"]},
        "platforms": plan.basis.platforms,
        "plant_loss": plan.basis.plant and plan.basis.plant.loss,
    }
    for name in ("assessment", "plant_assessment"):
        understood[name] = fields[name] and _scores(fields[name])
    for name in ("layers", "profiles", "items"):
        understood[name] = [hash(file["text"]) for file in fields[name]]
    for name in ("revenue", "typical_loss", "bad_loss"):
        if isinstance(fields[name], str):
            currency = "USD" if name == "revenue" else plan.currency
            understood[name] = amount_in(fields[name], name, currency)[0]
    return understood


def grouped(plan: Plan, fields: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Return a value for each of `GROUPS`, from the `fields` of a plan's inputs and controls."""
    fields = {**fields, **_as_understood(plan, fields)}
    return {what: tuple(_canonical(fields[n]) for n in names) for what, names in GROUPS.items()}
