"""Step 1 by hand: a tier for each practice."""

import dataclasses
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.files.reading import HeldFile
from jaxsim.output import csv_text
from jaxsim.sheets.assessment.reader import MIN_SCORED
from jaxsim.sheets.assessment.record import corrected
from jaxsim.sheets.guidance import practice_labels
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import State
from jaxsim.web.steps.reading import TIER_NAMES, practices, with_assessment

SOURCE = "Your assessment"
TIER_MEANINGS = {
    1: "It is done now and then, if at all, and depends on who is there.",
    2: "Management has agreed to it, but it is done in only part of the organisation.",
    3: "It is written policy, and is done the same way everywhere.",
    4: "It is also measured, and improved as threats change.",
}


def _shown(state: State) -> dict[str, str]:
    own = state.inputs.assessment if state.inputs else api.Assessment({})
    return {p: f"{tier:.10g}" for p, tier in own.tiers.items() if p not in own.assumed}


def view(state: State) -> dict[str, Any]:
    return {
        "functions": practices(state),
        "tiers": state.unfinished or _shown(state),
        "tier_names": TIER_NAMES,
        "tier_meanings": TIER_MEANINGS,
        "least": MIN_SCORED,
    }


def as_sheet(form: Form) -> str:
    return csv_text(["practice", "tier"], ((p, form[p]) for p in practice_labels()))


def change(state: State, form: Form) -> tuple[State, str]:
    """Where there is an assessment already, only the tiers that differ from it change."""
    pack, labels = pack_of(state.inputs), practice_labels()
    tiers = {p: form.number(p, labels.get(p, p), 1, 4) for p in pack.practices if form[p]}
    if (count := len(tiers.keys() & pack.core_practices)) < MIN_SCORED:
        if form["next"] and not state.inputs:
            return state.but(unfinished={p: form[p] for p in tiers}), "start"
        raise InputError(
            f"Give a tier to at least {MIN_SCORED} practices of Identify, Protect and Detect. "
            f"So far there are {count}."
        )
    shown, fresh, state = _shown(state), state.unfinished, state.but(unfinished={})
    if state.inputs and not fresh:
        changes = {p: tiers.get(p) for p in pack.practices if form[p] != shown.get(p, "")}
        own = corrected(state.inputs.assessment, changes)
        return state.but(inputs=state.inputs.but(assessment=own)), "reading"
    found = api.read_assessment(HeldFile.of(SOURCE, as_sheet(form).encode()), csf_version="2.0")
    notes = ("The tiers were entered on the page.", *found.notes[1:])
    return with_assessment(state, dataclasses.replace(found, notes=notes, cells={})), "reading"
