"""Step 3: who is likely to attack."""

from pathlib import Path
from typing import Any

from jaxsim.errors import InputError, printable
from jaxsim.files.reading import parse_json, read_text
from jaxsim.knowledge.platforms import PLATFORMS, platforms_named
from jaxsim.knowledge.threats.places import SECTORS
from jaxsim.limits import MAX_ADVERSARIES, MAX_PLANT_LOSS
from jaxsim.model.adversaries import adversary_name
from jaxsim.planning.inputs import Attachment, Inputs
from jaxsim.planning.threats import checked_country, checked_sector, find_adversary
from jaxsim.report.wording import DOMAINS
from jaxsim.web.aside import refitted
from jaxsim.web.assessments import opened
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import cast_of, covers_plant, pack_of
from jaxsim.web.states import PLANT, Source, State, keeping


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
        "tailoring": cast.rules.features.tailoring,
        "platforms": {name: others.split(", ")[0] for name, others in PLATFORMS.items()},
        "present": platforms_named(inputs.platforms) or PLATFORMS,
        "usual_plant_loss": cast.rules.intrusions.plant_loss,
        "most": MAX_ADVERSARIES,
    }


def _without_file(inputs: Inputs, name: str) -> dict[str, tuple[Attachment, ...]]:
    """Return the layers and the profiles, but for the one that the page shows as `name`."""
    return {
        kind: tuple(f for f in getattr(inputs, kind) if printable(f.name) != printable(name))
        for kind in ("layers", "profiles")
    }


def _attached(inputs: Inputs, file: Path) -> Inputs:
    """A file replaces one of the same name, and the weights of its adversaries stay."""
    content = parse_json(text := read_text(file), file)
    kind = "profiles" if isinstance(content, dict) and "adversary" in content else "layers"
    files = _without_file(inputs, file.name)
    files[kind] += (Attachment(name=file.name, text=text),)
    return refitted(inputs, **files).with_room()


def _tailored(inputs: Inputs, form: Form) -> Inputs:
    """Only the fields that were on the page count."""
    if form["platforms"]:
        if not (ticked := platforms_named(form.under("platform-"))):
            raise InputError("Tick at least one platform.")
        inputs = inputs.but(platforms=() if len(ticked) == len(PLATFORMS) else ticked)
    if form["plant"]:
        given = form["plant-loss"] and form.number("plant-loss", "The loss", 0, MAX_PLANT_LOSS)
        inputs = inputs.but(plant_loss=None if given == "" else given)
    return inputs.but(plant_assessment=None) if form["drop-plant"] else inputs


def change(state: State, form: Form) -> tuple[State, str]:
    if form["domain"] not in DOMAINS:
        raise InputError("Choose what to plan for.")
    inputs = _tailored(state.needed_inputs, form)
    weights = {e: form.share(f"weight-{e}", "A weight") for e in form.under("weight-")}
    named, without = list(inputs.adversaries), list(inputs.without)
    if form["restore"] in state.removed:
        named.append(form["restore"])
    state = state.but(removed=(state.removed | ({form["remove"]} & {*named})) - {form["restore"]})
    if removed := form["remove"]:
        named, without = [a for a in named if a != removed], [*without, removed]
        weights.pop(removed, None)
    inputs = refitted(
        inputs,
        domain=form["domain"],
        sector=form["sector"] or None,
        country=form["country"] or None,
        top=form.whole("top", "The number of adversaries", 1, MAX_ADVERSARIES),
        adversaries=tuple(named),
        without=tuple(a for a in without if a != form["restore"]),
        weights=weights,
        **(_without_file(inputs, form["detach"]) if form["detach"] else {}),
    )
    if form["add"] and not removed:
        added = find_adversary(pack_of(inputs), form["add"])
        inputs = inputs.but(
            adversaries=tuple(dict.fromkeys([*inputs.adversaries, added])),
            without=tuple(a for a in inputs.without if a != added),
        )
    cast_of(inputs)
    state = state.but(inputs=inputs, plant=Source() if form["drop-plant"] else state.plant)
    with keeping(state):
        if form.file and form.file_field == "plant-file":
            if covers_plant(inputs):
                return opened(state, PLANT, form.file)
            raise InputError(f"{form.file} was not read, since the plan does not cover the plant.")
        if form.file:
            cast_of(inputs := _attached(inputs, form.file))
    return state.but(inputs=inputs), "adversaries"
