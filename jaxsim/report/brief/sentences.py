"""What the brief says, in words that a board member knows."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

from jaxsim.knowledge.catalogue import BOTH
from jaxsim.planning.money.value import UNREACHED
from jaxsim.planning.records import Plan, WorkItem
from jaxsim.report import cash, money
from jaxsim.report.wording import (
    amount,
    beyond_the_core,
    core_work,
    counted,
    estimated_spending,
    has_sets,
    yearly_is_estimated,
)

CYCLE_WORD = "period"
LISTED_ITEMS = 12  # the most that get a row each, so that the first page never overflows
_MONTHS = "January February March April May June July August September October November December"


class WorkRow(NamedTuple):
    what: str
    when: str  # the cycle in which it is finished, or the first and the last of several
    one_off: float
    yearly: float
    estimated: bool  # the one-off cost, in whole or in part
    yearly_estimated: bool
    core: bool


def long_date(date: str) -> str:
    """Return a date such as 1 September 2026, whatever the locale."""
    day = datetime.date.fromisoformat(date)
    return f"{day.day} {_MONTHS.split()[day.month - 1]} {day.year}"


def in_plain_words(plan: Plan, item: WorkItem) -> str:
    """Return what the work is, and where if the plan covers both an office and a plant."""
    place = "Plant: " if plan.is_plant_work(item.id) else "Office: "
    return place * (plan.basis.domain == BOTH) + (item.summary or item.name)


def _row(plan: Plan, what: str, items: Sequence[WorkItem], *, core: bool) -> WorkRow:
    first, last = min(item.cycle for item in items), max(item.cycle for item in items)
    return WorkRow(
        what=what,
        when=str(first) if first == last else f"{first} to {last}",
        one_off=sum(item.cost for item in items),
        yearly=sum(item.yearly_cost or 0 for item in items),
        estimated=any(item.estimated for item in items),
        yearly_estimated=any(yearly_is_estimated(plan, item) for item in items),
        core=core,
    )


def work_rows(plan: Plan) -> list[WorkRow]:
    """Return rows for the core and then for the other work. Their costs sum to the plan's.

    Where there are too many for a row each, the smallest gains share one.
    """
    core, others = core_work(plan), beyond_the_core(plan)
    ranked = sorted(plan.work, key=lambda item: (item in others, -item.gain))
    listed = {item.id for item in ranked[:LISTED_ITEMS]}
    rows = []
    for work, is_core in ((core, True), (others, False)):
        unlisted = [item for item in work if item.id not in listed]
        if len(unlisted) == 1:  # a row that names it takes no more room
            unlisted = []
        rows += [
            _row(plan, in_plain_words(plan, item), [item], core=is_core)
            for item in work
            if item not in unlisted
        ]
        if unlisted:
            more = counted(len(unlisted), "more measure").capitalize()
            rows.append(_row(plan, f"{more}, named in the full report.", unlisted, core=is_core))
    return rows


def decision(plan: Plan) -> str:
    """Return what the board is asked to approve."""
    if not plan.work:
        return "There is nothing to approve: no further measure both fits the budget and helps."
    measures = counted(len(plan.work), "security measure")
    sentence = f"You are asked to approve {measures}, for {cash.outlay(plan, CYCLE_WORD)}."
    if bill := cash.yearly_bill(plan):
        sentence += f" This also commits you to {amount(plan, bill)} a year after that."
    return sentence


def benefit(plan: Plan) -> str:
    """Return what the plan achieves, and how that compares with the obvious alternative."""
    risk = (plan.summary or plan).risk
    before, after = f"{risk.before:.0%}", f"{risk.after:.0%}"
    change = f"stays at {after}" if before == after else f"falls from {before} to {after}"
    if plan.relative_loss:
        subject = "the loss to be expected from attacks"
        standing = f"It {change} of what an organisation with middling defences could expect."
    else:
        subject, standing = "the chance of a successful attack", f"In the simulation it {change}."
    cut = plan.summary.risk_removed if plan.summary else 0
    headline = f"Once it is complete, the plan cuts {subject} by {cut:.0%}."
    if not plan.work:
        headline = f"Without new work, {subject} does not change."
    return f"{headline} {standing} {money.beside_checklist(plan, CYCLE_WORD)}".strip()


def core_heading(plan: Plan) -> str:
    core = len(core_work(plan))
    share = min(plan.summary.core_share, 0.99) if plan.summary else 0
    subject = "this one gives" if core == 1 else f"these {core} give"
    return f"The core: {subject} {share:.0%} of the benefit"


def verdict(plan: Plan) -> str:
    if sentence := money.verdict(plan):
        return sentence
    if not plan.work:
        return ""
    if plan.money:
        return "This plan does not estimate the size of a loss, so it cannot say whether it pays."
    return "No prices were given, so get quotes before you judge whether this plan pays."


def smaller_plan(plan: Plan) -> str:
    """Return what would pay alone, where the whole plan does not on the user's own figures."""
    basis = money.users_basis(plan)
    if not (basis and plan.value and plan.value.pays is False):
        return ""
    paying = [item for m in basis.paying_alone for item in plan.work if item.id == m]
    if not paying:
        return ""
    work = in_plain_words(plan, paying[0])
    return f"A smaller plan would pay. Of these measures, one pays best alone: “{work}”"


def under_cash(plan: Plan) -> str:
    """Return what a reader needs to reconcile the cash with the measures."""
    early = f"Some work is partly paid for in an earlier {cash.period(plan, CYCLE_WORD)}."
    paid_early = any(item.starts < item.cycle for item in plan.work)
    return f"{cash.remaining_bill(plan)} {early * paid_early}".strip()


def _prices(plan: Plan) -> str:
    if not plan.money:
        return "Costs are in units of effort, which compare the measures and are not money."
    if not (estimated := estimated_spending(plan)):
        unquoted = " Measures without a quote were left out." * plan.quoted_only
        return f"All prices are the ones that you gave.{unquoted}"
    total = cash.total_spent(plan)
    return (
        f"{amount(plan, estimated)} of the {amount(plan, total)} is estimated from "
        "your other prices. Get quotes for that part before you commit to it."
    )


def _losses(plan: Plan) -> str:
    source = (
        "The size of a loss comes from your own figures."
        if money.users_basis(plan)
        else "The low end of the published losses is what an insurer paid (Coalition), and the "
        "high end is from incidents that became public (Cyentia Institute). Both were read from "
        "copies that an AI model had turned into text."
    )
    return (
        f"{source} To judge whether the plan pays, {UNREACHED:.0%} of the loss is assumed to come "
        "from insiders, errors and suppliers, which it does not touch."
    )


def grounds(plan: Plan) -> list[str]:
    """Return what the plan rests on, a point for each kind of input."""
    basis = plan.basis
    scores = f"{counted(len(basis.tiers) - len(basis.assumed), 'score').capitalize()} from your "
    scores += "own assessment of your security"
    scores += f", and {len(basis.assumed)} that had to be assumed." if basis.assumed else "."
    if (plant := basis.plant) and plant.tiers:
        scores += f" The plant has {len(plant.tiers) - len(plant.assumed)} of its own"
        scores += f", and {len(plant.assumed)} assumed." if plant.assumed else "."
    points = [
        scores,
        f"Simulated attacks by {counted(len(plan.adversaries), 'likely attacker')}, using methods "
        "that have been reported. The figures compare choices, and are no forecast.",
        f"{'Most' if has_sets(plan) else 'The'} ratings of how well each measure works are "
        "model-labelled: an AI model made them, and no person has checked them.",
    ]
    points += [_prices(plan)] * bool(plan.work) + [_losses(plan)] * bool(money.verdict(plan))
    if basis.plant:
        points.append(
            f"An incident in the plant is taken to cost {basis.plant.loss:g} times as much as one "
            "in the office."
        )
    if plan.max_items:
        each = cash.period(plan, CYCLE_WORD)
        points.append(f"The team finishes at most {counted(plan.max_items, 'measure')} a {each}.")
    if not all(cycle.optimal for cycle in plan.cycles):
        points.append("This is the best plan that was found. A better one is not ruled out.")
    if plan.warnings:
        warnings = counted(len(plan.warnings), "warning")
        points.append(f"The full report has {warnings} about the inputs.")
    return points
