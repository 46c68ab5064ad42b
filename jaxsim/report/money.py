"""Money in words. Estimates are rounded to two digits, since they are no better than that."""

from jaxsim.planning.records import LossBasis, Plan
from jaxsim.report.wording import amount, in_currency, short_name, size

WHY_BASES_DIFFER = (
    "The two published figures differ so much because one counts incidents that were large enough "
    "to become public, and the other counts what an insurer paid, mostly for small ones."
)
_NAMED = 2  # work items


def rounded(value: float, currency: str | None) -> str:
    return in_currency(float(f"{value:.2g}"), currency)


def break_even(plan: Plan) -> str:
    if not (own := plan.value) or own.break_even is None:
        return ""
    years = f"{own.years} years" if own.years > 1 else "one year"
    running = f"That counts {amount(plan, own.yearly_cost)} a year of running costs."
    return (
        f"This pays for itself in {years} if attacks now cost you more than "
        f"{rounded(own.break_even, plan.currency)} in an average year. "
        + (running if own.yearly_cost else "You gave no running costs for this work.")
    )


def enough(plan: Plan, basis: LossBasis) -> str:
    if basis.best_budget is None or not plan.analyses:
        return ""
    if not basis.best_budget and basis.paying_alone:
        work = ", ".join(short_name(plan, m) for m in basis.paying_alone[:_NAMED])
        return f"No whole plan pays for itself, but alone this would: {work}."
    if not basis.best_budget:
        return "No spending pays for itself."
    budget = amount(plan, basis.best_budget) + " a cycle" * (len(plan.cycles) > 1)
    if basis.best_budget == plan.analyses.roadmap_curve[-1].budget:
        return f"Spending still pays at {budget}, which is the most that was tried."
    return f"Beyond {budget}, more spending costs more than it saves."


def yearly_loss(plan: Plan, basis: LossBasis) -> str:
    loss = basis.yearly_loss
    source = "" if basis.name == "own" else f" ({basis.source}, read from {basis.read})"
    before, after = (rounded(x, basis.currency) for x in (loss.before, loss.after))
    said = f"{basis.title}{source}: the loss in an average year goes from {before} to {after}."
    return f"{said} {enough(plan, basis)}".strip()


def keeping(plan: Plan) -> str:
    if not (own := plan.keeping):
        return ""
    if not own.mitigations:
        return "The earlier plan has no unfinished work to keep."
    kept, lost = (
        ", ".join(short_name(plan, m.id) for m in x) for x in (own.mitigations, own.displaces)
    )
    price = (
        f"leaves {size(own.cost)} more risk than planning afresh"
        if own.cost > 5e-5
        else "costs nothing"
    )
    return f"Keeping {kept} from the earlier plan {price}." + f" It displaces {lost}." * bool(lost)


def money_lines(plan: Plan) -> list[str]:
    """All of it, for the terminal and the workbook."""
    bases = plan.value.bases if plan.value else ()
    lines = [break_even(plan), *(yearly_loss(plan, basis) for basis in bases)]
    lines += [WHY_BASES_DIFFER] * bool(plan.value and plan.value.revenue)
    return [*filter(None, [*lines, keeping(plan)])]
