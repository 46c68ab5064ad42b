"""Whether a plan pays, and how much spending is enough."""

from collections.abc import Mapping

from jaxsim.planning.money.exceedance import amounts_for, chances_above
from jaxsim.planning.money.figures import MoneyFigures
from jaxsim.planning.money.published import published_levels
from jaxsim.planning.records import (
    Change,
    Exceedance,
    LossBasis,
    LossLevel,
    Plan,
    Value,
)
from jaxsim.sheets.controls.figures import same_currency

UNREACHED = 0.3  # of the loss, from insiders, errors and suppliers; an assumption


def _scaled(ratio: float) -> float:
    return UNREACHED + (1 - UNREACHED) * ratio


def _paying(
    plan: Plan, start: float, loss: float, years: int, yearly: Mapping[str, float]
) -> tuple[float | None, tuple[str, ...]]:
    """The best budget, and the work that pays alone.

    A plan ignores running costs, so it may not pay at any budget although some work does.
    """

    def net(risk: float, cost: float, running: float) -> float:
        saved = loss * (1 - _scaled(risk / start)) if start else 0
        return round(years * (saved - running) - cost, 2)

    points = plan.analyses.roadmap_curve if plan.analyses else ()
    best = max(points, key=lambda p: (net(p.risk, p.cost, p.yearly_cost), -p.budget), default=None)
    alone = {own.id: net(own.risk, own.cost, yearly.get(own.id, 0)) for own in plan.options}
    paying = sorted((m for m in alone if alone[m] > 0), key=lambda m: -alone[m])
    return (best.budget if best else None), tuple(paying)


def _on_basis(
    plan: Plan, level: LossLevel, risk: Change, kept: float, years: int, yearly: Mapping[str, float]
) -> LossBasis:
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
        _paying(plan, risk.before, loss.before, years, yearly)
        if plan.money and comparable
        else (None, ())
    )
    return LossBasis(
        **vars(level), yearly_loss=loss, curve=tuple(curve), best_budget=best, paying_alone=alone
    )


def value_of(plan: Plan, figures: MoneyFigures, running: Mapping[str, float]) -> Value | None:
    """None if there is no money to speak of, or the rules have no loss."""
    levels = [figures.own] if figures.own else []
    levels += published_levels(figures.revenue, plan.basis.sector) if figures.revenue else []
    if not (plan.summary and plan.relative_loss and (plan.money or levels)):
        return None
    risk, years, cost = plan.summary.risk, figures.years, plan.summary.cost
    kept = _scaled(risk.after / risk.before) if risk.after < risk.before else 1.0
    yearly = sum(item.yearly_cost or 0 for item in plan.work)
    pays = plan.money and kept < 1
    return Value(
        years=years,
        kept=kept,
        yearly_cost=yearly,
        break_even=(cost + years * yearly) / (years * (1 - kept)) if pays else None,
        revenue=figures.revenue,
        bases=tuple(_on_basis(plan, level, risk, kept, years, running) for level in levels),
    )
