"""Step 4: what is deployed, and what finishing it costs."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.knowledge.packs.work_sets import sets_named
from jaxsim.limits import MAX_MONEY
from jaxsim.planning import added_work
from jaxsim.planning.answers import rules_out
from jaxsim.planning.deployment import deployments
from jaxsim.planning.inputs import Inputs
from jaxsim.planning.request import check_needs, needs_of
from jaxsim.sheets.controls import Controls, controls_from
from jaxsim.sheets.controls.figures import amount_in, same_currency
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import (
    in_money,
    is_workbook,
    pack_of,
    rules_in,
    with_other_work,
    work_items,
)
from jaxsim.web.states import State, keeping
from jaxsim.web.steps import own_items

CURRENCIES = {"": "No sign", "$": "Dollars ($)", "EUR": "Euros (€)", "GBP": "Pounds (£)"}


def view(state: State) -> dict[str, Any]:
    inputs = state.needed_inputs
    own = inputs.controls.currency or ""
    rules = rules_in(inputs) if rules_in(inputs).features.standing else rules_in(None)
    estimates = deployments(pack_of(inputs), rules, inputs.assessment, inputs.plant_assessment)
    nameable = added_work.nameable_work(pack_of(inputs), rules_in(inputs))
    return {
        "work_sets": {
            name: [item.name for item in nameable.added.values() if item.work_set == name]
            for name in nameable.work_sets
        },
        "item_files": own_items.files(inputs),
        "titles": work_items(inputs),
        "estimates": {d.id: d for d in estimates},
        "inapplicable": {d.id for d in estimates if rules_out(d.answers)},
        "currencies": CURRENCIES | {own: CURRENCIES.get(own, own)},
    }


def _entered(inputs: Inputs, form: Form) -> Controls:
    titles, own = work_items(inputs), inputs.controls
    costs, yearly = (
        {
            m: (f"{kind}-{m}", f"{title}: {label}")
            for m, title in titles.items()
            if form[f"{kind}-{m}"]
        }
        for kind, label in (("cost", "the cost"), ("yearly", "the yearly cost"))
    )
    currency = form["currency"][:10] or None
    for name, label in (*costs.values(), *yearly.values()):
        currency = currency or amount_in(form[name], label)[1]
    deployed = {m: form.share(f"deployed-{m}", titles[m]) for m in titles if form[f"deployed-{m}"]}
    unedited = (m for m in deployed if math.isclose(deployed[m], own.deployed.get(m, -1)))
    return dataclasses.replace(
        own,
        deployed=deployed,
        echoed=tuple(m for m in unedited if m in own.echoed),
        only_yearly=tuple(m for m in own.only_yearly if m in yearly),
        costs={m: form.amount(*field, MAX_MONEY, currency) for m, field in costs.items()},
        yearly={m: form.amount(*field, MAX_MONEY, currency) for m, field in yearly.items()},
        needs={m: needs for m, needs in own.needs.items() if m != form["drop-needs"]},
        excluded=tuple(m for m in own.excluded if m != form["applies"]),
        currency=currency,
    )


def _with_sheet(inputs: Inputs, file: Path) -> Controls:
    """Its figures are laid over the table. Its prerequisites and N/As replace the last sheet's."""
    own, pack = inputs.controls, pack_of(inputs)
    sheet = controls_from(file, added_work.nameable_work(pack, rules_in(inputs)))
    check_needs(needs_of(pack, rules_in(inputs), sheet), sheet.source)
    left = (own.costs.keys() - sheet.costs.keys()) | (own.yearly.keys() - sheet.yearly.keys())
    if left and not same_currency(own.currency, sheet.currency):
        raise InputError(f"{file}: the table has costs in another currency. Clear them first.")
    held = {m: share for m, share in own.deployed.items() if m not in sheet.reopened}
    return dataclasses.replace(
        sheet,
        deployed={**held, **sheet.deployed},
        echoed=(*(m for m in own.echoed if m not in sheet.deployed), *sheet.echoed),
        implied={**own.implied, **sheet.implied},
        only_yearly=tuple(sorted({*own.only_yearly} - sheet.yearly.keys() | {*sheet.only_yearly})),
        costs={**own.costs, **sheet.costs},
        yearly={**own.yearly, **sheet.yearly},
        currency=sheet.currency or own.currency,
        started=sheet.started if is_workbook(file) else own.started,
    )


def _with_controls(inputs: Inputs, controls: Controls) -> Inputs:
    """The budget and the user's losses go if their unit changes."""
    if controls.warnings == inputs.controls.warnings and controls.costs != inputs.controls.costs:
        notes = tuple(note for note in controls.notes if note not in controls.warnings)
        controls = dataclasses.replace(controls, notes=notes, warnings=())  # of the former costs
    if not controls.costs:  # as on a sheet with no column for one-off costs
        controls = dataclasses.replace(controls, only_yearly=tuple(sorted(controls.yearly)))
    changed = inputs.but(
        controls=dataclasses.replace(controls, reopened=()),
        in_place=tuple(m for m in inputs.in_place if m not in controls.reopened),
    )
    changed = changed.but(quoted_only=inputs.quoted_only and in_money(changed))
    if not same_currency(controls.currency, inputs.controls.currency):
        return changed.but(budget=None, incidents_per_year=None, typical_loss=None, bad_loss=None)
    return changed if in_money(changed) == in_money(inputs) else changed.but(budget=None)


def _with_named_sets(inputs: Inputs) -> Inputs:
    """Tick each set for whose work a sheet gave figures, so that the table shows them."""
    pack, controls = pack_of(inputs), inputs.controls
    nameable = added_work.nameable_work(pack, rules_in(inputs))
    pack, _ = added_work.with_named_sets(pack, nameable, added_work.work_with_figures(controls))
    return inputs.but(more_work=pack.catalogue.work_sets)


def with_file(inputs: Inputs, file: Path) -> Inputs:
    """Return the inputs with a sheet of controls, or a plan's workbook, laid over them."""
    return _with_named_sets(_with_controls(inputs, _with_sheet(inputs, file)))


def change(state: State, form: Form) -> tuple[State, str]:
    inputs = _with_controls(state.needed_inputs, _entered(state.needed_inputs, form))
    if form["sets"]:
        inputs = with_other_work(inputs, more_work=sets_named(form.under("set-")))
    if form[own_items.REMOVE_FIELD]:
        inputs = own_items.without_file(inputs, form[own_items.REMOVE_FIELD])
    if form.file:
        with keeping(state.but(inputs=inputs)):
            read = own_items.with_file if form.file_field == own_items.FILE_FIELD else with_file
            inputs = read(inputs, form.file)
    return state.but(inputs=inputs), "controls"
