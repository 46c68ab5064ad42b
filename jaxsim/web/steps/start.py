"""Step 1: a file, an example, or inputs that were saved."""

from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.planning.inputs import Inputs, saved_inputs_in
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.web.assessments import UNDO, opened
from jaxsim.web.downloads import TEMPLATES
from jaxsim.web.examples import EXAMPLES, example
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import cast_of
from jaxsim.web.states import OFFICE, SIDES, State


def view(state: State) -> dict[str, Any]:
    return {
        "examples": EXAMPLES,
        "frameworks": {name: own.title for name, own in TEMPLATES.items()},
    }


def _in_place_of(state: State, new: State) -> State:
    """Return the `new` state, with a notice if it replaces anything that the user entered."""
    is_untouched = state.inputs == (example(state.example) if state.example else None)
    if is_untouched and not state.office.unfinished:
        return new
    return new.telling(f"This replaces all that you had entered. {UNDO}")


def _checked(saved: Inputs, file: Path) -> Inputs:
    pack = cast_of(saved).pack
    for side in SIDES:
        if assessment := getattr(saved, side.field):
            saved = saved.but(**{side.field: (assessment := fitted_to(pack, assessment))})
            if lacking := set(pack.practices) - assessment.tiers.keys():
                raise InputError(f"{file}: its assessment lacks {min(lacking)}. Save it again.")
    return saved


def change(state: State, form: Form) -> tuple[State, str]:
    if form["example"] in EXAMPLES:
        new = State(example(form["example"]), example=form["example"])
        return _in_place_of(state, new), "reading"
    if not form.file:
        raise InputError("Choose a file first.")
    if saved := saved_inputs_in(form.file):
        return _in_place_of(state, State(_checked(saved, form.file))), "plan"
    return opened(state, OFFICE, form.file)
