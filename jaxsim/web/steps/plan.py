"""Step 5: the plan, and what if."""

from typing import Any

from jaxsim.errors import InputError
from jaxsim.limits import (
    MAX_BUDGET,
    MAX_CYCLES,
    MAX_INCIDENTS,
    MAX_MONEY,
    MAX_YEARS,
    STANDARD_BUDGET,
)
from jaxsim.planning.inputs import Inputs, read_plan
from jaxsim.planning.money.figures import INCIDENTS, money_figures
from jaxsim.planning.money.published import DOLLARS
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of, rules_in, work_items
from jaxsim.web.states import State, keeping


def lacks_budget(inputs: Inputs) -> bool:
    return inputs.budget is None and bool(inputs.controls.costs)


def view(state: State) -> dict[str, Any]:
    inputs = state.needed_inputs
    costs = sorted(inputs.controls.costs.values())
    budget = STANDARD_BUDGET if inputs.budget is None and not costs else inputs.budget
    usual = 3 * costs[len(costs) // 2] if costs else STANDARD_BUDGET
    reach = float(f"{max(2 * (budget or 0), 3 * usual, 1):.1g}")  # the end of the slider
    return {
        "budget": budget,
        "reach": reach,
        "titles": work_items(inputs),
        "outdated": rules_in(inputs).outdated,
        "most_cycles": MAX_CYCLES,
    }


def _with_money(inputs: Inputs, form: Form) -> Inputs:
    if "years" not in form.fields:
        return inputs
    currency = inputs.controls.currency
    amounts = {
        "revenue": ("The revenue", DOLLARS),
        "typical_loss": ("The typical loss", currency),
        "bad_loss": ("The bad loss", currency),
    }
    found: dict[str, Any] = {
        name: form.amount(name, label, MAX_MONEY, unit) if form[name] else None
        for name, (label, unit) in amounts.items()
    }
    found["years"] = form.whole("years", "The number of years", 1, MAX_YEARS)
    name = "incidents_per_year"
    found[name] = form.number(name, INCIDENTS, 0, MAX_INCIDENTS) if form[name] else None
    money_figures(currency, **found)
    return inputs.but(**found)


def change(state: State, form: Form) -> tuple[State, str]:
    inputs = state.needed_inputs
    if form["newest-rules"]:
        inputs = inputs.but(rules_version=rules_in(inputs).newest.version)
        inputs = inputs.but(assessment=fitted_to(pack_of(inputs), inputs.assessment))
    forced, barred = form["force"], form["rule-out"]
    if not {forced, barred} <= {"", *work_items(inputs)}:
        raise InputError("That is no work item of this plan.")
    forced = "" if forced == barred else forced
    moved, own = {forced, barred, form["free"]}, inputs.controls
    inputs = inputs.but(
        budget=form.amount(
            "budget", "The budget", MAX_MONEY if own.costs else MAX_BUDGET, own.currency
        ),
        cycles=form.whole("cycles", "The number of cycles", 1, MAX_CYCLES),
        full=bool(form["full"]),
        include=(*(m for m in inputs.include if m not in moved), *filter(None, [forced])),
        exclude=(*(m for m in inputs.exclude if m not in moved), *filter(None, [barred])),
        keep=() if form["forget"] else tuple(m for m in inputs.keep if m not in moved),
    )
    state = state.but(inputs=(inputs := _with_money(inputs, form)))
    if form.file:
        with keeping(state):
            read_plan(form.file)
        return state.but(earlier=form.file), "plan"
    if form["keep"] and state.earlier:
        work = (item.id for item in read_plan(state.earlier).plan.work)
        state = state.but(inputs=inputs.but(keep=tuple(m for m in work if m in work_items(inputs))))
    return state.but(earlier=None if form["forget"] else state.earlier), "plan"
