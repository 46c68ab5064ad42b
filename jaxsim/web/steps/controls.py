"""Step 4: what is deployed, and what finishing it costs."""

import dataclasses
from typing import Any

from jaxsim.errors import InputError
from jaxsim.limits import MAX_MONEY
from jaxsim.planning.deployment import deployments
from jaxsim.sources.controls import Controls, controls_from
from jaxsim.sources.inputs import Inputs
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of, work_items
from jaxsim.web.states import State

CURRENCIES = {"": "No sign", "$": "Dollars ($)", "EUR": "Euros (€)", "GBP": "Pounds (£)"}


def view(state: State) -> dict[str, Any]:
    inputs = state.needed_inputs
    own = inputs.controls.currency or ""
    return {
        "titles": work_items(inputs),
        "estimates": {d.id: d for d in deployments(pack_of(inputs), inputs.assessment.tiers)},
        "currencies": CURRENCIES | {own: CURRENCIES.get(own, own)},
    }


def _entered(inputs: Inputs, form: Form) -> Controls:
    def column(prefix: str, most: int) -> dict[str, float]:
        given = ((m, name) for m, name in work_items(inputs).items() if form[f"{prefix}-{m}"])
        return {m: form.number(f"{prefix}-{m}", f"{name}: {prefix}", 0, most) for m, name in given}

    return dataclasses.replace(
        inputs.controls,
        deployed={m: round(percent / 100, 12) for m, percent in column("deployed", 100).items()},
        costs=column("cost", MAX_MONEY),
        currency=form["currency"][:10] or None,
    )


def change(state: State, form: Form) -> tuple[State, str]:
    """A sheet is laid over the table. The budget goes if its unit changes."""
    inputs = state.needed_inputs
    own = _entered(inputs, form)
    if form.file:
        sheet = controls_from(form.file, pack_of(inputs).catalogue)
        signs = {controls.currency for controls in (own, sheet) if controls.costs} - {None}
        if len(signs) > 1 and own.costs.keys() - sheet.costs.keys():
            raise InputError(
                f"{form.file}: the table has costs in another currency. Clear them first."
            )
        own = Controls(
            {**own.deployed, **sheet.deployed},
            {**own.costs, **sheet.costs},
            {**own.needs, **sheet.needs},
            sheet.currency or own.currency,
            sheet.source,
        )
    budget = inputs.budget if bool(own.costs) == bool(inputs.controls.costs) else None
    return state.but(inputs=inputs.but(controls=own, budget=budget)), "controls"
