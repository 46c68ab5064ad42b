"""Everything that a plan was asked for, as one file that the page and `jaxsim plan` both open."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, Field

from jaxsim import limits
from jaxsim.errors import InputError, listed
from jaxsim.files.reading import (
    INPUTS_KIND,
    MAX_FILE,
    MB,
    HeldFile,
    as_path,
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
from jaxsim.planning.pricing import YEAR_AS_ONE_OFF
from jaxsim.planning.records import INSIDE, SEPARATE
from jaxsim.rules import VERSIONS
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.controls import Controls

FORMAT_VERSION = 3
_LAST_WITH_SEPARATE_COSTS = 2  # the last format whose budgets never covered running costs
PLAN_FORMAT_VERSION = 1
MOST_NAMES = 500
_RECORDS = ("assessment", "controls", "plant_assessment")

T = TypeVar("T")
Names = Annotated[tuple[str, ...], Field(max_length=MOST_NAMES)]


def as_list(values: Sequence[T]) -> Sequence[T]:
    """Let a single name or path stand for a list of one."""
    return [values] if isinstance(values, str | Path) else values  # type: ignore[list-item]


def _plain(value: Any) -> Any:
    """Convert NumPy's numbers, records, and any mapping or collection to what JSON can hold."""
    if isinstance(value, Real):
        return float(value)
    if dataclasses.is_dataclass(value):
        return vars(value)
    return dict(value) if isinstance(value, Mapping) else list(value)


def _record_as_json(record: Assessment | Controls | None) -> Any:
    return json.loads(json.dumps(vars(record), default=_plain)) if record else None


class Attachment(BaseModel, frozen=True, extra="forbid"):
    """A whole layer, profile or file of work items. Its name is only shown, and never opened."""

    name: str
    text: str

    @classmethod
    def of(cls, path: Path) -> "Attachment":
        return cls(name=path.name, text=decode(read_bytes(path), path))

    def held(self) -> HeldFile:
        """Return it as a file in memory, which a reader can open."""
        return HeldFile.of(self.name, self.text.encode(errors="replace"))


Attachments = Annotated[tuple[Attachment, ...], Field(max_length=limits.MAX_ADVERSARIES)]


class Aside(BaseModel, frozen=True, extra="forbid"):
    """Entries that do not apply to what the plan now covers. The page brings them back."""

    platforms: Names = ()
    plant_assessment: Assessment | None = None
    plant_loss: float | None = Field(default=None, ge=0, le=limits.MAX_PLANT_LOSS)
    adversaries: Names = ()
    without: Names = ()
    weights: dict[str, float] = Field(default={}, max_length=MOST_NAMES)
    layers: Attachments = ()
    profiles: Attachments = ()
    items: Attachments = ()
    more_work: Names = ()
    controls: Controls = Controls()
    include: Names = ()
    exclude: Names = ()
    keep: Names = ()
    in_place: Names = ()
    budget: float | None = Field(default=None, ge=0, le=limits.MAX_MONEY)  # in the other unit
    quoted_only: bool = False


def _as_json(model: BaseModel) -> dict[str, Any]:
    records = {name: _record_as_json(value) for name, value in model if name in _RECORDS}
    return {**model.model_dump(exclude={*records, "aside"}), **records}


class Inputs(BaseModel, frozen=True, extra="forbid"):
    """The arguments of `jaxsim.plan` that are saved with a plan, under the same names."""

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
    running_costs: str = INSIDE
    cycle_months: int = limits.MONTHS
    max_items: int | None = None
    quoted_only: bool = False
    organisation: str | None = None
    date: str | None = None
    items: Attachments = ()
    more_work: Names = ()
    aside: Aside | None = None  # which no plan uses

    @property
    def planned_assessment(self) -> Assessment:
        """The plant's tiers if the plan covers the plant alone, and otherwise the first ones."""
        return (self.domain == "ics" and self.plant_assessment) or self.assessment

    def but(self, **changes: Any) -> "Inputs":
        """Return a copy with these fields changed. The new values are not checked."""
        return self.model_copy(update=changes)

    def options(self) -> dict[str, Any]:
        """Return the keywords for `jaxsim.plan`, which are all but `assessment` and `aside`."""
        options = {name: list(value) if isinstance(value, tuple) else value for name, value in self}
        del options["assessment"], options["aside"]
        for name in ("layers", "profiles", "items"):
            options[name] = [attachment.held() for attachment in getattr(self, name)]
        return options

    @property
    def held_files(self) -> set[str]:
        """The names of the files that a plan credits, and whose content these inputs hold."""
        return {self.controls.source, *(file.name for file in (*self.profiles, *self.items))}

    def options_with(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keywords for `jaxsim.plan`, with the `given` ones laid over the saved ones.

        A given value adds to a saved list or mapping, and replaces any other saved value.
        None keeps the saved value. A file of work items replaces a saved one of the same name.
        """
        options = self.options()
        edited = {as_path(file).name for file in as_list(given.get("items") or ())}
        options["items"] = [file for file in options["items"] if file.name not in edited]
        for name, value in given.items():
            saved = options.get(name)
            if value is None and name in options:
                continue
            if isinstance(saved, list):
                options[name] = [*saved, *as_list(value)]
            elif isinstance(saved, dict):
                options[name] = {**saved, **value}
            else:
                options[name] = value
        return options

    def as_json(self) -> dict[str, Any]:
        aside = self.aside and _as_json(self.aside)
        header = {"kind": INPUTS_KIND, "format_version": FORMAT_VERSION}
        return {**header, **_as_json(self), "aside": aside}

    def text(self) -> str:
        return json_text(self.as_json())

    def with_room(self) -> "Inputs":
        """Return these inputs, or refuse them if their file would be too large to open again."""
        if len(self.text()) > MAX_FILE:
            raise InputError(
                f"the layers, profiles and work items exceed the limit of {MAX_FILE // MB} MB."
            )
        return self


class PlanFile(NamedTuple):
    """What the JSON of a plan holds."""

    plan: EarlierPlan
    inputs: Inputs
    warnings: list[str]  # about what the plan rested on, but its file does not hold


def can_be_read_again(path: Path) -> bool:
    """Return whether `path` is a file on disk or in memory, and not a pipe."""
    return isinstance(path, HeldFile) or os.path.isfile(path)


def _with_separate_costs(inputs: Inputs) -> Inputs:
    """Return older inputs with the meaning that they had.

    They hold a yearly cost a second time where it stood for a one-off cost, with a note that says
    so. That copy is taken out, or it would be paid twice once running costs count.
    """
    controls = inputs.controls
    notes = tuple(note for note in controls.notes if not note.endswith(YEAR_AS_ONE_OFF))
    if len(notes) < len(controls.notes):
        copies = [m for m, yearly in controls.yearly.items() if controls.costs.get(m) == yearly]
        costs = {m: cost for m, cost in controls.costs.items() if m not in copies}
        controls = dataclasses.replace(
            controls, costs=costs, notes=notes, only_yearly=tuple(copies)
        )
    return inputs.but(controls=controls, running_costs=SEPARATE)


def _inputs_in(content: Any, path: Path) -> Inputs:
    check_version(content, FORMAT_VERSION, path, "saved inputs")
    fields = {name: content[name] for name in content if name not in ("kind", "format_version")}
    inputs = checked(Inputs, fields, path, "saved inputs")
    is_older = content["format_version"] <= _LAST_WITH_SEPARATE_COSTS
    return _with_separate_costs(inputs) if is_older and "running_costs" not in fields else inputs


def _plan_in(content: Any, path: Path) -> PlanFile:
    check_version(content, PLAN_FORMAT_VERSION, path, "a plan")
    plan = checked(EarlierPlan, content, path, "a plan")
    if content.get("inputs"):
        inputs = _inputs_in(content["inputs"], path)
        missing = [
            f"the file {name}" for name in plan.basis.own_files if name not in inputs.held_files
        ]
    else:
        inputs = checked(Inputs, plan.inputs(), path, "a plan")
        missing = plan.lacks()
    if plan.basis.data.startswith("the pack"):
        missing.append(plan.basis.data)
    warning = f"{path.name} lacks {listed(missing)}. Give again what you need."
    return PlanFile(plan=plan, inputs=inputs, warnings=[warning] if missing else [])


def read_plan(path: Path) -> PlanFile:
    """Read the JSON of a plan from any release, and refuse any other file."""
    content = parse_json(decode(read_bytes(path), path), path)
    if not is_plan(content):
        raise InputError(f"{path}: not the JSON of a plan. Give the file that a plan wrote.")
    return _plan_in(content, path)


def saved_inputs_in(path: Path) -> Inputs | None:
    """Return the inputs in a file of saved inputs or in a plan's JSON, and None for other files."""
    if not can_be_read_again(path):
        return None
    data = read_bytes(path)
    marks = (INPUTS_KIND.encode(), b'"basis"')
    if not any(mark in data.replace(b"\0", b"") for mark in marks):  # in any Unicode encoding
        return None
    if data.startswith(b"PK"):  # a workbook
        return None
    text = decode(data, path)
    if not text.lstrip().startswith("{"):
        return None
    content = parse_json(text, path)
    if not is_plan(content):
        return _inputs_in(content, path) if is_saved_inputs(content) else None
    plan_file = _plan_in(content, path)
    assessment = plan_file.inputs.assessment
    new_warnings = [text for text in plan_file.warnings if text not in assessment.warnings]
    assessment = dataclasses.replace(
        assessment,
        notes=(*assessment.notes, *new_warnings),
        warnings=(*assessment.warnings, *new_warnings),
    )
    return plan_file.inputs.but(assessment=assessment)
