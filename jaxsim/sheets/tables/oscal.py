"""An OSCAL system security plan as a table of controls and their states."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.sheets.tables.vocabulary import means, words

_STATUS = "implementation-status"
_PARTS = ("by-components", "statements")
_STANDARD_FIELDS = {"uuid", "control-id", "props", "links", "set-parameters", "responsible-roles"}
_STANDARD_FIELDS |= {"description", "remarks", *_PARTS}


def _objects(parent: Any, key: str) -> list[dict[str, Any]]:
    """Drafts of OSCAL kept in a mapping what its releases keep in a list."""
    children = parent.get(key) if isinstance(parent, dict) else None
    children = list(children.values()) if isinstance(children, dict) else children
    return [c for c in children if isinstance(c, dict)] if isinstance(children, list) else []


def _requirements(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict) and "implemented-requirements" in tree:
        yield from _objects(tree, "implemented-requirements")
    elif isinstance(tree, dict | list):
        for child in tree.values() if isinstance(tree, dict) else tree:
            yield from _requirements(child)


def _states(node: dict[str, Any]) -> list[str]:
    """Return the states that a node gives itself, or else those of its parts."""
    status = node.get(_STATUS)
    stated = [status.get("state") if isinstance(status, dict) else status]
    for prop in _objects(node, "props"):
        if words(str(prop.get("name"))) == words(_STATUS):
            stated.append(prop.get("value"))
    if states := [state.strip() for state in stated if isinstance(state, str) and state.strip()]:
        return states
    return [state for key in _PARTS for part in _objects(node, key) for state in _states(part)]


def control_states(tree: Any, path: Path) -> list[list[str]]:
    """Return a row for each state of each control, or no rows if the tree is not OSCAL.

    A control is not applicable only if all of its parts say so.
    """
    requirements = [r for r in _requirements(tree) if isinstance(r.get("control-id"), str)]
    rows = []
    for requirement in requirements:
        states = _states(requirement)
        applicable = [state for state in states if not means(state, "out")]
        rows += [[requirement["control-id"], state] for state in applicable or states[:1] or [""]]
    if any(state for _, state in rows):
        return [["control-id", _STATUS], *rows]
    if requirements and all(r.keys() <= _STANDARD_FIELDS for r in requirements):
        raise InputError(
            f"{path}: this OSCAL file does not say how far any control is implemented. Give its "
            f"controls an {_STATUS}, under by-components or as a prop."
        )
    return []
