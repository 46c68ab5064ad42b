"""Step 2: how the assessment was read, or what the reader must ask."""

from typing import Any, NamedTuple

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.sources.guidance import practice_labels
from jaxsim.sources.inputs import Inputs
from jaxsim.sources.tables.types import Question
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import Asking, State, Upload

FUNCTIONS = {"GV": "Govern", "ID": "Identify", "PR": "Protect", "DE": "Detect"}
FUNCTIONS |= {"RS": "Respond", "RC": "Recover"}
TIER_NAMES = {1: "Partial", 2: "Risk Informed", 3: "Repeatable", 4: "Adaptive"}
QUESTIONS = {
    "column": "Which column holds the current scores?",
    "sheet": "Which table holds the current scores?",
    "scale": "Which scale are the scores on?",
    "csf_version": "Which version of the CSF do the IDs follow?",
    "mapping": "Which tier does each word stand for?",
}


class Practice(NamedTuple):
    id: str
    label: str


def practices(state: State) -> dict[str, list[Practice]]:
    """By Function."""
    labels, every = practice_labels(), pack_of(state.inputs).practices
    found = {
        name: [Practice(p, labels.get(p, p)) for p in every if p.startswith(prefix)]
        for prefix, name in FUNCTIONS.items()
    }
    return {name: own for name, own in found.items() if own}


def with_assessment(state: State, assessment: api.Assessment) -> State:
    inputs = (
        state.inputs.but(assessment=assessment) if state.inputs else Inputs(assessment=assessment)
    )
    return state.but(inputs=inputs, upload=None, asking=None)


def read(state: State, upload: Upload) -> State:
    options: dict[str, Any] = upload.answers
    try:
        assessment = api.read_assessment(upload.file, **options)
    except Question as asked:
        if not asked.candidates and asked.option != "scale":
            raise
        return state.but(asking=Asking(upload, str(asked), asked.option, asked.candidates))
    return with_assessment(state, assessment).but(upload=upload)


def view(state: State) -> dict[str, Any]:
    return {"functions": practices(state), "questions": QUESTIONS, "tier_names": TIER_NAMES}


def _answer(asking: Asking, form: Form) -> Any:
    if asking.option == "mapping":
        words = {c.answer: form[f"word-{i}"] for i, c in enumerate(asking.candidates)}
        return {
            word: None
            if tier == "none"
            else form.number(f"word-{i}", f"The tier of '{word}'", 1, 4)
            for i, (word, tier) in enumerate(words.items())
        }
    offered = {str(i): candidate.answer for i, candidate in enumerate(asking.candidates)}
    if answer := form["other"] or offered.get(form["answer"]):
        return answer
    raise InputError("Choose an answer first.")


def change(state: State, form: Form) -> tuple[State, str]:
    if asking := state.asking:
        if form["cancel"]:
            return state.but(asking=None), "start"
        answers = asking.upload.answers
        answer = _answer(asking, form)
        if asking.option == "mapping":  # a long list of words is asked in parts
            answer = answers.get("mapping", {}) | answer
        return read(state, Upload(asking.upload.file, answers | {asking.option: answer})), "reading"
    if not state.upload:
        return state, "reading"
    answers = state.upload.answers | {name: form[name] for name in ("sheet", "column", "scale")}
    return read(
        state, Upload(state.upload.file, {k: v for k, v in answers.items() if v})
    ), "reading"
