"""Step 2: how the assessment was read, or what the reader must ask."""

from typing import Any, NamedTuple

from jaxsim.errors import InputError
from jaxsim.sheets.assessment.frameworks.catalogue import CSF, FRAMEWORKS
from jaxsim.sheets.assessment.scores import is_score
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.assessment.versions import VERSIONS
from jaxsim.sheets.guidance import practice_labels
from jaxsim.sheets.tables.types import Candidate
from jaxsim.web.assessments import opened, read
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import Asking, Side, State, Upload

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
_TYPED = {
    "sheet": "Sheet, table or organisation",
    "column": "Column, by heading or letter",
    "scale": "Scale, such as 0-5",
    "id_column": "Column of the IDs",
}
_CHOSEN = {
    "framework": ("Framework", {CSF: "NIST CSF", **{n: f.title for n, f in FRAMEWORKS.items()}}),
    "csf_version": ("Version of the CSF", {version: version for version in VERSIONS}),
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


def _words(state: State, side: Side) -> list[str]:
    """Those that stood for tiers in the file, whether the user mapped them or we did."""
    upload, assessment = side.source(state).upload, side.assessment(state)
    if not (upload and assessment):
        return []
    cells = (cell.partition(" = ")[2] for behind in assessment.cells.values() for cell in behind)
    words = (cell for cell in cells if not is_score(cell) or status_tier(cell))
    return sorted({*upload.answers.get("mapping", ()), *words})


def view(state: State, side: Side) -> dict[str, Any]:
    return {
        "side": side,
        "assessment": side.assessment(state),
        "upload": side.source(state).upload,
        "asking": side.source(state).asking,
        "functions": practices(state),
        "questions": QUESTIONS,
        "tier_names": TIER_NAMES,
        "words": _words(state, side),
        "typed_options": _TYPED,
        "chosen_options": _CHOSEN,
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


def change(state: State, form: Form, side: Side) -> tuple[State, str]:
    here, upload = side.step("reading"), side.source(state).upload
    if form.file:
        return opened(state, side, form.file)
    if asking := side.source(state).asking:
        if form["cancel"]:
            return side.changed(state, asking=None), side.home
        answers = asking.upload.answers
        answer = _answer(asking, form)
        if asking.option == "mapping":  # a long list of words is asked in parts
            answer = answers.get("mapping", {}) | answer
        answered = Upload(asking.upload.file, answers | {asking.option: answer})
        return read(state, side, answered), here
    if not upload:
        return state, here
    given = {name: form[name] for name in (*_TYPED, *_CHOSEN) if name in form.fields}
    answers = {name: answer for name, answer in (upload.answers | given).items() if answer}
    if form["words"]:
        words = tuple(map(Candidate, _words(state, side)))
        asking = Asking(Upload(upload.file, answers), "", "mapping", words)
        return side.changed(state, asking=asking), here
    if answers == upload.answers:
        return state, here
    return read(state, side, Upload(upload.file, answers)), here
