"""How one plan differs from another."""

from dataclasses import dataclass

from jaxsim.planning.records import Plan
from jaxsim.report.wording import amount, measure, titled

_GIVEN = {
    "the costs": ("costs", "yearly", "currency"),
    "what is deployed": ("deployed", "in_place"),
    "the prerequisites": ("needs",),
    "the tiers": ("assessment", "plant_assessment"),
    "the adversaries": (
        "sector",
        "country",
        "top",
        "adversaries",
        "without",
        "weights",
        "layers",
        "profiles",
    ),
    "what the plan covers": ("domain", "platforms", "plant_loss"),
    "the earlier work that is kept": ("keep",),
}


@dataclass(frozen=True)
class Brief:
    """Enough of a plan to set it beside another."""

    budget: str
    cost: str
    cycles: int
    risk_before: float
    risk_after: float
    measure: str
    work: dict[str, str]  # the title of each mitigation
    ruled_out: dict[str, str]
    forced_in: dict[str, str]
    given: dict[str, int]  # a hash of each group of the other inputs

    @classmethod
    def of(cls, plan: Plan) -> "Brief":
        items = plan.work
        work, ruled_out, forced_in = (
            {m.id: titled(plan, m.id) for m in own} for own in (items, plan.excluded, plan.included)
        )
        inputs = plan.inputs or {"include": [*forced_in]}
        forced_in = {m: name for m, name in forced_in.items() if m in inputs["include"]}
        own = inputs | inputs.get("controls", {})
        return cls(
            amount(plan, plan.budget),
            amount(plan, sum(cycle.cost for cycle in plan.cycles)),
            len(plan.cycles),
            plan.risk.before,
            plan.cycles[-1].risk.after,
            measure(plan),
            work,
            ruled_out,
            forced_in,
            {what: hash(repr([own.get(name) for name in names])) for what, names in _GIVEN.items()},
        )


def causes(last: Brief, new: Brief) -> list[str]:
    """What was asked for differently."""
    found = [f"The budget went from {last.budget} to {new.budget}."] * (last.budget != new.budget)
    found += [f"The cycles went from {last.cycles} to {new.cycles}."] * (last.cycles != new.cycles)
    found += [f"You ruled out {n}." for m, n in new.ruled_out.items() if m not in last.ruled_out]
    found += [f"You forced in {n}." for m, n in new.forced_in.items() if m not in last.forced_in]
    held = new.ruled_out | new.forced_in
    freed = (name for m, name in (last.ruled_out | last.forced_in).items() if m not in held)
    found += [f"You left {name} to the model again." for name in freed]
    found += [f"You changed {what}." for what in _GIVEN if last.given[what] != new.given[what]]
    if last.measure != new.measure:
        found.append("The rules changed.")
    elif abs(last.risk_before - new.risk_before) > 1e-6:
        found.append(
            f"That moved the starting {new.measure} from {last.risk_before:.1%} to "
            f"{new.risk_before:.1%}."
        )
    return found


def verdict(last: Brief, new: Brief) -> str:
    if last.measure != new.measure:
        return f"The last plan gave the {last.measure}, so the two figures cannot be compared."
    rise = 100 * (new.risk_after - last.risk_after)
    if abs(rise) < 0.005:
        return f"The {new.measure} that is left stays the same."
    size = f"{abs(rise):.{1 if abs(rise) >= 0.1 else 2}f} points"
    return f"That leaves {size} {'more' if rise > 0 else 'less'} risk than the last plan."
