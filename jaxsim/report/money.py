"""Money in words. Estimates are rounded to two digits, since they are no better than that."""

from jaxsim.planning.records import SEPARATE, LossBasis, LossRange, Plan, Value
from jaxsim.report import cash
from jaxsim.report.wording import amount, counted, in_currency, measure, short_name, size, with_unit
from jaxsim.sheets.controls.figures import same_currency

WHY_BASES_DIFFER = (
    "The published figures differ so much because one source counts incidents that were large "
    "enough to become public, and the other counts what an insurer paid, mostly for small ones."
)
_NAMED = 2  # work items


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def rounded(value: float, currency: str | None) -> str:
    return in_currency(_two_digits(value), currency)


def users_basis(plan: Plan) -> LossBasis | None:
    """Return the basis that the user's own figures give, if there are any."""
    bases = plan.value.bases if plan.value else ()
    return next((basis for basis in bases if basis.name == "own"), None)


def _on_users_figures(value: Value, basis: LossBasis) -> str:
    before, after = basis.yearly_loss.before, basis.yearly_loss.after
    now = rounded(before, basis.currency)
    if value.break_even is None:
        later = rounded(after, basis.currency)
        change = f"stays at about {now}" if later == now else f"falls from about {now} to {later}"
        return f"On your own figures, the loss in an average year {change}."
    years, needed = counted(value.years, "year"), rounded(value.break_even, basis.currency)
    if needed == now:
        return (
            f"On your own figures, this plan about breaks even in {years}, "
            f"since attacks now cost you about {now} in an average year."
        )
    return (
        f"On your own figures, this plan {'pays' if value.pays else 'does not pay'} for itself in "
        f"{years}: attacks now cost you about {now} in an average year, and it "
        f"{'pays' if value.pays else 'would pay only'} above {needed}."
    )


def _whose(published: LossRange) -> str:
    if published.revenue_below is None:
        return "organisations like yours"
    revenue = in_currency(published.revenue_below / 1e9, published.currency)
    return f"organisations like yours with a revenue under {revenue} billion"


def _on_published_figures(plan: Plan, value: Value, published: LossRange) -> str:
    low, high = (rounded(loss, published.currency) for loss in (published.low, published.high))
    losses = f"losses for {_whose(published)}"
    if value.break_even is None:
        return (
            f"Published {losses} lie between {low} and {high} in an average year, "
            f"and this plan would remove about {1 - value.kept:.0%} of yours."
        )
    condition = (
        f"This plan pays for itself in {counted(value.years, 'year')} if attacks now cost you more "
        f"than {rounded(value.break_even, plan.currency)} in an average year"
    )
    if not (plan.currency and same_currency(plan.currency, published.currency)):
        return (
            f"{condition}; published {losses}, in US dollars and not converted, "
            f"lie between {low} and {high}."
        )
    needed, lowest, highest = map(_two_digits, (value.break_even, published.low, published.high))
    place = "below" if needed < lowest else "above" if needed > highest else "within"
    return f"{condition}, which is {place} the range of published {losses}: {low} to {high}."


def verdict(plan: Plan) -> str:
    """Return the one sentence on whether the plan pays, or nothing if no money is known."""
    if not (value := plan.value):
        return ""
    if plan.money and plan.work and value.break_even is None:
        return "This plan removes no loss that the model can see, so it does not pay for itself."
    if value.break_even == 0:
        return "This plan costs nothing, so it pays for itself at once."
    if basis := users_basis(plan):
        return _on_users_figures(value, basis)
    if value.published and plan.work and (plan.money or value.revenue):
        return _on_published_figures(plan, value, value.published)
    return ""


def enough(plan: Plan, cycle_word: str = "cycle") -> str:
    """Return the sentence that names the budget beyond which little more can be removed."""
    if not plan.analyses or (budget := plan.analyses.enough) is None:
        return ""
    if not budget:
        return f"More money would remove little or no more of the {measure(plan)}."
    each = f" a {cash.period(plan, cycle_word)}" * (len(plan.cycles) > 1)
    if plan.running_costs == SEPARATE and cash.yearly_bill(plan):
        each += ", with running costs on top,"
    return (
        f"A budget of {with_unit(plan, budget)}{each} is enough: it removes "
        f"90% of the {measure(plan)} that any budget could."
    )


def best_budget(plan: Plan, basis: LossBasis) -> str:
    """Return up to what budget spending pays, if the loss is as that basis says."""
    if basis.best_budget is None or not plan.analyses:
        return ""
    if not basis.best_budget and basis.paying_alone:
        work = ", ".join(short_name(plan, m) for m in basis.paying_alone[:_NAMED])
        return f"No whole plan pays for itself, but alone this would: {work}."
    if not basis.best_budget:
        return "No spending pays for itself."
    budget = amount(plan, basis.best_budget) + f" a {cash.period(plan)}" * (len(plan.cycles) > 1)
    if basis.best_budget == plan.analyses.roadmap_curve[-1].budget:
        return f"Spending still pays at {budget}, which is the most that was tried."
    return f"Beyond {budget}, more spending costs more than it saves."


def mean_removed(plan: Plan) -> tuple[float, ...]:
    """Return the shares of the risk that the plan and the checklist remove.

    Each is a mean over the ends of the cycles, since that is what the search minimises.
    """
    if not (plan.summary and plan.checklist):
        return ()
    before = plan.summary.risk.before
    means = (
        1 - work.mean_win_probability
        if work.mean_relative_loss is None
        else work.mean_relative_loss
        for work in (plan.summary, plan.checklist)
    )
    return tuple(max(1 - mean / before, 0) if before else 0.0 for mean in means)


def beside_checklist(plan: Plan, cycle_word: str = "cycle") -> str:
    if not (plan.checklist and plan.work and (shares := mean_removed(plan))):
        return ""
    means = "for no more money" if plan.checklist.same_money else "with the same budget"
    checklist = f"fixed checklist of basics would cut {shares[1]:.0%} {means}."
    if len(plan.cycles) == 1:
        return f"A {checklist}"
    return (
        f"On average over the {cash.span(plan, cycle_word)} the cut is {shares[0]:.0%}, "
        f"where a {checklist}"
    )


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
    """Return the verdict and what goes with it, for the terminal and the workbook."""
    return [*filter(None, [verdict(plan), enough(plan), keeping(plan)])]
