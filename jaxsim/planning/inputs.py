"""Everything that a plan was asked for, as one file that the page and `jaxsim plan` both open."""

import dataclasses
import json
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from jaxsim import limits
from jaxsim.errors import InputError, listed
from jaxsim.files.reading import (
    INPUTS_KIND,
    MAX_FILE,
    MB,
    HeldFile,
    check_version,
    checked,
    decode,
    is_plan,
    is_saved_inputs,
    parse_json,
    read_bytes,
)
from jaxsim.output import json_text
from jaxsim.planning.earlier_plans import EarlierPlan
from jaxsim.rules import VERSIONS
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.controls import Controls

FORMAT_VERSION = 2  # adds the platforms, the plant and the rest of a plan's arguments to format 1
PLAN_FORMAT_VERSION = 1
MOST_NAMES = 500

Names = Annotated[tuple[str, ...], Field(max_length=MOST_NAMES)]


def _plain(value: Any) -> Any:
    """A program may give NumPy's numbers, and any kind of mapping or collection."""
    if isinstance(value, Real):
        return float(value)
    return dict(value) if isinstance(value, Mapping) else list(value)


class Attachment(BaseModel, frozen=True, extra="forbid"):
    """A whole layer or profile. Its name is only shown, and never opened."""

    name: str
    text: str

    @classmethod
    def of(cls, path: Path) -> "Attachment":
        return cls(name=path.name, text=decode(read_bytes(path), path))

    def held(self) -> HeldFile:
        return HeldFile.of(self.name, self.text.encode(errors="replace"))


Attachments = Annotated[tuple[Attachment, ...], Field(max_length=limits.MAX_ADVERSARIES)]


class Inputs(BaseModel, frozen=True, extra="forbid"):
    """Its fields are arguments of `jaxsim.plan`."""

    assessment: Assessment
    domain: Literal["enterprise", "ics", "both"] = "enterprise"
    sector: str | None = None
    country: str | None = None
    top: int | None = Field(default=limits.LIKELY_ADVERSARIES, ge=1, le=limits.MAX_ADVERSARIES)
    adversaries: Names = ()
    without: Names = ()
    weights: dict[str, float] = Field(default={}, max_length=MOST_NAMES)
    layers: Attachments = ()
    profiles: Attachments = ()
    controls: Controls = Controls()
    budget: float | None = Field(default=None, ge=0, le=limits.MAX_MONEY)
    cycles: int = Field(default=1, ge=1, le=limits.MAX_CYCLES)
    include: Names = ()
    exclude: Names = ()
    full: bool = False
    platforms: Names = ()
    plant_assessment: Assessment | None = None
    plant_loss: float | None = Field(default=None, ge=0, le=limits.MAX_PLANT_LOSS)
    rules_version: int = Field(default=VERSIONS[-1], ge=1, le=VERSIONS[-1])
    in_place: Names = ()
    method: str = "best"
    adversary_budget: int | str = 100
    objectives: Names = ()
    node_limit: int = limits.NODE_LIMIT
    years: int = limits.YEARS
    revenue: float | str | None = None
    incidents_per_year: float | None = None
    typical_loss: float | str | None = None
    bad_loss: float | str | None = None
    keep: Names = ()

    def but(self, **changes: Any) -> "Inputs":
        return self.model_copy(update=changes)

    def options(self) -> dict[str, Any]:
        """All but the assessment."""
        found = {name: list(own) if isinstance(own, tuple) else own for name, own in self}
        files = {name: [file.held() for file in found[name]] for name in ("layers", "profiles")}
        return {name: own for name, own in (found | files).items() if name != "assessment"}

    def as_json(self) -> dict[str, Any]:
        parts = {
            name: json.loads(json.dumps(vars(own), default=_plain))
            if (own := getattr(self, name))
            else None
            for name in ("assessment", "controls", "plant_assessment")
        }
        rest = self.model_dump(exclude=set(parts))
        return {"kind": INPUTS_KIND, "format_version": FORMAT_VERSION, **rest, **parts}

    def text(self) -> str:
        return json_text(self.as_json())

    def with_room(self) -> "Inputs":
        """Refuse inputs that could be saved, but not opened again."""
        if len(self.text()) > MAX_FILE:
            raise InputError(f"the layers and profiles exceed the limit of {MAX_FILE // MB} MB.")
        return self


def laid_over(saved: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """What is given adds to a saved list, and replaces any other saved value."""
    both = saved | given
    for name in saved.keys() & given.keys():
        if isinstance(saved[name], list):
            own = [given[name]] if isinstance(given[name], str | Path) else given[name]
            both[name] = [*saved[name], *own]
        elif isinstance(saved[name], dict | bool):
            both[name] = saved[name] | given[name]
    return both


def can_be_read_again(path: Path) -> bool:
    """A pipe cannot."""
    return isinstance(path, HeldFile) or os.path.isfile(path)


def _saved(content: Any, path: Path) -> Inputs:
    check_version(content, FORMAT_VERSION, path, "saved inputs")
    fields = {name: own for name, own in content.items() if name not in ("kind", "format_version")}
    return checked(Inputs, fields, path, "saved inputs")


def _plan_in(content: Any, path: Path) -> tuple[EarlierPlan, Inputs, list[str]]:
    check_version(content, PLAN_FORMAT_VERSION, path, "a plan")
    plan = checked(EarlierPlan, content, path, "a plan")
    if content.get("inputs"):
        inputs = _saved(content["inputs"], path)
        held = {inputs.controls.source, *(own.name for own in inputs.profiles)}
        lacks = [f"the file {name}" for name in plan.basis.own_files if name not in held]
    else:
        inputs, lacks = checked(Inputs, plan.inputs(), path, "a plan"), plan.lacks()
    lacks += [plan.basis.data] * plan.basis.data.startswith("the pack")
    doubt = f"{path.name} lacks {listed(lacks)}. Give again what you need."
    return plan, inputs, [doubt] * bool(lacks)


def read_plan(path: Path) -> tuple[EarlierPlan, Inputs, list[str]]:
    """With its inputs, and what it rested on but does not hold."""
    if not is_plan(content := parse_json(decode(read_bytes(path), path), path)):
        raise InputError(f"{path}: not the JSON of a plan. Give the file that a plan wrote.")
    return _plan_in(content, path)


def saved_inputs_in(path: Path) -> Inputs | None:
    """Of saved inputs or of a plan. None for any other file."""
    if not can_be_read_again(path):
        return None
    data = read_bytes(path)
    marks = (INPUTS_KIND.encode(), b'"basis"')
    if not any(mark in data.replace(b"\0", b"") for mark in marks):  # in any Unicode encoding
        return None
    if data.startswith(b"PK") or not (text := decode(data, path)).lstrip().startswith("{"):
        return None
    if not is_plan(content := parse_json(text, path)):
        return _saved(content, path) if is_saved_inputs(content) else None
    _, inputs, doubts = _plan_in(content, path)
    own = inputs.assessment
    new = [doubt for doubt in doubts if doubt not in own.warnings]
    told = dataclasses.replace(own, notes=(*own.notes, *new), warnings=(*own.warnings, *new))
    return inputs.but(assessment=told)
