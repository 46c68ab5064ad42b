"""How one plan differs from another."""

from dataclasses import dataclass

from jaxsim.planning.records import Plan
from jaxsim.report.wording import amount, titled


@dataclass(frozen=True)
class Brief:
    """Enough of a plan to set it beside another."""

    budget: str
    cost: str
    cycles: int
    risk_before: float
    risk_after: float
    work: dict[str, str]  # the title of each mitigation
    ruled_out: dict[str, str]
    forced_in: dict[str, str]

    @classmethod
    def of(cls, plan: Plan) -> "Brief":
        items = [item for cycle in plan.cycles for item in cycle.mitigations]
        work, ruled_out, forced_in = (
            {m.id: titled(plan, m.id) for m in own} for own in (items, plan.excluded, plan.included)
        )
        return cls(
            amount(plan, plan.budget),
            amount(plan, sum(cycle.cost for cycle in plan.cycles)),
            len(plan.cycles),
            1 - plan.win_probability.before,
            1 - plan.cycles[-1].win_probability.after,
            work,
            ruled_out,
            forced_in,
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
    if abs(last.risk_before - new.risk_before) > 1e-6:
        found.append(
            f"Other inputs moved the starting risk from {last.risk_before:.1%} to "
            f"{new.risk_before:.1%}."
        )
    return found


def verdict(last: Brief, new: Brief) -> str:
    rise = 100 * (new.risk_after - last.risk_after)
    if abs(rise) < 0.005:
        return "The risk that is left stays the same."
    size = f"{abs(rise):.{1 if abs(rise) >= 0.1 else 2}f} points"
    return f"That leaves {size} {'more' if rise > 0 else 'less'} risk than the last plan."
