"""The part of step 4 in which the user adds files of work items, and removes them."""

from dataclasses import replace
from typing import Any, NamedTuple

from jaxsim.errors import printable
from jaxsim.files.reading import HeldFile
from jaxsim.knowledge.packs.items import read_items
from jaxsim.planning.inputs import Attachment, Inputs
from jaxsim.web.aside import refitted, with_other_work
from jaxsim.web.knowledge import pack_of, work_items

FILE_FIELD, REMOVE_FIELD = "items-file", "remove-items"
_FIGURES = ("deployed", "costs", "yearly", "implied")
_MARKS = ("excluded", "only_yearly", "started", "echoed", "reopened")
_CHOICES = ("include", "exclude", "in_place", "keep")


class ItemsFile(NamedTuple):
    name: str
    work: dict[str, str]  # the name of each of its items, by ID
    entered: list[str]  # the names of those for which the user has entered something


def files(inputs: Inputs) -> list[ItemsFile]:
    entered = {m for name in (*_FIGURES, *_MARKS) for m in getattr(inputs.controls, name)}
    entered |= {m for name in _CHOICES for m in getattr(inputs, name)}
    pack, listing = pack_of(inputs), []
    for file in inputs.items:
        work = {reading.rows.id: reading.item.name for reading in read_items(file.held(), pack)}
        listing.append(ItemsFile(file.name, work, [work[m] for m in work if m in entered]))
    return listing


def _others(inputs: Inputs, name: str) -> tuple[Attachment, ...]:
    return tuple(file for file in inputs.items if printable(file.name) != printable(name))


def with_file(inputs: Inputs, file: HeldFile) -> Inputs:
    """Return the inputs with a file of items, which replaces one of the same name."""
    added = Attachment.of(file)
    others = (other for other in _others(inputs, file.name) if other.text != added.text)
    return with_other_work(inputs, items=(*others, added)).with_room()


def without_file(inputs: Inputs, name: str) -> Inputs:
    """Return the inputs without a file of items, and without all that was entered for those."""
    items, controls = _others(inputs, name), inputs.controls
    gone = work_items(inputs).keys() - work_items(inputs.but(items=items)).keys()

    def kept(work: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(m for m in work if m not in gone)

    left: dict[str, Any] = {field: kept(getattr(controls, field)) for field in _MARKS}
    for field in _FIGURES:
        left[field] = {m: figure for m, figure in getattr(controls, field).items() if m not in gone}
    left["needs"] = {m: kept(needs) for m, needs in controls.needs.items() if m not in gone}
    choices = {field: kept(getattr(inputs, field)) for field in _CHOICES}
    return refitted(inputs, items=items, controls=replace(controls, **left), **choices)
