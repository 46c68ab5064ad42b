"""Read an Attack Flow file (builder version 2 or 3, or STIX) into one kind of plain graph."""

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
_TERM_BY_HASH = {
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
    technique_ref: str  # the technique's STIX ID
    certainty: float  # from MIN_CERTAINTY to 1


@dataclass(frozen=True)
class Diagram:
    """A flow as its file draws it, before it is checked against ATT&CK.

    Nodes that are not actions (conditions, operators, assets) appear only in the edges.
    """

    name: str
    scope: str  # what it describes, such as an incident or a campaign
    actions: dict[str, Action]  # by node, in file order
    edges: list[tuple[str, str]]  # (source node, target node)
    starts: list[str]  # the nodes that the file declares as starts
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
    """Read the drawing that the Attack Flow Builder saves, in which nodes are called blocks.

    A line does not name the blocks that it joins. Each of its two ends is a latch, which hangs on
    an anchor, which belongs to a block.
    """
    parent: dict[str, str] = {}
    lines = []
    actions = {}
    header = {}
    for part in objects:
        if part.template:  # version 2
            kind, node = part.template, part.id
        else:
            kind, node = part.id, part.instance
        if kind == "flow":
            header = dict(part.properties)
        elif kind == "dynamic_line":
            lines.append((part.source or "", part.target or ""))
        elif kind.startswith("@__builtin__line") and part.children:
            lines.append((part.children[0], part.children[-1]))
        else:
            children = [*part.children, *part.anchors.values(), *part.latches]
            parent.update(dict.fromkeys(children, node))
        if kind == "action":
            actions[node] = _action(dict(part.properties), path)

    def block_of(latch: str) -> str:
        anchor = parent.get(latch, "")
        return parent.get(anchor, "")

    ends = [(block_of(source), block_of(target)) for source, target in lines]
    edges = [(source, target) for source, target in ends if source and target]
    scope = _text(header.get("scope"))
    return Diagram(
        name=_text(header.get("name")) or path.stem,
        scope=_TERM_BY_HASH.get(scope, scope),
        actions=actions,
        edges=edges,
        starts=[],
        loose_edges=len(lines) - len(edges),
    )


def _from_stix(objects: list[_StixObject], path: Path) -> Diagram:
    flows = [entry for entry in objects if entry.type == "attack-flow"]
    header = (flows[0].model_extra or {}) if flows else {}
    actions = {
        entry.id: _action(entry.model_extra or {}, path)
        for entry in objects
        if entry.type == "attack-action"
    }
    edges = []
    for entry in objects:
        edges += [(entry.id, ref) for field in _FORWARD_REFS for ref in getattr(entry, field)]
        if entry.type == "relationship":
            if entry.relationship_type.replace("_", "-") in _BACKWARD_RELATIONSHIPS:
                edges.append((entry.target_ref, entry.source_ref))
            else:
                edges.append((entry.source_ref, entry.target_ref))
    nodes = {entry.id for entry in objects}
    attached_edges = [edge for edge in edges if nodes.issuperset(edge)]
    return Diagram(
        name=_text(header.get("name")) or path.stem,
        scope=_text(header.get("scope")),
        actions=actions,
        edges=attached_edges,
        starts=[ref for flow in flows for ref in flow.start_refs if ref in nodes],
        loose_edges=len(edges) - len(attached_edges),
    )


def _action(fields: dict[str, Any], path: Path) -> Action:
    ttp = fields.get("ttp") or {}
    if not isinstance(ttp, dict):
        ttp = dict(checked(list[tuple[str, Any]], ttp, path, "a tactic and technique"))
    name = _text(fields.get("name"))
    confidence = fields.get("confidence", fields.get("certainty"))
    return Action(
        name=name,
        tactic=_text(ttp.get("tactic")) or _text(fields.get("tactic_id")),
        technique=_joined_text(ttp.get("technique")) or _joined_text(fields.get("technique_id")),
        technique_ref=_text(fields.get("technique_ref")),
        certainty=_certainty(
            confidence, percent="confidence" in fields, place=f"{path}, action {quoted(name)}"
        ),
    )


def _certainty(value: object, percent: bool, place: str) -> float:
    """Turn a confidence, given as a term or a number, into a certainty of at most 1.

    A number is read as a percentage if `percent` is set, or if it is above 1.
    """
    if value is None or value == "":
        return 1.0
    written = _TERM_BY_HASH.get(str(value), str(value))
    term = written.strip().lower().replace(" ", "-").replace("_", "-")
    try:
        certainty = _CERTAINTY[term] if term in _CERTAINTY else float(term)
    except ValueError:
        certainty = math.nan
    if term not in _CERTAINTY and (percent or certainty > 1):
        certainty /= 100
    if not 0 <= certainty <= 1:
        raise InputError(f"{place}: confidence {quoted(value)} is not a term or a number 0-100.")
    return max(certainty, MIN_CERTAINTY)


def _joined_text(value: object) -> str:
    """Return a field that holds a text or a list of texts as one text."""
    return ", ".join(map(_text, value[:100])) if isinstance(value, list) else _text(value)


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""
