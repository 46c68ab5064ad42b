"""A plan's short summary."""

from typing import TYPE_CHECKING

from jaxsim.cli.common import say, table
from jaxsim.planning.records import Analyses, Plan
from jaxsim.report.wording import CAVEAT, percent, points, progress, standing

if TYPE_CHECKING:
    from rich.console import Console


def _analyses(out: "Console", plan: Plan, found: Analyses) -> None:
    curve = (f"{p.budget:g}: {1 - p.win_probability:.0%}" for p in found.budget_curve)
    say(out, f"Risk by budget: {', '.join(curve)}")
    if helps := [f"{p.id} {p.name} ({points(p.gain)})" for p in found.practices[:3] if p.gain]:
        say(out, f"One tier higher helps most in: {'; '.join(helps)}")
    if firm := [f"{item.id} {found.firmness[item.id]:.0%}" for item in plan.mitigations]:
        say(out, f"Still chosen when the assumptions move a step: {', '.join(firm)}")


def show(out: "Console", plan: Plan) -> None:
    for cycle in plan.cycles:
        title, win = (
            f"Cycle {cycle.cycle}" if len(plan.cycles) > 1 else "Do next",
            cycle.win_probability,
        )
        say(out, f"{title}, for {cycle.cost:g} of a budget of {plan.budget:g}:")
        rows = [
            [
                m.id,
                m.name,
                progress(m.deployed) * bool(plan.deployment),
                f"{m.cost:.1f}",
                points(m.gain),
            ]
            for m in cycle.mitigations
        ]
        out.print(table(["", "mitigation", "", "cost", "points"], rows, 3) if rows else "nothing")
        change = f"{percent(win.before)} before, {percent(win.after)} after"
        say(out, f"The chance of stopping every adversary: {change}.")
    say(out, standing(plan))
    rows = [
        [a.name, a.why, a.last_reported or "-"]
        + [f"{p:.0%}" for p in (a.weight, *vars(a.breach_probability).values())]
        for a in plan.adversaries
    ]
    after = "after cycle 1" if len(plan.cycles) > 1 else "after"
    out.print(
        table(["adversary", "why", "last reported", "weight", "breach before", after], rows, text=2)
    )
    if plan.analyses:
        _analyses(out, plan, plan.analyses)
    say(out, *plan.basis.reading, *plan.notes, CAVEAT)
