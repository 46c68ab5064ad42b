"""How one plan differs from another."""

from dataclasses import dataclass
from typing import Any

from jaxsim.planning.records import Plan
from jaxsim.report.given import grouped
from jaxsim.report.wording import amount, measure, names, titled
from jaxsim.sheets.controls import Controls


@dataclass(frozen=True, kw_only=True)
class Outline:
    """Enough of a plan to set it beside another."""

    budget: str
    cost: str  # all that is paid in its cycles, one-off and running
    risk_before: float
    risks: tuple[float, ...]  # at the end of each cycle
    measure: str
    work: dict[str, str]  # the title of each mitigation
    in_place: frozenset[str]
    ruled_out: dict[str, str]
    forced_in: dict[str, str]
    rules_version: int
    given: dict[str, Any]  # each group of the other inputs

    @property
    def cycles(self) -> int:
        return len(self.risks)

    @property
    def mean_risk(self) -> float:
        """The figure that the search minimises."""
        return sum(self.risks) / self.cycles

    @classmethod
    def of(cls, plan: Plan, entered: Controls | None = None) -> "Outline":
        """`entered` has the controls as the user gave them, before the plan derived any shares."""
        inputs = plan.inputs or {}
        fields = inputs | (vars(entered) if entered else inputs.get("controls", {}))
        forced = fields.get("include", [item.id for item in plan.included])
        barred = [*fields.get("exclude", (item.id for item in plan.excluded))]
        barred += [m for m in fields.get("excluded", ()) if m not in forced]
        named = names(plan)
        work, ruled_out, forced_in = (
            {m: titled(plan, m) for m in ids if m in named}
            for ids in ([item.id for item in plan.work], barred, forced)
        )
        running = sum(cycle.running_cost for cycle in plan.cycles)
        cost = amount(plan, sum(cycle.cost for cycle in plan.cycles) + running)
        return cls(
            budget=amount(plan, plan.budget),
            cost=f"{cost} with running costs" if running else cost,
            risk_before=plan.risk.before,
            risks=tuple(cycle.risk.after for cycle in plan.cycles),
            measure=measure(plan),
            work=work,
            in_place=frozenset(item.id for item in plan.in_place),
            ruled_out=ruled_out,
            forced_in=forced_in,
            rules_version=plan.rules_version,
            given=grouped(plan, fields) if inputs else {},
        )


def causes(last: Outline, new: Outline) -> list[str]:
    """What was asked for differently."""
    said = [f"The budget went from {last.budget} to {new.budget}."] * (last.budget != new.budget)
    said += [f"The cycles went from {last.cycles} to {new.cycles}."] * (last.cycles != new.cycles)
    said += [f"You ruled out {n}." for m, n in new.ruled_out.items() if m not in last.ruled_out]
    said += [f"You forced in {n}." for m, n in new.forced_in.items() if m not in last.forced_in]
    held = new.ruled_out | new.forced_in
    freed = (name for m, name in (last.ruled_out | last.forced_in).items() if m not in held)
    said += [f"You left {name} to the model again." for name in freed]
    changed = (what for what, value in new.given.items() if last.given.get(what, value) != value)
    said += [f"You changed {what}." for what in changed]
    if last.rules_version != new.rules_version:
        said.append("The rules changed.")
    elif abs(last.risk_before - new.risk_before) > 1e-6:
        said.append(
            f"That moved the starting {new.measure} from {last.risk_before:.1%} to "
            f"{new.risk_before:.1%}."
        )
    return said


def verdict(last: Outline, new: Outline) -> str:
    """Judge by the mean risk over the cycles, or by the last cycle if their numbers differ."""
    if last.measure != new.measure:
        return f"The last plan gave the {last.measure}, so the two figures cannot be compared."
    if last.cycles == new.cycles:
        rise = 100 * (new.mean_risk - last.mean_risk)
        when = ", on average over the cycles" if new.cycles > 1 else ""
    else:
        rise, when = 100 * (new.risks[-1] - last.risks[-1]), ", once each has ended"
    if abs(rise) < 0.005:
        return f"The {new.measure} that is left stays the same{when}."
    size = f"{abs(rise):.{1 if abs(rise) >= 0.1 else 2}f} points"
    return f"That leaves {size} {'more' if rise > 0 else 'less'} risk than the last plan{when}."
