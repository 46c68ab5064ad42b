"""Whether a plan pays, and how much spending is enough."""

from collections.abc import Sequence

from jaxsim.planning.money.exceedance import amounts_for, chances_above
from jaxsim.planning.money.figures import MoneyFigures
from jaxsim.planning.money.published import published_levels
from jaxsim.planning.records import (
    BudgetPoint,
    Change,
    Exceedance,
    LossBasis,
    LossLevel,
    Plan,
    Value,
)
from jaxsim.sources.controls.figures import same_currency

UNREACHED = 0.3  # of the loss, from insiders, errors and suppliers; an assumption


def _scaled(ratio: float) -> float:
    return UNREACHED + (1 - UNREACHED) * ratio


def _best(points: Sequence[BudgetPoint], start: float, loss: float, years: int) -> BudgetPoint:
    def net(point: BudgetPoint) -> float:
        saved = loss * (1 - _scaled(point.risk / start)) if start else 0
        return years * (saved - point.yearly_cost) - point.cost

    return max(points, key=lambda point: (round(net(point), 2), -point.budget))


def _on_basis(plan: Plan, level: LossLevel, risk: Change, kept: float, years: int) -> LossBasis:
    """The user's figures describe them as they are. Published ones describe a typical peer."""
    own = level.name == "own"
    rate, curve, best = level.incidents_per_year * (1 if own else _scaled(risk.before)), [], None
    if level.median and level.bad:
        for amount in amounts_for(rate, level.median, level.bad):
            chances = chances_above(amount, [rate, rate * kept], level.median, level.bad)
            curve.append(Exceedance(amount, Change(*chances)))
    comparable = own or (plan.currency and same_currency(plan.currency, level.currency))
    if plan.money and plan.analyses and comparable:
        best = _best(plan.analyses.roadmap_curve, risk.before, rate * level.mean, years).budget
    loss = Change(rate * level.mean, rate * level.mean * kept)
    return LossBasis(**vars(level), yearly_loss=loss, curve=tuple(curve), best_budget=best)


def value_of(plan: Plan, figures: MoneyFigures) -> Value | None:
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
        bases=tuple(_on_basis(plan, level, risk, kept, years) for level in levels),
    )
