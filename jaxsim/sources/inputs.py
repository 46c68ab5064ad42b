"""Everything that a plan was asked for, as one file that the page and `jaxsim plan` both open."""

import dataclasses
import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from jaxsim import limits
from jaxsim.errors import InputError
from jaxsim.output import json_text
from jaxsim.sources.assessment import Assessment
from jaxsim.sources.controls import Controls
from jaxsim.sources.files import (
    INPUTS_KIND,
    MAX_FILE,
    MB,
    HeldFile,
    check_version,
    checked,
    decode,
    is_saved_inputs,
    parse_json,
    read_bytes,
)

FORMAT_VERSION = 1
MOST_NAMES = 500

Names = Annotated[tuple[str, ...], Field(max_length=MOST_NAMES)]


class Attachment(BaseModel, frozen=True, extra="forbid"):
    """A whole layer or profile. Its name is only shown, and never opened."""

    name: str
    text: str

    def held(self) -> HeldFile:
        return HeldFile.of(self.name, self.text.encode(errors="replace"))


Attachments = Annotated[tuple[Attachment, ...], Field(max_length=limits.MAX_ADVERSARIES)]


class Inputs(BaseModel, frozen=True, extra="forbid"):
    """Its fields are arguments of `jaxsim.plan`."""

    assessment: Assessment
    domain: Literal["enterprise", "ics", "both"] = "enterprise"
    sector: str | None = None
    country: str | None = None
    top: int = Field(default=limits.LIKELY_ADVERSARIES, ge=1, le=limits.MAX_ADVERSARIES)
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
    rules_version: int = Field(
        default=limits.RULES_VERSIONS[-1], ge=1, le=limits.RULES_VERSIONS[-1]
    )

    def but(self, **changes: Any) -> "Inputs":
        return self.model_copy(update=changes)

    def options(self) -> dict[str, Any]:
        """All but the assessment."""
        found = {name: list(own) if isinstance(own, tuple) else own for name, own in self}
        files = {name: [file.held() for file in found[name]] for name in ("layers", "profiles")}
        return {name: own for name, own in (found | files).items() if name != "assessment"}

    def text(self) -> str:
        parts = {
            name: dataclasses.asdict(getattr(self, name)) for name in ("assessment", "controls")
        }
        own = self.model_dump(exclude=set(parts))
        return json_text({"kind": INPUTS_KIND, "format_version": FORMAT_VERSION, **own, **parts})

    def with_room(self) -> "Inputs":
        """Refuse inputs that could be saved, but not opened again."""
        if len(self.text()) > MAX_FILE:
            raise InputError(f"the layers and profiles exceed the limit of {MAX_FILE // MB} MB.")
        return self


def saved_inputs_in(path: Path) -> Inputs | None:
    """None for any other file, and for a pipe, which can be read only once."""
    if not (isinstance(path, HeldFile) or os.path.isfile(path)):
        return None
    data = read_bytes(path)
    if INPUTS_KIND.encode() not in data.replace(b"\0", b""):  # in any Unicode encoding
        return None
    text = decode(data, path)
    if not (text.lstrip().startswith("{") and is_saved_inputs(content := parse_json(text, path))):
        return None
    check_version(content, FORMAT_VERSION, path, "saved inputs")
    fields = {name: own for name, own in content.items() if name not in ("kind", "format_version")}
    return checked(Inputs, fields, path, "saved inputs")
