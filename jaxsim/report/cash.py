"""The money that a plan really spends, cycle by cycle."""

from typing import NamedTuple

from jaxsim.limits import MONTHS
from jaxsim.planning.records import SEPARATE, Plan
from jaxsim.report.wording import amount, counted, with_unit, yearly_is_estimated


class CashRow(NamedTuple):
    period: str  # such as "Year 1", or "In all"
    one_off: float
    running: float
    spent: float  # those two together
    left: float  # of the budget, which covers running costs only if the plan says so


CASH_HEADER = ("", "One-off costs", "Running costs", "Spent", "Left of the budget")


def headings(plan: Plan) -> tuple[str, ...]:
    """Return the heading of each of the `figures`."""
    return CASH_HEADER[1:] if plan.money else ("Units of effort", CASH_HEADER[-1])


def figures(plan: Plan, row: CashRow) -> list[float]:
    """Return the figures of the row that are worth showing. Effort has no running costs."""
    return [*[row.one_off, row.running] * plan.money, row.spent, row.left]


def period(plan: Plan, cycle_word: str = "cycle") -> str:
    """Return the word for a cycle. Effort has no calendar, so only money is spent in years."""
    return "year" if plan.money and plan.cycle_months == MONTHS else cycle_word


def cash_rows(plan: Plan, cycle_word: str = "cycle") -> list[CashRow]:
    """Return a row for each cycle and, if there are several, a last one with their sums."""
    rows = [
        CashRow(
            period=f"{period(plan, cycle_word).capitalize()} {cycle.cycle}",
            one_off=cycle.cost,
            running=cycle.running_cost,
            spent=round(cycle.cost + cycle.running_cost, 2),
            left=cycle.left,
        )
        for cycle in plan.cycles
    ]
    if len(rows) == 1:
        return rows
    sums = (round(sum(column), 2) for column in zip(*(row[1:] for row in rows), strict=True))
    return [*rows, CashRow("In all", *sums)]


def total_spent(plan: Plan) -> float:
    """Return the one-off and running costs of all the cycles."""
    return cash_rows(plan)[-1].spent


def yearly_bill(plan: Plan) -> float:
    """Return what the plan's work costs to run in each year after the last cycle."""
    return round(sum(item.yearly_cost or 0 for item in plan.work), 2)


def span(plan: Plan, cycle_word: str = "cycle") -> str:
    """Return how long the plan takes, such as "3 years" or "2 cycles of 6 months"."""
    cycles = len(plan.cycles)
    if not plan.money or plan.cycle_months == MONTHS:
        return counted(cycles, period(plan, cycle_word))
    months = counted(plan.cycle_months, "month")
    return months if cycles == 1 else f"{counted(cycles, cycle_word)} of {months}"


def outlay(plan: Plan, cycle_word: str = "cycle") -> str:
    """Return all that the plan spends beside its budget, to follow "for" in a sentence."""
    several, total = len(plan.cycles) > 1, cash_rows(plan)[-1]
    spent = with_unit(plan, total.spent)
    if several or total.running:
        spent += f" over {span(plan, cycle_word)}"
    budget = f"a budget of {amount(plan, plan.budget)}" + f" a {period(plan, cycle_word)}" * several
    if plan.running_costs == SEPARATE and total.running:
        running = amount(plan, total.running)
        return f"{spent}, of which {running} is running costs that come on top of {budget}"
    return f"{spent}, out of {budget}"


def remaining_bill(plan: Plan) -> str:
    """Return the sentences that stand under the table of cash."""
    if not (plan.money and plan.work):
        return ""
    if not (bill := yearly_bill(plan)):
        return "No running costs were given for this work, so none are counted."
    estimated = sum(item.yearly_cost or 0 for item in plan.work if yearly_is_estimated(plan, item))
    sentence = f"After that, the work costs {amount(plan, bill)} a year to keep running"
    sentence += f", of which {amount(plan, estimated)} is estimated." if estimated else "."
    if plan.running_costs == SEPARATE:
        sentence += " Running costs come on top of the budget."
    return sentence
