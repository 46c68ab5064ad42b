"""Step 3: who is likely to attack."""

import dataclasses
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.limits import MAX_ADVERSARIES
from jaxsim.model.adversaries import adversary_name
from jaxsim.planning.threats import checked_country, checked_sector, find_adversary
from jaxsim.report.wording import DOMAINS
from jaxsim.sources.files import parse_json, read_text
from jaxsim.sources.inputs import Attachment, Inputs
from jaxsim.sources.places import SECTORS
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import cast_of, pack_of, work_items
from jaxsim.web.states import State


def view(state: State) -> dict[str, Any]:
    import pycountry

    inputs = state.needed_inputs
    cast = cast_of(inputs)
    pack = cast.pack
    return {
        "cast": cast,
        "weights": cast.weights,
        "last_reported": pack.threats.last_reported if pack.threats else {},
        "names": {entry: adversary_name(pack, entry) for entry in pack.adversaries},
        "sector": inputs.sector and checked_sector(inputs.sector),
        "sectors": list(SECTORS),
        "country": inputs.country and checked_country(inputs.country),
        "countries": {c.alpha_2: getattr(c, "common_name", c.name) for c in pycountry.countries},
        "most": MAX_ADVERSARIES,
    }


def _in_domain(inputs: Inputs, domain: str) -> Inputs:
    """What the user said of mitigations must not be lost with their domain."""
    if domain not in DOMAINS:
        raise InputError("Choose what to plan for.")
    moved, own = inputs.but(domain=domain), inputs.controls
    said = {*own.deployed, *own.costs, *inputs.include, *inputs.exclude}
    if lost := [
        name for m, name in work_items(inputs).items() if m in said - work_items(moved).keys()
    ]:
        raise InputError(
            f"You have entered something for {lost[0]}, which that leaves out. Clear it first."
        )
    known = work_items(moved)
    needs = {m: ns for m, ns in own.needs.items() if {m, *ns} <= known.keys()}
    return moved.but(controls=dataclasses.replace(own, needs=needs))


def _detached(inputs: Inputs, name: str) -> Inputs:
    """Those that files define are known by their place, so their weights go when one leaves."""
    kept = {
        k: tuple(a for a in getattr(inputs, k) if a.name != name) for k in ("layers", "profiles")
    }
    if (kept["layers"], kept["profiles"]) == (inputs.layers, inputs.profiles):
        return inputs
    known = pack_of(inputs).adversaries
    return inputs.but(**kept, weights={e: w for e, w in inputs.weights.items() if e in known})


def _attached(inputs: Inputs, file: Path) -> Inputs:
    content = parse_json(text := read_text(file), file)
    kind = "profiles" if isinstance(content, dict) and "adversary" in content else "layers"
    files = (*getattr(inputs, kind), Attachment(name=file.name, text=text))
    return inputs.but(**{kind: files}).with_room()


def change(state: State, form: Form) -> tuple[State, str]:
    inputs = state.needed_inputs
    if form["domain"] != inputs.domain:
        inputs = _in_domain(inputs, form["domain"])
    weights = {
        e: form.number(f"weight-{e}", "A weight", 0, 100) / 100 for e in form.under("weight-")
    }
    named, without = list(inputs.adversaries), list(inputs.without)
    if removed := form["remove"]:
        named, without = [a for a in named if a != removed], [*without, removed]
        weights.pop(removed, None)
    if form["add"] and not removed:
        added = find_adversary(pack_of(inputs), form["add"])
        named, without = [*dict.fromkeys([*named, added])], [a for a in without if a != added]
    inputs = inputs.but(
        sector=form["sector"] or None,
        country=form["country"] or None,
        top=form.whole("top", "The number of adversaries", 1, MAX_ADVERSARIES),
        adversaries=tuple(named),
        without=tuple(a for a in without if a != form["restore"]),
        weights=weights,
    )
    if name := form["detach"] or (form.file and form.file.name):
        inputs = _detached(inputs, name)
    if form.file:
        inputs = _attached(inputs, form.file)
    cast_of(inputs)
    return state.but(inputs=inputs), "adversaries"
