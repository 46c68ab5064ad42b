"""A tier for each practice, by hand: a new assessment, or corrections to the one in use."""

import dataclasses
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.files.reading import HeldFile
from jaxsim.output import csv_text
from jaxsim.sheets.assessment.reader import MIN_SCORED
from jaxsim.sheets.guidance import practice_labels
from jaxsim.web.assessments import with_assessment, with_corrections
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import OFFICE, Side, State
from jaxsim.web.steps.reading import TIER_NAMES, practices

SOURCE, PLANT_SOURCE = "Your assessment", "Your plant's assessment"
TIER_MEANINGS = {
    1: "It is done now and then, if at all, and depends on who is there.",
    2: "Management has agreed to it, but it is done in only part of the organisation.",
    3: "It is written policy, and is done the same way everywhere.",
    4: "It is also measured, and improved as threats change.",
}


def _shown(assessment: api.Assessment) -> dict[str, str]:
    return {
        p: f"{tier:.10g}" for p, tier in assessment.tiers.items() if p not in assessment.assumed
    }


def view(state: State, side: Side, afresh: bool) -> dict[str, Any]:
    to_correct = None if afresh else side.assessment(state)
    return {
        "side": side,
        "to_correct": to_correct,
        "in_use": side.assessment(state),
        "functions": practices(state),
        "tiers": _shown(to_correct) if to_correct else side.source(state).unfinished,
        "tier_names": TIER_NAMES,
        "tier_meanings": TIER_MEANINGS,
        "least": MIN_SCORED,
    }


def as_sheet(form: Form) -> str:
    return csv_text(["practice", "tier"], ((p, form[p]) for p in practice_labels()))


def change(state: State, form: Form, side: Side, afresh: bool) -> tuple[State, str]:
    """In a correction, only the tiers that differ from the assessment change."""
    to_correct = None if afresh else side.assessment(state)
    pack, labels = pack_of(state.inputs), practice_labels()
    tiers = {p: form.number(p, labels.get(p, p), 1, 4) for p in pack.practices if form[p]}
    if (count := len(tiers.keys() & pack.core_practices)) < MIN_SCORED:
        if form["next"] and not to_correct:
            return side.changed(state, unfinished={p: form[p] for p in tiers}), side.home
        raise InputError(
            f"Give a tier to at least {MIN_SCORED} practices of Identify, Protect and Detect. "
            f"So far there are {count}."
        )
    if to_correct:
        shown = _shown(to_correct)
        changes = {p: tiers.get(p) for p in pack.practices if form[p] != shown.get(p, "")}
        return with_corrections(state, side, changes), side.step("reading")
    sheet = HeldFile.of(SOURCE if side is OFFICE else PLANT_SOURCE, as_sheet(form).encode())
    entered = api.read_assessment(sheet, csf_version="2.0")
    notes = ("The tiers were entered on the page.", *entered.notes[1:])
    state = with_assessment(state, side, dataclasses.replace(entered, notes=notes, cells={}))
    return side.changed(state, unfinished={}), side.step("reading")
