"""Step 1, months later: a plan's workbook comes back, with whatever else the user has in hand."""

import contextlib
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.files.reading import HeldFile, is_plan, parse_json, read_text
from jaxsim.output import json_text
from jaxsim.planning.inputs import Inputs, saved_inputs_in
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import is_workbook
from jaxsim.web.states import InHand, State
from jaxsim.web.steps import controls, start


def takes(step: str, state: State, form: Form) -> bool:
    """Return whether a file that was given as an assessment belongs to this step instead."""
    if not form.file or step not in ("start", "reading"):
        return False
    return bool(step == "start" and state.in_hand.workbook) or is_workbook(form.file)


def view(state: State) -> dict[str, Any]:
    return {}


def _with_file(in_hand: InHand, file: HeldFile, field: str) -> InHand:
    """A file takes its place by what it holds, whichever field it was given in."""
    if is_workbook(file):
        return in_hand._replace(workbook=file)
    if saved_inputs_in(file):
        return in_hand._replace(saved=file)
    if field == "workbook":
        raise InputError(
            f"{file}: not the workbook of a plan, which has the sheets Tasks and Controls. A sheet "
            "of your own goes under Controls, once you have given an assessment."
        )
    if field == "saved":
        raise InputError(f"{file}: neither the JSON of a plan nor saved inputs.")
    return in_hand._replace(assessment=file)


def _earlier_plan(saved: HeldFile, inputs: Inputs) -> HeldFile | None:
    """Return the plan to compare with. Saved inputs hold none, so theirs is made again."""
    if is_plan(parse_json(read_text(saved), saved)):
        return saved
    with contextlib.suppress(InputError):  # they gave no plan then either, as with no budget
        plan = api.plan(inputs.assessment, **inputs.but(full=False).options())
        return HeldFile.of(f"the plan that {saved.name} gives", json_text(plan.as_json()).encode())
    return None


def _resumed(state: State) -> tuple[State, str]:
    workbook, saved, assessment = state.in_hand
    if not workbook:
        raise InputError("Choose the workbook first.")
    if not (saved or assessment or state.inputs):
        raise InputError(
            f"{workbook.name} does not hold your scores. Add the plan's JSON, your saved inputs or "
            "an assessment."
        )
    goal = "plan" if saved or not assessment else "adversaries"
    if saved:
        state, _ = start.change(state, Form({}, saved, "file"))
        state = state.but(earlier=_earlier_plan(saved, state.needed_inputs))
    if assessment:
        state, next_step = start.change(state, Form({}, assessment, "file"))
        if state.office.asking or next_step != "reading":
            goal = next_step
            if not saved:  # the workbook waits until there are tiers to go with it
                return state.but(in_hand=InHand(workbook=workbook)), goal
    return controls.with_sheet(state, workbook).but(in_hand=InHand()), goal


def change(state: State, form: Form) -> tuple[State, str]:
    if form.file:
        return state.but(in_hand=_with_file(state.in_hand, form.file, form.file_field)), "resume"
    if form["remove"] in InHand._fields:
        return state.but(in_hand=state.in_hand._replace(**{form["remove"]: None})), "resume"
    return _resumed(state)
