"""YAML as plain lists, mappings and text, within the limits of JSON.

It is built from the parser's events, so that nothing is expanded before it has been counted.
Scalars stay text: YAML's own types would turn `no` into false and `1.10` into 1.1.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from jaxsim.errors import InputError, printable, quoted
from jaxsim.files.reading import MAX_JSON_VALUES, MAX_NESTING

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Node(NamedTuple):
    value: Any
    size: int  # of values, with each alias counted in full
    depth: int


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], path: Path) -> None:
        self.events, self.path, self.size = events, path, 0
        self.anchors: dict[str, _Node] = {}

    def _within_limits(self, added: int, depth: int) -> None:
        self.size += added
        if self.size > MAX_JSON_VALUES or depth > MAX_NESTING:
            raise InputError(
                f"{self.path}: more than the limit of {MAX_JSON_VALUES:,} values or {MAX_NESTING} "
                "levels, with each alias counted in full."
            )

    def _mapping(self, items: list[Any], line: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key, str):
                raise InputError(f"{self.path}, line {line}: a key must be plain text.")
            if key == "<<":
                for other in value if isinstance(value, list) else [value]:
                    merged = (other if isinstance(other, dict) else {}) | merged
            elif found.setdefault(key, value) != value:
                raise InputError(f"{self.path}: the key {quoted(key)} has two values. Keep one.")
        return merged | found

    def node(self, event: Any, level: int) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if not (known := self.anchors.get(event.anchor or "")):
                raise InputError(f"{self.path}, line {line}: an alias of nothing that is complete.")
            self._within_limits(known.size, level + known.depth)
            return known
        self._within_limits(1, level)
        if isinstance(event, yaml.ScalarEvent):
            found = _Node(event.value, 1, 0)
        else:
            parts = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                parts.append(self.node(inner, level + 1))
            items, mapping = [p.value for p in parts], isinstance(event, yaml.MappingStartEvent)
            size, depth = sum(p.size for p in parts), max((p.depth for p in parts), default=0)
            found = _Node(self._mapping(items, line) if mapping else items, size + 1, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = found
        return found


def parse_yaml(text: str, path: Path) -> Any:
    """Several documents become a list."""
    try:
        builder = _Builder(iter(yaml.parse(text, _LOADER)), path)
        found = [builder.node(e, 0).value for e in builder.events if isinstance(e, yaml.NodeEvent)]
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = printable(getattr(error, "problem", None) or error)[:100]
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{place}: not valid YAML ({cause}).") from error
    return found[0] if len(found) == 1 else found
