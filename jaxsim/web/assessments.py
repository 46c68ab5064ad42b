"""How a new file, a new reading or a correction changes the office's tiers or the plant's."""

from collections.abc import Mapping
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError, listed, listed_with_and
from jaxsim.files.delimited import read_rows
from jaxsim.files.reading import HeldFile
from jaxsim.planning.inputs import Inputs, saved_inputs_in
from jaxsim.sheets.assessment.record import CORRECTED, corrected, fitted_to
from jaxsim.sheets.tables.types import Question
from jaxsim.web.examples import without_example
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import OFFICE, PLANT, Asking, Side, State, Upload

UNDO = "The back button undoes that."


def _after_an_example(state: State) -> State:
    inputs, gone = without_example(state.needed_inputs, state.example)
    state = state.but(inputs=inputs, example="", last=None, run=object())
    if not gone:
        return state
    return state.telling(
        f"The page has cleared the example's {listed_with_and(gone)}. "
        "Give yours under Adversaries. What you entered yourself stays."
    )


def _with_tiers(state: State, side: Side, assessment: api.Assessment) -> State:
    if not state.inputs:
        return state.but(inputs=Inputs(assessment=assessment))
    if not assessment.tiers.keys() >= set((pack := pack_of(state.inputs)).practices):
        assessment = fitted_to(pack, assessment)
    return state.but(inputs=state.inputs.but(**{side.field: assessment}))


def with_corrections(state: State, side: Side, changes: Mapping[str, float | None]) -> State:
    """Return the state with these tiers changed. They outlast another reading of the file."""
    assessment = side.assessment(state)
    assert assessment
    state = side.changed(state, corrections={**side.source(state).corrections, **changes})
    return _with_tiers(state, side, corrected(assessment, changes))


def with_assessment(
    state: State, side: Side, assessment: api.Assessment, upload: Upload | None = None
) -> State:
    """Return the state with new tiers. Corrections carry over if they are from the same file."""
    source, earlier = side.source(state), side.assessment(state)
    is_same_file = upload and source.upload and upload.file.data == source.upload.file.data
    if side is OFFICE and state.example:
        state = _after_an_example(state)
    state = side.changed(_with_tiers(state, side, assessment), upload=upload, asking=None)
    if is_same_file and source.corrections:
        told = f"Your corrections still hold: {listed(source.corrections)}."
        return with_corrections(state, side, source.corrections).telling(told)
    origins = earlier.origins if earlier else {}
    lost = {*source.corrections, *(p for p, origin in origins.items() if origin == CORRECTED)}
    if lost := lost - {p for p, origin in assessment.origins.items() if origin == CORRECTED}:
        state = state.telling(
            f"The new tiers also replace those that you corrected: {listed(sorted(lost))}. {UNDO}"
        )
    return side.changed(state, corrections={})


def read(state: State, side: Side, upload: Upload) -> State:
    """Return the state with the file's tiers, or with the question that must be answered first."""
    options: dict[str, Any] = upload.answers
    saved = saved_inputs_in(upload.file) if side is PLANT else None
    try:
        assessment = (saved and saved.plant_assessment) or api.read_assessment(
            upload.file, **options
        )
    except Question as asked:
        if not asked.candidates and asked.option != "scale":
            raise
        asking = Asking(upload, str(asked), asked.option, asked.candidates)
        return side.changed(state, asking=asking)
    state = with_assessment(state, side, assessment, upload)
    state.needed_inputs.with_room()
    return state


def opened(state: State, side: Side, file: HeldFile) -> tuple[State, str]:
    """Return the state with a newly given file, and the step that shows it."""
    try:
        return read(state, side, Upload(file)), side.step("reading")
    except InputError as error:
        if not (error.facts and file.data.startswith(b"practice,tier\n")):
            raise
    rows = read_rows(file, ("practice", "tier"))  # a form that was saved unfinished
    tiers = {row["practice"]: row["tier"] for row in rows if row["tier"]}
    unfinished = side.source(state).unfinished | tiers
    return side.changed(state, unfinished=unfinished), side.step("enter")
