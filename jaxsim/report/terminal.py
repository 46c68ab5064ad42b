"""A plan's short summary."""

from typing import TYPE_CHECKING

from jaxsim.knowledge.roles import is_ours
from jaxsim.planning.records import Analyses, Plan, WorkItem
from jaxsim.report import cash
from jaxsim.report.answers import cited_controls
from jaxsim.report.money import beside_checklist, money_lines
from jaxsim.report.wording import (
    DOMAINS,
    amount,
    beyond_the_core,
    caveat,
    core_sentence,
    core_work,
    counted,
    measure,
    movement,
    points,
    price,
    progress,
    proof,
    regret,
    scale,
    short_name,
    titled,
    to_find_out,
    yearly_is_estimated,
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


def _core(out: "Console", plan: Plan) -> None:
    several, yearly = len(plan.cycles) > 1, bool(cash.yearly_bill(plan))
    rows = []
    for item in core_work(plan):
        about = [f"{cash.period(plan)} {item.cycle}"] * several
        about += [progress(item.deployed)] * bool(plan.deployment) + ["marginal"] * item.marginal
        about += [f"your {controls}"] if (controls := cited_controls(plan, item)) else []
        prices = [(item.cost, item.estimated)]
        prices += [(item.yearly_cost or 0, yearly_is_estimated(plan, item))] * yearly
        costs = [
            amount(plan, cost) + " (estimate)" * estimated if cost else "-"
            for cost, estimated in prices
        ]
        rows.append([item.id, titled(plan, item.id), "; ".join(about), *costs, points(item.gain)])
    say(out, f"The core: {core_sentence(plan)}" if beyond_the_core(plan) else "Do next:")
    headings = ["one-off", "a year"] if yearly else ["cost"]
    out.print(table(["", "mitigation", "", *headings, "points"], rows, text=3))


def _in_short(plan: Plan, item: WorkItem) -> str:
    cost = price(plan, item.cost, item.yearly_cost)
    about = [cost, *["estimate"] * item.estimated, *["marginal"] * item.marginal]
    return f"{item.id} {short_name(plan, item.id)} ({', '.join(about)})"


def _other_work(out: "Console", plan: Plan) -> None:
    others = beyond_the_core(plan)
    for cycle in plan.cycles:
        when = f" in {cash.period(plan)} {cycle.cycle}" * (len(plan.cycles) > 1)
        if work := [_in_short(plan, item) for item in others if item.cycle == cycle.cycle]:
            say(out, f"Beyond the core{when}: {'; '.join(work)}.")
        for started in (*cycle.continued, *cycle.started):
            spent, cost = amount(plan, started.spent), amount(plan, started.cost)
            later = f"which costs {cost} and is done in {cash.period(plan)} {started.ends}"
            say(out, f"Set aside {spent}{when} towards {titled(plan, started.id)}, {later}.")


def _cash(out: "Console", plan: Plan) -> None:
    if not (plan.money or len(plan.cycles) > 1):
        return
    headings = ["one-off", "running", "spent", "left"] if plan.money else ["effort", "left"]
    risks = [f"{cycle.risk.after:.0%}" for cycle in plan.cycles]
    rows = [
        [row.period, *(amount(plan, figure) for figure in cash.figures(plan, row)), risk]
        for row, risk in zip(cash.cash_rows(plan), [*risks, ""], strict=False)
    ]
    out.print(table(["", *headings, f"{measure(plan)} after"], rows))
    say(out, *filter(None, [cash.remaining_bill(plan)]))


def show(out: "Console", plan: Plan) -> None:
    say(out, f"With this plan, {movement(plan, (plan.summary or plan).risk)}. {scale(plan)}")
    if plan.work:
        say(out, f"Do {counted(len(plan.work), 'piece')} of work, for {cash.outlay(plan)}.")
        _core(out, plan)
        _other_work(out, plan)
        _cash(out, plan)
    else:
        say(out, f"There is nothing to add with a budget of {amount(plan, plan.budget)}.")
    ours = [m.id for m in plan.work if is_ours(m.id)]
    say(out, *[f"{', '.join(ours)}: defined by this project, and not by ATT&CK."] * bool(ours))
    if plan.summary and (checklist := beside_checklist(plan)):
        cut = f"This cuts the {measure(plan)} by {plan.summary.risk_removed:.0%}."
        say(out, f"{cut} {checklist}")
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
    say(out, *(note for note in notes if note not in plan.warnings), caveat(plan))
