"""Step 5: the plan, and what if."""

from typing import Any

from jaxsim.errors import InputError, quoted
from jaxsim.limits import (
    MAX_BUDGET,
    MAX_CYCLE_MONTHS,
    MAX_CYCLES,
    MAX_INCIDENTS,
    MAX_ITEMS,
    MAX_MONEY,
    MAX_NAME,
    MAX_YEARS,
    STANDARD_BUDGET,
)
from jaxsim.planning.arguments import checked_date, checked_name
from jaxsim.planning.inputs import Inputs, read_plan
from jaxsim.planning.money.figures import INCIDENTS, money_figures, revenue_in_dollars
from jaxsim.planning.records import INSIDE, SEPARATE
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.sheets.controls.figures import amount_in
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import in_money, is_workbook, pack_of, rules_in, work_items
from jaxsim.web.states import State, keeping


def lacks_budget(inputs: Inputs) -> bool:
    return inputs.budget is None and in_money(inputs)


def view(state: State) -> dict[str, Any]:
    inputs = state.needed_inputs
    controls = inputs.controls
    quoted = {*controls.costs, *controls.yearly} if in_money(inputs) else ()
    costs = sorted(controls.costs.get(m, 0) + controls.yearly.get(m, 0) for m in quoted)
    budget = STANDARD_BUDGET if inputs.budget is None and not costs else inputs.budget
    usual = 3 * costs[len(costs) // 2] if costs else STANDARD_BUDGET
    reach = float(f"{max(2 * (budget or 0), 3 * usual, 1):.1g}")  # the end of the slider
    return {
        "budget": budget,
        "reach": reach,
        "titles": work_items(inputs),
        "outdated": rules_in(inputs).outdated,
        "most_cycles": MAX_CYCLES,
        "most_months": MAX_CYCLE_MONTHS,
        "most_items": MAX_ITEMS,
        "longest_name": MAX_NAME,
        "in_money": in_money(inputs),
    }


def _with_terms(inputs: Inputs, form: Form) -> Inputs:
    """Return the inputs with what the budget covers and what the team can do, if the form says."""
    if "max_items" in form.fields:
        limit = form["max_items"] and form.whole("max_items", "The limit on items", 1, MAX_ITEMS)
        inputs = inputs.but(max_items=limit or None)
    if "cycle_months" not in form.fields:
        return inputs
    changed = inputs.but(
        cycle_months=form.whole("cycle_months", "The number of months", 1, MAX_CYCLE_MONTHS),
        running_costs=INSIDE if form["running_costs"] == INSIDE else SEPARATE,
        quoted_only=bool(form["quoted_only"]),
    )
    return changed if in_money(changed) == in_money(inputs) else changed.but(budget=None)


def _with_heading(inputs: Inputs, form: Form) -> Inputs:
    if "organisation" not in form.fields:
        return inputs
    return inputs.but(
        organisation=checked_name(form["organisation"]), date=checked_date(form["date"] or None)
    )


def _loss(form: Form, name: str, label: str, currency: str | None) -> float | str | None:
    """Where the costs have no currency, a loss that names one stays as typed, and so keeps it."""
    if not form[name]:
        return None
    value = form.amount(name, label, MAX_MONEY, currency)
    return form[name] if not currency and amount_in(form[name], label)[1] else value


def _with_money(inputs: Inputs, form: Form) -> Inputs:
    if "years" not in form.fields:
        return inputs
    currency, incidents = inputs.controls.currency, "incidents_per_year"
    figures: dict[str, Any] = {
        "revenue": revenue_in_dollars(form["revenue"]) if form["revenue"] else None,
        "typical_loss": _loss(form, "typical_loss", "The typical loss", currency),
        "bad_loss": _loss(form, "bad_loss", "The bad loss", currency),
        "years": form.whole("years", "The number of years", 1, MAX_YEARS),
        incidents: form.number(incidents, INCIDENTS, 0, MAX_INCIDENTS) if form[incidents] else None,
    }
    money_figures(currency, **figures)
    return inputs.but(**figures)


def _budget(inputs: Inputs, form: Form) -> float:
    label = "The budget"
    if in_money(inputs):
        return form.amount("budget", label, MAX_MONEY, inputs.controls.currency)
    effort, currency = amount_in(form["budget"], label)
    if currency or effort > MAX_BUDGET:
        raise InputError(
            f"{label} is {quoted(form['budget'])}, but with no costs it is relative effort, of at "
            f"most {MAX_BUDGET:,}. To plan in money, give a cost under Controls."
        )
    return effort


def change(state: State, form: Form) -> tuple[State, str]:
    inputs = state.needed_inputs
    if form["newest-rules"]:
        inputs = inputs.but(rules_version=rules_in(inputs).newest.version)
        inputs = inputs.but(assessment=fitted_to(pack_of(inputs), inputs.assessment))
    forced, barred = form["force"], form["rule-out"]
    if not {forced, barred} <= {"", *work_items(inputs)}:
        raise InputError("That is no work item of this plan.")
    forced = "" if forced == barred else forced
    moved = {forced, barred, form["free"]}
    inputs = inputs.but(
        budget=_budget(inputs, form),
        cycles=form.whole("cycles", "The number of cycles", 1, MAX_CYCLES),
        full=bool(form["full"]),
        include=(*(m for m in inputs.include if m not in moved), *filter(None, [forced])),
        exclude=(*(m for m in inputs.exclude if m not in moved), *filter(None, [barred])),
        keep=() if form["forget"] else inputs.keep,  # it gives way only while work is ruled out
    )
    inputs = _with_heading(_with_terms(_with_money(inputs, form), form), form)
    state = state.but(inputs=inputs)
    if form.file:
        with keeping(state):
            if is_workbook(form.file):
                return state.but(in_hand=state.in_hand._replace(workbook=form.file)), "resume"
            read_plan(form.file)
        return state.but(earlier=form.file), "plan"
    if form["keep"] and state.earlier:
        work = (item.id for item in read_plan(state.earlier).plan.work)
        state = state.but(inputs=inputs.but(keep=tuple(m for m in work if m in work_items(inputs))))
    return state.but(earlier=None if form["forget"] else state.earlier), "plan"
