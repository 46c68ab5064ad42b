"""Read an ATT&CK Navigator layer, formats 2.x to 4.5, as an adversary's techniques."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, FiniteFloat

from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.reading import checked, read_json
from jaxsim.knowledge.catalogue import Catalogue, technique_id_in
from jaxsim.limits import MAX_ADVERSARIES

MAX_ENTRIES = 50_000
MIN_WEIGHT = 0.05  # above the weight of a technique that the adversary was never seen to use
_FORMATS = ("2", "3", "4")


def _none_if_blank(value: object) -> object:
    return None if value == "" else value


class _Entry(BaseModel):
    techniqueID: str
    enabled: bool | None = True
    score: Annotated[FiniteFloat | None, BeforeValidator(_none_if_blank)] = None
    color: str | None = None
    comment: str | None = None
    showSubtechniques: bool | None = False


class _Layer(BaseModel):
    name: str = ""
    domain: str = ""
    version: str | float | None = None
    versions: dict[str, Any] = {}
    techniques: list[_Entry]


@dataclass(frozen=True)
class Layer:
    """The techniques that a layer gives an adversary, and what was changed or left out."""

    name: str
    techniques: dict[str, float]  # each with a weight of at most 1
    followed: dict[str, str]  # revoked IDs to their successors
    unknown: tuple[str, ...]  # IDs that the catalogue lacks
    unscored: int  # entries that were left out for having no score above 0, or no colour
    release_warning: str | None  # a warning, if it was made for a later release than the data's


def _checked_layer(content: Any, path: Path, catalogue: Catalogue) -> _Layer:
    entries = content.get("techniques") if isinstance(content, dict) else None
    if not isinstance(entries, list):
        raise InputError(f"{path}: not a Navigator layer (it has no list of techniques).")
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"{path}: more than the limit of {MAX_ENTRIES:,} techniques.")
    layer = checked(_Layer, content, path, "a Navigator layer")
    version = str(layer.versions.get("layer") or layer.version or _FORMATS[-1])
    if version.partition(".")[0] not in _FORMATS:
        raise InputError(f"{path}: layer format {quoted(version)}. Export it as 2.x to 4.5.")
    if "mobile" in layer.domain.lower():
        raise InputError(f"{path}: a layer of Mobile ATT&CK. Only Enterprise and ICS are modelled.")
    if not layer.techniques:
        raise InputError(
            f"{path}: the layer is empty. The Navigator exports only annotated techniques, so give "
            "them a score or a colour and export it again."
        )
    if layer.domain and not any(part in layer.domain.lower() for part in catalogue.parts):
        raise InputError(
            f"{path}: a layer for {quoted(layer.domain)}, not {catalogue.domain}. Check --domain."
        )
    return layer


def _major_release(version: object) -> re.Match[str] | None:
    return re.match(r"v?(\d{1,4})", str(version))


def _newer_release_warning(layer: _Layer, catalogue: Catalogue) -> str | None:
    """Return a warning if the layer was made for a later ATT&CK release than the catalogue's."""
    layer_release = _major_release(layer.versions.get("attack"))
    data_release = _major_release(catalogue.version)
    if not (layer_release and data_release and int(layer_release[1]) > int(data_release[1])):
        return None
    return (
        f"The layer is for ATT&CK {layer_release[1]}, which is newer than this data "
        f"({catalogue.version}). Run `jaxsim data update`."
    )


def read_layers(path: Path, catalogue: Catalogue) -> list[Layer]:
    """Read a Navigator export, which holds one layer or a list of all that were open."""
    content = read_json(path)
    exported = content if isinstance(content, list) and content else [content]
    if len(exported) > MAX_ADVERSARIES:
        raise InputError(f"{path}: more than the limit of {MAX_ADVERSARIES} layers. Export fewer.")
    return [_layer(layer, path, catalogue) for layer in exported]


def _scored_entries(layer: _Layer) -> tuple[list[tuple[_Entry, float]], int]:
    """Return the entries that count, with their scores, and how many lack a score or a colour.

    In a layer without scores, each entry that counts scores 1.
    """
    enabled = [entry for entry in layer.techniques if entry.enabled is not False]
    if any(entry.score is not None for entry in enabled):
        scored = [(entry, entry.score) for entry in enabled if entry.score and entry.score > 0]
        return scored, len(enabled) - len(scored)
    if coloured := [(entry, 1.0) for entry in enabled if entry.color]:
        return coloured, len(enabled) - len(coloured)
    # The Navigator also exports a parent technique that the user only unfolded to see its
    # sub-techniques. Such an entry counts only if it has a comment, or if there is no other.
    chosen = [entry for entry in enabled if entry.comment or not entry.showSubtechniques]
    return [(entry, 1.0) for entry in chosen or enabled], 0


def _layer(content: Any, path: Path, catalogue: Catalogue) -> Layer:
    """Read one layer. A technique's weight is its score divided by the highest score."""
    layer = _checked_layer(content, path, catalogue)
    scored_entries, unscored = _scored_entries(layer)
    scores: dict[str, float] = {}
    followed = {}
    unknown = set()
    for entry, score in scored_entries:
        written_id = technique_id_in(entry.techniqueID)
        if not written_id or not (live_id := catalogue.live_technique(written_id)):
            unknown.add(written_id or quoted(entry.techniqueID, 20))
            continue
        scores[live_id] = max(scores.get(live_id, 0), score)
        if live_id != written_id:
            followed[written_id] = live_id
    warning = _newer_release_warning(layer, catalogue)
    if not scores:
        unknown_note = f" Unknown: {listed(sorted(unknown))}." if unknown else ""
        raise InputError(
            f"{path}: no technique of {catalogue.domain} ATT&CK is enabled, with a score above 0 "
            f"if any are scored.{unknown_note} {warning or ''}"
        )
    highest = max(scores.values())
    return Layer(
        name=layer.name.strip() or path.stem,
        techniques={
            technique: max(score / highest, MIN_WEIGHT)
            for technique, score in sorted(scores.items())
        },
        followed=followed,
        unknown=tuple(sorted(unknown)),
        unscored=unscored,
        release_warning=warning,
    )
