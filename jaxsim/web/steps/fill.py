"""Step 1 by hand: a tier for each practice."""

import dataclasses
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.output import csv_text
from jaxsim.sources.assessment.reader import MIN_SCORED
from jaxsim.sources.files import HeldFile
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import pack_of
from jaxsim.web.states import State
from jaxsim.web.steps.reading import TIER_NAMES, practices, with_assessment

SOURCE = "Your assessment"


def view(state: State) -> dict[str, Any]:
    own = state.inputs.assessment if state.inputs else api.Assessment({})
    tiers = {p: f"{tier:.10g}" for p, tier in own.tiers.items() if p not in own.assumed}
    return {
        "functions": practices(state),
        "tiers": tiers,
        "tier_names": TIER_NAMES,
        "least": MIN_SCORED,
    }


def change(state: State, form: Form) -> tuple[State, str]:
    every = pack_of(state.inputs).practices
    rows = [(p, form.number(p, p, 1, 4) if form[p] else "") for p in every]
    if (count := sum(bool(tier) for _, tier in rows)) < MIN_SCORED:
        raise InputError(
            f"Give a tier to at least {MIN_SCORED} practices. So far there are {count}."
        )
    file = HeldFile.of(SOURCE, csv_text(["practice", "tier"], rows).encode())
    found = api.read_assessment(file, csf_version="2.0")
    notes = ("The tiers were entered on the page.", *found.notes[1:])
    return with_assessment(state, dataclasses.replace(found, notes=notes, cells={})), "reading"
