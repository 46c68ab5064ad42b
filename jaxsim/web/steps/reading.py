"""Step 2: how the assessment was read, or what the reader must ask."""

from typing import Any, NamedTuple

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.planning.inputs import Inputs
from jaxsim.sheets.assessment.scores import is_score
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.guidance import practice_labels
from jaxsim.sheets.tables.types import Candidate, Question
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import Asking, State, Upload

FUNCTIONS = {"GV": "Govern", "ID": "Identify", "PR": "Protect", "DE": "Detect"}
FUNCTIONS |= {"RS": "Respond", "RC": "Recover"}
TIER_NAMES = {1: "Partial", 2: "Risk Informed", 3: "Repeatable", 4: "Adaptive"}
QUESTIONS = {
    "column": "Which column holds the current scores?",
    "id_column": "Which column holds the IDs that the scores are about?",
    "sheet": "Which table or organisation should be read?",
    "scale": "Which scale are the scores on?",
    "csf_version": "Which version of the CSF do the IDs follow?",
    "framework": "Which framework do the IDs belong to?",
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


def _words(state: State) -> list[str]:
    """Those that stood for tiers in the file, whether the user mapped them or we did."""
    if not (state.upload and state.inputs):
        return []
    cells = (c.partition(" = ")[2] for own in state.inputs.assessment.cells.values() for c in own)
    found = (cell for cell in cells if not is_score(cell) or status_tier(cell))
    return sorted({*state.upload.answers.get("mapping", ()), *found})


def view(state: State) -> dict[str, Any]:
    return {
        "functions": practices(state),
        "questions": QUESTIONS,
        "tier_names": TIER_NAMES,
        "words": _words(state),
    }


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
    if form.file:
        return read(state, Upload(form.file)), "reading"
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
    if form["words"]:
        words = tuple(map(Candidate, _words(state)))
        return state.but(asking=Asking(state.upload, "", "mapping", words)), "reading"
    answers = state.upload.answers | {name: form[name] for name in ("sheet", "column", "scale")}
    if (answers := {k: v for k, v in answers.items() if v}) == state.upload.answers:
        return state, "reading"  # so that corrections stay
    return read(state, Upload(state.upload.file, answers)), "reading"
