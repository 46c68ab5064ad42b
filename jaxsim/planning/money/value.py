"""Whether a plan pays, and how much spending is enough."""

from jaxsim.limits import MONTHS
from jaxsim.planning.money.exceedance import amounts_for, chances_above
from jaxsim.planning.money.figures import MoneyFigures
from jaxsim.planning.money.published import (
    DOLLARS,
    USUAL_REVENUE,
    levels_without_revenue,
    published_levels,
)
from jaxsim.planning.records import (
    SEPARATE,
    Change,
    Exceedance,
    LossBasis,
    LossLevel,
    LossRange,
    Option,
    Plan,
    Value,
)
from jaxsim.sheets.controls.figures import same_currency

UNREACHED = 0.3  # of the loss, from insiders, errors and suppliers; an assumption


def _scaled(ratio: float) -> float:
    return UNREACHED + (1 - UNREACHED) * ratio


def _affordable(plan: Plan, option: Option) -> bool:
    """Return whether the plan's budget could pay for this work alone, with its running costs."""
    if plan.running_costs == SEPARATE:
        return True
    running = (option.yearly_cost or 0) * plan.cycle_months / MONTHS
    return running <= plan.budget and option.cost + running <= plan.budget * len(plan.cycles)


def _paying(
    plan: Plan, start: float, loss: float, years: int
) -> tuple[float | None, tuple[str, ...]]:
    """Return the best budget, and the work that pays alone.

    A plan spends its budget on whatever lowers the risk most. So it may not pay at any budget,
    although some work does.
    """

    def net(risk: float, cost: float, running: float) -> float:
        saved = loss * (1 - _scaled(risk / start)) if start else 0
        return round(years * (saved - running) - cost, 2)

    points = plan.analyses.roadmap_curve if plan.analyses else ()
    best = max(points, key=lambda p: (net(p.risk, p.cost, p.yearly_cost), -p.budget), default=None)
    alone = {
        option.id: net(option.risk, option.cost, option.yearly_cost or 0)
        for option in plan.options
        if _affordable(plan, option)
    }
    paying = sorted((m for m in alone if alone[m] > 0), key=lambda m: -alone[m])
    return (best.budget if best else None), tuple(paying)


def _on_basis(plan: Plan, level: LossLevel, risk: Change, kept: float, years: int) -> LossBasis:
    """The user's figures describe them as they are. Published ones describe a typical peer."""
    own = level.name == "own"
    rate, curve = level.incidents_per_year * (1 if own else _scaled(risk.before)), []
    if level.median and level.bad:
        for amount in amounts_for(rate, level.median, level.bad):
            before, after = chances_above(amount, [rate, rate * kept], level.median, level.bad)
            curve.append(Exceedance(amount, Change(before=before, after=after)))
    comparable = own or (plan.currency and same_currency(plan.currency, level.currency))
    loss = Change(rate * level.mean, rate * level.mean * kept)
    best, alone = (
        _paying(plan, risk.before, loss.before, years) if plan.money and comparable else (None, ())
    )
    return LossBasis(
        **vars(level), yearly_loss=loss, curve=tuple(curve), best_budget=best, paying_alone=alone
    )


def _published_range(revenue: float | None, sector: str | None, risk: float) -> LossRange:
    levels = published_levels(revenue, sector) if revenue else levels_without_revenue(sector)
    losses = [level.incidents_per_year * _scaled(risk) * level.mean for level in levels]
    return LossRange(
        low=min(losses),
        high=max(losses),
        currency=DOLLARS,
        revenue_below=None if revenue else USUAL_REVENUE,
    )


def value_of(plan: Plan, figures: MoneyFigures) -> Value | None:
    """None if there is neither money nor an analysis to speak of, or the rules have no loss."""
    levels = [figures.own] if figures.own else []
    levels += published_levels(figures.revenue, plan.basis.sector) if figures.revenue else []
    if not (plan.summary and plan.relative_loss and (plan.money or levels or plan.analyses)):
        return None
    risk, years, cost = plan.summary.risk, figures.years, plan.summary.cost
    kept = _scaled(risk.after / risk.before) if risk.after < risk.before else 1.0
    yearly = plan.summary.yearly_cost
    break_even, pays = None, None
    if plan.money and kept < 1:
        break_even = (cost + years * yearly) / (years * (1 - kept))
        if figures.own:
            pays = figures.own.incidents_per_year * figures.own.mean > break_even
    return Value(
        years=years,
        kept=kept,
        yearly_cost=yearly,
        break_even=break_even,
        revenue=figures.revenue,
        bases=tuple(_on_basis(plan, level, risk, kept, years) for level in levels),
        enough=plan.analyses.enough if plan.analyses else None,
        published=_published_range(figures.revenue, plan.basis.sector, risk.before),
        pays=pays,
    )
