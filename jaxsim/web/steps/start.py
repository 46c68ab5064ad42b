"""Step 1: a file, an example, or inputs that were saved."""

from typing import Any, NamedTuple

from jaxsim import api, shipped
from jaxsim.errors import InputError
from jaxsim.files.delimited import read_rows
from jaxsim.planning.inputs import Inputs, saved_inputs_in
from jaxsim.sheets.assessment.record import fitted_to
from jaxsim.web.downloads import TEMPLATES
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import cast_of
from jaxsim.web.states import State, Upload
from jaxsim.web.steps.reading import read


class Example(NamedTuple):
    title: str
    about: str
    choices: dict[str, Any]


EXAMPLES = {
    "district-a": Example(
        "A school district", "Small, and fairly mature.", {"sector": "education"}
    ),
    "hospital": Example("A hospital", "Good in parts, with old systems.", {"sector": "healthcare"}),
    "cloud-firm": Example(
        "A cloud firm",
        "With no servers or network of its own.",
        {
            "sector": "technology",
            "platforms": ("IaaS", "SaaS", "Identity Provider", "Office Suite"),
        },
    ),
    "utility": Example(
        "A utility", "With both IT and a plant.", {"sector": "utilities", "domain": "both"}
    ),
}


def example(name: str) -> Inputs:
    assessment = api.read_assessment(shipped.EXAMPLES / f"{name}.csv")
    return Inputs(assessment=assessment, country="US", **EXAMPLES[name].choices)


def view(state: State) -> dict[str, Any]:
    return {
        "examples": EXAMPLES,
        "frameworks": {name: own.title for name, own in TEMPLATES.items()},
    }


def change(state: State, form: Form) -> tuple[State, str]:
    if form["example"] in EXAMPLES:
        return State(example(form["example"])), "reading"
    if not form.file:
        raise InputError("Choose a file first.")
    if saved := saved_inputs_in(form.file):
        pack = cast_of(saved).pack
        saved = saved.but(assessment=fitted_to(pack, saved.assessment))
        if lacking := set(pack.practices) - saved.assessment.tiers.keys():
            raise InputError(f"{form.file}: its assessment lacks {min(lacking)}. Save it again.")
        return State(saved), "plan"
    try:
        return read(state.but(unfinished={}), Upload(form.file)), "reading"
    except InputError as error:
        if not (error.facts and form.file.data.startswith(b"practice,tier\n")):
            raise
    rows = read_rows(form.file, ("practice", "tier"))  # a form that was saved unfinished
    return state.but(unfinished={row["practice"]: row["tier"] for row in rows}), "fill"
