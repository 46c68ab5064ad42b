"""Attack Flow files (builder versions 2 and 3, and STIX) as one plain graph."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from jaxsim.errors import InputError, quoted
from jaxsim.files.reading import checked, read_json

MAX_OBJECTS = 50_000
_SCOPES = ("incident", "campaign", "threat-actor", "malware", "emulation-plan", "other")
# Attack Flow's confidence scale. Its lowest term stands for 0, which would erase a whole flow.
MIN_CERTAINTY = 0.05
_CERTAINTY = {
    "speculative": 0.0,
    "speculation": 0.0,
    "very-doubtful": 0.1,
    "doubtful": 0.3,
    "even-odds": 0.5,
    "probable": 0.7,
    "very-probable": 0.9,
    "certain": 1.0,
}
# Builder 2.0 stores an enumeration as the MD5 hash of its term.
_HASHED = {
    hashlib.md5(form.encode(), usedforsecurity=False).hexdigest(): term
    for term in (*_CERTAINTY, *_SCOPES)
    for spaced in [term.replace("-", " ")]
    for form in (term, spaced, spaced.title(), spaced.capitalize())
}
_FORWARD_REFS = ("effect_refs", "on_true_refs", "on_false_refs", "asset_refs")
_BACKWARD_RELATIONSHIPS = {"follows", "preceded-by", "caused-by", "depends-on", "requires"}


@dataclass(frozen=True)
class Action:
    name: str
    tactic: str  # as written
    technique: str  # as written
    technique_ref: str
    certainty: float


@dataclass(frozen=True)
class Diagram:
    """Nodes that are not actions (conditions, operators, assets) appear only in the edges."""

    name: str
    scope: str
    actions: dict[str, Action]  # in file order
    edges: list[tuple[str, str]]
    starts: list[str]  # those that the file declares
    loose_edges: int  # edges with an end that is attached to nothing


class _BuilderObject(BaseModel):
    id: str
    properties: list[tuple[str, Any]] = []
    template: str = ""  # version 2
    children: list[str] = []
    instance: str = ""  # version 3
    anchors: dict[str, str] = {}
    latches: list[str] = []
    source: str | None = None
    target: str | None = None


class _StixObject(BaseModel, extra="allow"):
    type: str
    id: str
    start_refs: list[str] = []
    effect_refs: list[str] = []
    on_true_refs: list[str] = []
    on_false_refs: list[str] = []
    asset_refs: list[str] = []
    relationship_type: str = ""
    source_ref: str = ""
    target_ref: str = ""


def read_diagram(path: Path) -> Diagram:
    content = read_json(path)
    objects = content.get("objects") if isinstance(content, dict) else None
    if not isinstance(objects, list) or not objects or not isinstance(objects[0], dict):
        raise InputError(
            f"{path}: not an Attack Flow (no list of objects). Give a builder file (.afb) or a "
            "STIX bundle."
        )
    if len(objects) > MAX_OBJECTS:
        raise InputError(f"{path}: more than the limit of {MAX_OBJECTS:,} objects. Split it.")
    if content.get("type") == "bundle":
        return _from_stix(checked(list[_StixObject], objects, path, "a STIX object"), path)
    if "instance" in objects[0] or "template" in objects[0]:
        return _from_builder(checked(list[_BuilderObject], objects, path, "a builder object"), path)
    raise InputError(
        f'{path}: not a STIX bundle (it lacks "type": "bundle") and not a builder file. '
        "Export it from the Attack Flow Builder."
    )


def _from_builder(objects: list[_BuilderObject], path: Path) -> Diagram:
    # A line ends in two latches; a latch hangs on an anchor; an anchor belongs to a block.
    holder: dict[str, str] = {}
    lines, actions, header = [], {}, {}
    for o in objects:
        kind, own = (o.template, o.id) if o.template else (o.id, o.instance)
        if kind == "flow":
            header = dict(o.properties)
        elif kind == "dynamic_line":
            lines.append((o.source or "", o.target or ""))
        elif kind.startswith("@__builtin__line") and o.children:
            lines.append((o.children[0], o.children[-1]))
        else:
            holder.update(dict.fromkeys([*o.children, *o.anchors.values(), *o.latches], own))
        if kind == "action":
            actions[own] = _action(dict(o.properties), path)
    ends = [[holder.get(holder.get(latch, ""), "") for latch in line] for line in lines]
    edges = [(source, target) for source, target in ends if source and target]
    name = _text(header.get("name")) or path.stem
    scope = _HASHED.get(own_scope := _text(header.get("scope")), own_scope)
    return Diagram(name, scope, actions, edges, [], len(lines) - len(edges))


def _from_stix(objects: list[_StixObject], path: Path) -> Diagram:
    flows = [o for o in objects if o.type == "attack-flow"]
    header = (flows[0].model_extra or {}) if flows else {}
    actions = {
        o.id: _action(o.model_extra or {}, path) for o in objects if o.type == "attack-action"
    }
    edges = []
    for o in objects:
        edges += [(o.id, ref) for field in _FORWARD_REFS for ref in getattr(o, field)]
        if o.type == "relationship":
            backward = o.relationship_type.replace("_", "-") in _BACKWARD_RELATIONSHIPS
            edges.append((o.target_ref, o.source_ref) if backward else (o.source_ref, o.target_ref))
    known = {o.id for o in objects}
    attached = [edge for edge in edges if known.issuperset(edge)]
    starts = [ref for flow in flows for ref in flow.start_refs if ref in known]
    name, scope = _text(header.get("name")) or path.stem, _text(header.get("scope"))
    return Diagram(name, scope, actions, attached, starts, len(edges) - len(attached))


def _action(fields: dict[str, Any], path: Path) -> Action:
    ttp = fields.get("ttp") or {}
    if not isinstance(ttp, dict):
        ttp = dict(checked(list[tuple[str, Any]], ttp, path, "a tactic and technique"))
    name = _text(fields.get("name"))
    confidence = fields.get("confidence", fields.get("certainty"))
    return Action(
        name,
        _text(ttp.get("tactic")) or _text(fields.get("tactic_id")),
        _listed(ttp.get("technique")) or _listed(fields.get("technique_id")),
        _text(fields.get("technique_ref")),
        _certainty(confidence, "confidence" in fields, f"{path}, action {quoted(name)}"),
    )


def _certainty(value: object, percent: bool, place: str) -> float:
    if value is None or value == "":
        return 1.0
    term = _HASHED.get(str(value), str(value)).strip().lower().replace(" ", "-").replace("_", "-")
    try:
        certainty = _CERTAINTY[term] if term in _CERTAINTY else float(term)
    except ValueError:
        certainty = math.nan
    if term not in _CERTAINTY and (percent or certainty > 1):
        certainty /= 100
    if not 0 <= certainty <= 1:
        raise InputError(f"{place}: confidence {quoted(value)} is not a term or a number 0-100.")
    return max(certainty, MIN_CERTAINTY)


def _listed(value: object) -> str:
    return ", ".join(map(_text, value[:100])) if isinstance(value, list) else _text(value)


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""
