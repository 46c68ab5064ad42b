"""A plan's short summary."""

from typing import TYPE_CHECKING

from jaxsim.planning.records import Analyses, Cycle, Plan
from jaxsim.report.money import money_lines
from jaxsim.report.wording import (
    CAVEAT,
    DOMAINS,
    amount,
    is_ours,
    measure,
    movement,
    points,
    progress,
    proof,
    regret,
    scale,
    titled,
    to_find_out,
)
from jaxsim.terminal import say, table

if TYPE_CHECKING:
    from rich.console import Console


def _analyses(out: "Console", plan: Plan, found: Analyses) -> None:
    curve = (f"{amount(plan, p.budget)}: {p.risk:.0%}" for p in found.roadmap_curve)
    say(out, f"The {measure(plan)} after the last cycle, by budget: {', '.join(curve)}")
    if helps := [f"{p.id} {p.name} ({points(p.gain)})" for p in found.practices[:3] if p.gain]:
        say(out, f"One tier higher helps most in: {'; '.join(helps)}")
    if firm := [f"{item.id} {found.firmness[item.id]:.0%}" for item in plan.mitigations]:
        say(out, f"Still chosen for one cycle when the assumptions move a step: {', '.join(firm)}")
    say(out, *filter(None, [regret(plan)]))


def _cycle(out: "Console", plan: Plan, cycle: Cycle) -> None:
    title = f"Cycle {cycle.cycle}" if len(plan.cycles) > 1 else "Do next"
    say(out, f"{title}, for {amount(plan, cycle.cost)} of a budget of {amount(plan, plan.budget)}:")
    rows = []
    for m in cycle.mitigations:
        about = [progress(m.deployed)] * bool(plan.deployment) + ["marginal"] * m.marginal
        about += [f"paid for from cycle {m.starts}"] * (m.starts < cycle.cycle)
        about += [f"your {', '.join(m.own_controls)}"] * bool(m.own_controls)
        about += [f"then {amount(plan, m.yearly_cost or 0)} a year"] * bool(m.yearly_cost)
        cost = amount(plan, m.cost) + " (estimate)" * m.estimated
        rows.append([m.id, titled(plan, m.id), "; ".join(about), cost, points(m.gain)])
    if rows:
        out.print(table(["", "mitigation", "", "cost", "points"], rows, text=3))
    for own in (*cycle.continued, *cycle.started):
        spent, cost = amount(plan, own.spent), amount(plan, own.cost)
        later = f"which costs {cost} and is done in cycle {own.ends}"
        say(out, f"Set aside {spent} towards {titled(plan, own.id)}, {later}.")
    if not (rows or cycle.started or cycle.continued):
        say(out, "nothing")
    if len(plan.cycles) > 1:
        say(out, f"In this cycle {movement(plan, cycle.risk)}.")


def show(out: "Console", plan: Plan) -> None:
    say(out, f"With this plan, {movement(plan, (plan.summary or plan).risk)}. {scale(plan)}")
    for cycle in plan.cycles:
        _cycle(out, plan, cycle)
    ours = [m.id for m in plan.work if is_ours(m.id)]
    say(out, *[f"{', '.join(ours)}: defined by this project, and not by ATT&CK."] * bool(ours))
    if plan.summary and plan.checklist:
        say(
            out,
            f"This removes {plan.summary.risk_removed:.0%} of the {measure(plan)}. A fixed "
            f"checklist of basics at the same budget removes {plan.checklist.risk_removed:.0%}.",
        )
    say(out, *money_lines(plan), proof(plan), *to_find_out(plan))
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
