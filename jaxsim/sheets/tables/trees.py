"""JSON and YAML as grids: one for each group of records, named by the keys that lead to it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.files.delimited import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from jaxsim.files.reading import check_version
from jaxsim.sheets.tables.oscal import control_states
from jaxsim.sheets.tables.types import Grid, Keys
from jaxsim.sheets.tables.vocabulary import meanings

FORMAT_VERSION = 1  # of the JSON that `jaxsim assess` writes
_PREAMBLE_LEVELS = 2

_Record = dict[str, str]


def check_size(rows: int, columns: int, path: Path, cells: int = 0) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or max(rows * columns, cells) > MAX_CELLS:
        raise InputError(
            f"{path}: more than the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} fields or "
            f"{MAX_CELLS:,} values."
        )


def _cell(value: object) -> str:
    """A fourth decimal keeps a number from ever being read as thousands."""
    text = "" if value is None else str(value).strip()
    return text + "0" * (isinstance(value, float) and len(text.partition(".")[2]) == 3)


def _fields(record: dict[str, Any], keys: Keys, prefix: str = "") -> _Record:
    found: _Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and not keys(key):
            found |= _fields(value, keys, f"{prefix}{key} ")
        elif not isinstance(value, list | dict) and not keys(key):
            found[prefix + key] = _cell(value)
    return found


def _organisation(item: Any, section: str) -> _Record:
    """Return the field that says whose records an item of a list holds, if it has one."""
    for key, value in item.items() if isinstance(item, dict) else ():
        if isinstance(value, dict):
            value = value.get("name")
        about = f"{section} {value}" if key == "name" else key
        if isinstance(value, str | int) and meanings(about) & {"organisation", "legal form"}:
            return {"organisation": _cell(value)}
    return {}


def _records(value: Any, keys: Keys, section: str) -> Iterator[tuple[str, _Record]]:
    """Objects that hold a key or stand under one, each under the keys that lead to it."""
    if isinstance(value, list):
        for item in value:
            whose = _organisation(item, section) if len(value) > 1 else {}
            for name, record in _records(item, keys, section):
                yield name, record if name == section else record | whose
    if not isinstance(value, dict):
        return
    if any(isinstance(v, str) and keys(v) for v in value.values()):
        yield section, _fields(value, keys)
    for key, inner in value.items():
        if not keys(key):
            yield from _records(inner, keys, f"{section} {key}".strip())
        elif isinstance(inner, dict):
            yield section, {**_fields(inner, keys), "id": key}
            yield from _records(
                {k: v for k, v in inner.items() if not isinstance(v, str) or keys(k)}, keys, section
            )
        else:
            for item in inner if isinstance(inner, list) else [inner]:
                if isinstance(item, dict):
                    yield section, {"id": key, **_fields(item, keys)}
                else:
                    yield section, {"id": key, "score": _cell(item)}


def _preamble(value: Any, keys: Keys, levels: int = _PREAMBLE_LEVELS) -> Iterator[list[str]]:
    """The plain fields around the records, where a file may state its scale."""
    for key, inner in value.items() if isinstance(value, dict) else ():
        if isinstance(inner, dict) and levels and not keys(key):
            if {"min", "max"} <= inner.keys():
                yield [key, f"{_cell(inner['min'])}-{_cell(inner['max'])}"]
            yield [key]
            yield from _preamble(inner, keys, levels - 1)
        elif isinstance(inner, list) and inner and all(_cell(x).isdecimal() for x in inner[:11]):
            yield [key, f"{_cell(inner[0])}-{_cell(inner[-1])}"]
        elif not isinstance(inner, list | dict) and not keys(key) and not keys(_cell(inner)):
            yield [key, _cell(inner)]


def grids_of_tree(content: Any, path: Path, keys: Keys) -> list[Grid]:
    if isinstance(content, dict) and "format_version" in content and "tiers" in content:
        if not isinstance(content["format_version"], str):  # as it is in YAML
            check_version(content, FORMAT_VERSION, path, "an assessment")
        stated = [Grid("", [["scale", "1-4"]])]
        return stated + grids_of_tree(content["tiers"], path, keys)
    if isinstance(content, list) and all(isinstance(row, list) for row in content):
        check_size(len(content), max(map(len, content), default=0), path)
        return [Grid("", [list(map(_cell, row)) for row in content])]
    if states := control_states(content, path):
        check_size(len(states), 2, path)
        return [Grid("implemented-requirements", states)]
    lists = [content, *content.values()] if isinstance(content, dict) else [content]
    check_size(max((len(x) for x in lists if isinstance(x, list | dict)), default=0), 1, path)
    sections: dict[str, list[_Record]] = {}
    for count, (section, record) in enumerate(_records(content, keys, ""), 1):
        check_size(count, len(record), path)
        sections.setdefault(section, []).append(record)
    grids = [Grid("", list(_preamble(content, keys)))]
    for name, records in sections.items():
        header = list(dict.fromkeys(key for record in records for key in record))
        check_size(len(records), len(header), path)
        grids.append(Grid(name, [header, *([r.get(key, "") for key in header] for r in records)]))
    return grids
