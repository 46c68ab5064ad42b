"""Step 4: what is deployed, and what finishing it costs."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError, listed
from jaxsim.knowledge.packs.work_sets import sets_named
from jaxsim.limits import MAX_MONEY
from jaxsim.planning import added_work
from jaxsim.planning.answers import rules_out
from jaxsim.planning.deployment import deployments
from jaxsim.planning.inputs import Inputs
from jaxsim.planning.request import check_needs, needs_of
from jaxsim.sheets.controls import Controls, controls_from
from jaxsim.sheets.controls.figures import amount_in, same_currency
from jaxsim.sheets.controls.merging import laid_over, overwritten
from jaxsim.web.aside import refitted, with_aside, with_other_work
from jaxsim.web.assessments import UNDO
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import in_money, is_workbook, pack_of, rules_in, work_items
from jaxsim.web.states import State, keeping
from jaxsim.web.steps import own_items

CURRENCIES = {"": "No sign", "$": "Dollars ($)", "EUR": "Euros (€)", "GBP": "Pounds (£)"}


def view(state: State) -> dict[str, Any]:
    inputs = state.needed_inputs
    own = inputs.controls.currency or ""
    rules = rules_in(inputs) if rules_in(inputs).features.standing else rules_in(None)
    estimates = deployments(
        pack_of(inputs), rules, inputs.planned_assessment, inputs.plant_assessment
    )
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
    unedited = [m for m in deployed if math.isclose(deployed[m], own.deployed.get(m, -1))]
    return dataclasses.replace(
        own,
        deployed=deployed,
        echoed=tuple(m for m in unedited if m in own.echoed),
        reopened=tuple(m for m in deployed if m not in unedited and deployed[m] < 1),
        only_yearly=tuple(m for m in own.only_yearly if m in yearly),
        costs={m: form.amount(*field, MAX_MONEY, currency) for m, field in costs.items()},
        yearly={m: form.amount(*field, MAX_MONEY, currency) for m, field in yearly.items()},
        needs={m: needs for m, needs in own.needs.items() if m != form["drop-needs"]},
        excluded=tuple(m for m in own.excluded if m != form["applies"]),
        currency=currency,
    )


def with_sheet(state: State, file: Path) -> State:
    """Lay the sheet over the table, and say which earlier figures it replaces."""
    inputs = state.needed_inputs
    table, pack, rules = inputs.controls, pack_of(inputs), rules_in(inputs)
    sheet = controls_from(file, added_work.nameable_work(pack, rules))
    merged = laid_over(table, sheet)
    if is_workbook(file):  # it lists all work, so a status or an N/A that it lacks was cleared
        merged = dataclasses.replace(merged, started=sheet.started, excluded=sheet.excluded)
    check_needs(needs_of(pack, rules, merged), sheet.source)
    priced = [table, inputs.aside.controls] if inputs.aside else [table]
    stay = any(c.costs.keys() - sheet.costs or c.yearly.keys() - sheet.yearly for c in priced)
    if stay and not same_currency(table.currency, sheet.currency):
        raise InputError(f"{file}: the table has costs in another currency. Clear them first.")
    state = _with_controls(state, merged)
    if replaced := overwritten(table, merged):
        titles = work_items(inputs)
        names = listed((titles.get(work, work) for work in replaced), 5)
        state = state.telling(f"{file} replaces what you had for {names}. {UNDO}")
    return state.but(inputs=_with_named_sets(state.needed_inputs))


def _in_another_currency(state: State) -> State:
    """Clear the amounts that are not in the table, and say so."""
    inputs = state.needed_inputs
    names = []
    if in_money(inputs) and inputs.budget is not None:
        inputs, names = inputs.but(budget=None), ["your budget"]
    elif not in_money(inputs) and inputs.aside and inputs.aside.budget is not None:
        inputs, names = with_aside(inputs, budget=None), ["your budget in money"]
    if inputs.typical_loss is not None or inputs.bad_loss is not None:
        inputs = inputs.but(incidents_per_year=None, typical_loss=None, bad_loss=None)
        names.append("your own incidents and losses")
    told = f"The currency has changed, so enter {' and '.join(names)} again under Plan. {UNDO}"
    return (state.telling(told) if names else state).but(inputs=inputs)


def _with_controls(state: State, controls: Controls) -> State:
    inputs = state.needed_inputs
    if controls.warnings == inputs.controls.warnings and controls.costs != inputs.controls.costs:
        notes = tuple(note for note in controls.notes if note not in controls.warnings)
        controls = dataclasses.replace(controls, notes=notes, warnings=())  # of the former costs
    if not controls.costs:  # as on a sheet with no column for one-off costs
        controls = dataclasses.replace(controls, only_yearly=tuple(sorted(controls.yearly)))
    changed = refitted(
        inputs,
        controls=dataclasses.replace(controls, reopened=()),
        in_place=tuple(m for m in inputs.in_place if m not in controls.reopened),
    )
    state = state.but(inputs=changed)
    is_same = same_currency(controls.currency, inputs.controls.currency)
    return state if is_same else _in_another_currency(state)


def _with_named_sets(inputs: Inputs) -> Inputs:
    """Tick each set for whose work a sheet gave figures, so that the table shows them."""
    pack, controls = pack_of(inputs), inputs.controls
    nameable = added_work.nameable_work(pack, rules_in(inputs))
    pack, _ = added_work.with_named_sets(pack, nameable, added_work.work_with_figures(controls))
    return refitted(inputs, more_work=pack.catalogue.work_sets)


def change(state: State, form: Form) -> tuple[State, str]:
    state = _with_controls(state, _entered(state.needed_inputs, form))
    if form["sets"]:
        more_work = sets_named(form.under("set-"))
        state = state.but(inputs=with_other_work(state.needed_inputs, more_work=more_work))
    if name := form[own_items.REMOVE_FIELD]:
        state = state.but(inputs=own_items.without_file(state.needed_inputs, name))
    with keeping(state):
        if form.file and form.file_field == own_items.FILE_FIELD:
            state = state.but(inputs=own_items.with_file(state.needed_inputs, form.file))
        elif form.file:
            state = with_sheet(state, form.file)
    return state, "controls"
