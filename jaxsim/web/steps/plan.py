"""Step 5: the plan, and what if."""

from typing import Any

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.limits import MAX_BUDGET, MAX_CYCLES, MAX_MONEY
from jaxsim.sources.inputs import Inputs
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import work_items
from jaxsim.web.states import State


def lacks_budget(inputs: Inputs) -> bool:
    return inputs.budget is None and bool(inputs.controls.costs)


def view(state: State) -> dict[str, Any]:
    inputs = state.needed_inputs
    costs = sorted(inputs.controls.costs.values())
    budget = api.STANDARD_BUDGET if inputs.budget is None and not costs else inputs.budget
    usual = 3 * costs[len(costs) // 2] if costs else api.STANDARD_BUDGET
    reach = float(f"{max(2 * (budget or 0), 3 * usual, 1):.1g}")  # the end of the slider
    return {
        "budget": budget,
        "reach": reach,
        "titles": work_items(inputs),
        "most_cycles": MAX_CYCLES,
    }


def change(state: State, form: Form) -> tuple[State, str]:
    inputs = state.needed_inputs
    forced, barred = form["force"], form["rule-out"]
    if not {forced, barred} <= {"", *work_items(inputs)}:
        raise InputError("That is no work item of this plan.")
    forced = "" if forced == barred else forced
    moved = {forced, barred, form["free"]}
    inputs = inputs.but(
        budget=form.number(
            "budget", "The budget", 0, MAX_MONEY if inputs.controls.costs else MAX_BUDGET
        ),
        cycles=form.whole("cycles", "The number of cycles", 1, MAX_CYCLES),
        full=bool(form["full"]),
        include=(*(m for m in inputs.include if m not in moved), *filter(None, [forced])),
        exclude=(*(m for m in inputs.exclude if m not in moved), *filter(None, [barred])),
    )
    return state.but(inputs=inputs), "plan"
