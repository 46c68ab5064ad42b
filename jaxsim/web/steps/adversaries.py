"""Step 3: who is likely to attack."""

import re
from pathlib import Path
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError, printable
from jaxsim.files.reading import parse_json, read_text
from jaxsim.knowledge.catalogue import BOTH
from jaxsim.knowledge.platforms import PLATFORMS, platforms_named
from jaxsim.knowledge.threats.places import SECTORS
from jaxsim.knowledge.threats.records import FRAUD
from jaxsim.limits import MAX_ADVERSARIES, MAX_PLANT_LOSS
from jaxsim.model.adversaries import adversary_name
from jaxsim.planning.inputs import Attachment, Inputs
from jaxsim.planning.threats import checked_country, checked_sector, find_adversary
from jaxsim.report.wording import DOMAINS
from jaxsim.web.forms import Form
from jaxsim.web.knowledge import cast_of, pack_of, with_other_work
from jaxsim.web.states import Aside, State, keeping

_PACK_ID = re.compile(rf"[GS]\d{{4}}|{FRAUD}")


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


def _in_domain(inputs: Inputs, domain: str) -> Inputs:
    if domain not in DOMAINS:
        raise InputError("Choose what to plan for.")
    more_work = () if domain == "ics" else inputs.more_work
    return with_other_work(inputs, domain=domain, more_work=more_work)


def _detached(inputs: Inputs, name: str) -> Inputs:
    """Return the inputs without the layer or profile that the page shows as `name`.

    Adversaries that files define are known by their place, so their weights go when one leaves.
    """
    if not name:
        return inputs
    layers = tuple(file for file in inputs.layers if printable(file.name) != printable(name))
    profiles = tuple(file for file in inputs.profiles if printable(file.name) != printable(name))
    if (layers, profiles) == (inputs.layers, inputs.profiles):
        return inputs
    known = pack_of(inputs).adversaries
    weights = {entry: weight for entry, weight in inputs.weights.items() if entry in known}
    return inputs.but(layers=layers, profiles=profiles, weights=weights)


def _attached(inputs: Inputs, file: Path) -> Inputs:
    content = parse_json(text := read_text(file), file)
    kind = "profiles" if isinstance(content, dict) and "adversary" in content else "layers"
    files = (*getattr(inputs, kind), Attachment(name=file.name, text=text))
    return inputs.but(**{kind: files}).with_room()


def _tailored(inputs: Inputs, form: Form) -> Inputs:
    """Only the fields that were on the page count. What no longer applies to its domain goes."""
    if form["platforms"]:
        if not (ticked := platforms_named(form.under("platform-"))):
            raise InputError("Tick at least one platform.")
        inputs = inputs.but(platforms=() if len(ticked) == len(PLATFORMS) else ticked)
    if form["plant"]:
        given = form["plant-loss"] and form.number("plant-loss", "The loss", 0, MAX_PLANT_LOSS)
        inputs = inputs.but(plant_loss=None if given == "" else given)
    if inputs.domain != BOTH and inputs.plant_assessment and not form["drop-plant"]:
        raise InputError(
            "The plant has tiers of its own, which that leaves out. Remove them first."
        )
    return inputs.but(
        platforms=() if inputs.domain == "ics" else inputs.platforms,
        plant_loss=inputs.plant_loss if inputs.domain == BOTH else None,
        plant_assessment=None if form["drop-plant"] else inputs.plant_assessment,
    )


def _for_its_domain(inputs: Inputs, aside: Aside) -> tuple[Inputs, Aside]:
    known = pack_of(inputs).adversaries

    def fits(entry: str) -> bool:
        return entry in known or not _PACK_ID.fullmatch(entry)

    named, without = ((*getattr(inputs, n), *getattr(aside, n)) for n in ("adversaries", "without"))
    weights = {**inputs.weights, **dict(aside.weights)}
    return inputs.but(
        adversaries=tuple(filter(fits, named)),
        without=tuple(filter(fits, without)),
        weights={entry: weight for entry, weight in weights.items() if fits(entry)},
    ), Aside(
        tuple(entry for entry in named if not fits(entry)),
        tuple(entry for entry in without if not fits(entry)),
        tuple(own for own in weights.items() if not fits(own[0])),
    )


def change(state: State, form: Form) -> tuple[State, str]:
    inputs = state.needed_inputs
    if form["domain"] != inputs.domain:
        inputs = _in_domain(inputs, form["domain"])
    inputs = _tailored(inputs, form)
    weights = {e: form.share(f"weight-{e}", "A weight") for e in form.under("weight-")}
    named, without = list(inputs.adversaries), list(inputs.without)
    if form["restore"] in state.removed:
        named.append(form["restore"])
    state = state.but(removed=(state.removed | ({form["remove"]} & {*named})) - {form["restore"]})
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
    inputs, aside = _for_its_domain(_detached(inputs, form["detach"]), state.aside)
    cast_of(inputs)
    state = state.but(inputs=inputs, aside=aside)
    with keeping(state):
        if form.file and form.file_field == "plant-file":
            inputs = inputs.but(plant_assessment=api.read_assessment(form.file)).with_room()
        elif form.file:
            cast_of(inputs := _attached(_detached(inputs, form.file.name), form.file))
    return state.but(inputs=inputs), "adversaries"
