"""A plan's short summary."""

from typing import TYPE_CHECKING

from jaxsim.planning.records import Analyses, Cycle, Plan
from jaxsim.report.wording import (
    CAVEAT,
    DOMAINS,
    amount,
    percent,
    points,
    progress,
    regret,
    standing,
    titled,
)
from jaxsim.terminal import say, table

if TYPE_CHECKING:
    from rich.console import Console


def _analyses(out: "Console", plan: Plan, found: Analyses) -> None:
    curve = (f"{amount(plan, p.budget)}: {1 - p.win_probability:.0%}" for p in found.budget_curve)
    say(out, f"Risk by budget: {', '.join(curve)}")
    if helps := [f"{p.id} {p.name} ({points(p.gain)})" for p in found.practices[:3] if p.gain]:
        say(out, f"One tier higher helps most in: {'; '.join(helps)}")
    if firm := [f"{item.id} {found.firmness[item.id]:.0%}" for item in plan.mitigations]:
        say(out, f"Still chosen when the assumptions move a step: {', '.join(firm)}")
    say(out, *filter(None, [regret(plan)]))


def _cycle(out: "Console", plan: Plan, cycle: Cycle) -> None:
    title = f"Cycle {cycle.cycle}" if len(plan.cycles) > 1 else "Do next"
    say(out, f"{title}, for {amount(plan, cycle.cost)} of a budget of {amount(plan, plan.budget)}:")
    rows = []
    for m in cycle.mitigations:
        about = [progress(m.deployed)] * bool(plan.deployment) + ["marginal"] * m.marginal
        about += [f"begun in cycle {m.starts}"] * (m.starts < cycle.cycle)
        cost = amount(plan, m.cost) + " (estimate)" * m.estimated
        rows.append([m.id, titled(plan, m.id), "; ".join(about), cost, points(m.gain)])
    if rows:
        out.print(table(["", "mitigation", "", "cost", "points"], rows, text=3))
    for verb, ongoing in (("Go on with", cycle.continued), ("Start", cycle.started)):
        for own in ongoing:
            spent = f"{amount(plan, own.spent)} of {amount(plan, own.cost)}"
            say(out, f"{verb} {titled(plan, own.id)}: {spent}. It ends in cycle {own.ends}.")
    if not (rows or cycle.started or cycle.continued):
        say(out, "nothing")
    win = cycle.win_probability
    change = f"{percent(win.before)} before, {percent(win.after)} after"
    say(out, f"The chance of stopping every adversary: {change}.")


def show(out: "Console", plan: Plan) -> None:
    for cycle in plan.cycles:
        _cycle(out, plan, cycle)
    if plan.summary and plan.checklist:
        say(
            out,
            f"This removes {plan.summary.risk_removed:.0%} of the modelled risk. A fixed checklist "
            f"of basics at the same budget removes {plan.checklist.risk_removed:.0%}.",
        )
    say(out, standing(plan))
    rows = [
        [a.name, a.why, a.last_reported or "-"]
        + [f"{p:.0%}" for p in (a.weight, a.breach_probability.before, a.breach_probability_at_end)]
        for a in plan.adversaries
    ]
    out.print(
        table(
            ["adversary", "why", "last reported", "weight", "breach before", "after"], rows, text=2
        )
    )
    if plan.analyses:
        _analyses(out, plan, plan.analyses)
    b = plan.basis
    say(out, f"Data: {DOMAINS[b.domain]} ATT&CK {b.attack_version} ({b.data}).")
    notes = (*plan.basis.reading, *plan.notes)
    say(out, *(note for note in notes if note not in plan.warnings), CAVEAT)
