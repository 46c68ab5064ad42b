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
MIN_WEIGHT = 0.05  # above that of a technique which was never observed
_FORMATS = ("2", "3", "4")


class _Entry(BaseModel):
    techniqueID: str
    enabled: bool | None = True
    score: Annotated[FiniteFloat | None, BeforeValidator(lambda v: None if v == "" else v)] = None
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
    name: str
    techniques: dict[str, float]  # each with a weight of at most 1
    followed: dict[str, str]  # revoked IDs to their successors
    unknown: tuple[str, ...]
    unscored: int  # entries that were left out for having no score above 0, or no colour
    newer: str | None  # a warning, if it was made for a later release than the data's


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


def _newer(layer: _Layer, catalogue: Catalogue) -> str | None:
    made, ours = (
        re.match(r"v?(\d{1,4})", str(v)) for v in (layer.versions.get("attack"), catalogue.version)
    )
    if not (made and ours and int(made[1]) > int(ours[1])):
        return None
    return (
        f"The layer is for ATT&CK {made[1]}, which is newer than this data ({catalogue.version}). "
        "Run `jaxsim data update`."
    )


def read_layers(path: Path, catalogue: Catalogue) -> list[Layer]:
    """The Navigator exports one layer, or a list of all that are open."""
    content = read_json(path)
    each = content if isinstance(content, list) and content else [content]
    if len(each) > MAX_ADVERSARIES:
        raise InputError(f"{path}: more than the limit of {MAX_ADVERSARIES} layers. Export fewer.")
    return [_layer(own, path, catalogue) for own in each]


def _layer(content: Any, path: Path, catalogue: Catalogue) -> Layer:
    """With scores, a technique weighs its score over the highest; without, all weigh alike."""
    layer = _checked_layer(content, path, catalogue)
    enabled = [e for e in layer.techniques if e.enabled is not False]
    if any(e.score is not None for e in enabled):
        weights = [(e, e.score) for e in enabled if e.score and e.score > 0]
        unscored = len(enabled) - len(weights)
    elif any(e.color for e in enabled):
        weights = [(e, 1.0) for e in enabled if e.color]
        unscored = len(enabled) - len(weights)
    else:  # the Navigator also exports a parent that was merely unfolded
        weights = [(e, 1.0) for e in enabled if e.comment or not e.showSubtechniques]
        weights, unscored = weights or [(e, 1.0) for e in enabled], 0
    scores: dict[str, float] = {}
    followed, unknown = {}, set()
    for entry, weight in weights:
        written = technique_id_in(entry.techniqueID)
        if not written or not (live := catalogue.live_technique(written)):
            unknown.add(written or quoted(entry.techniqueID, 20))
            continue
        scores[live] = max(scores.get(live, 0), weight)
        if live != written:
            followed[written] = live
    newer = _newer(layer, catalogue)
    if not scores:
        cause = (f" Unknown: {listed(sorted(unknown))}." if unknown else "") + f" {newer or ''}"
        raise InputError(
            f"{path}: no technique of {catalogue.domain} ATT&CK is enabled, with a score above 0 "
            f"if any are scored.{cause}"
        )
    top = max(scores.values())
    techniques = {t: max(score / top, MIN_WEIGHT) for t, score in sorted(scores.items())}
    return Layer(
        layer.name.strip() or path.stem,
        techniques,
        followed,
        tuple(sorted(unknown)),
        unscored,
        newer,
    )
