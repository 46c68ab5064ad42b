"""A user's own ratings: one CSV that may mix rows for all the tables."""

import dataclasses
import re
from collections.abc import Container, Mapping
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.files.delimited import Row, rows_under_header, split_rows
from jaxsim.files.reading import read_text
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.ratings import (
    GROUP_TYPES,
    LEVELS,
    TABLES,
    Key,
    Rating,
    Ratings,
    Table,
    row_key,
    row_value,
)
from jaxsim.output import csv_text

FORMAT_VERSION = 1  # a file without the column is of this version
USER_BASIS = "user"
_KEYS = ("practice", "technique", "mitigation", "group")
_VALUES = tuple(dict.fromkeys(column for table in TABLES.values() for column in table.values))
_COLUMNS = (*_KEYS, "adversary", *_VALUES, "basis", "rationale", "format_version")
_CLASSES = {f"{kind}/{level}" for kind in GROUP_TYPES for level in LEVELS}


def _rows(path: Path) -> list[Row]:
    cells = split_rows(read_text(path), path)
    for line in cells[:30]:
        names = [cell.lower() for cell in line]
        if set(names) & set(_KEYS) and set(names) & set(_VALUES):
            for name in set(names) - {*_COLUMNS, ""}:
                if hint := suggestion(name, _VALUES, cutoff=0.8):
                    raise InputError(f"{path}: unknown column {quoted(name)}.{hint}")
            return rows_under_header(cells, path, set(names) & set(_KEYS))
    raise InputError(
        f"{path}: found no header with one of {', '.join(_KEYS)} and one of {', '.join(_VALUES)}."
    )


def _table_of(row: Row) -> Table:
    keys = {column for column in _KEYS if row[column]}
    table = next((t for t in TABLES.values() if set(t.keys) == keys), None)
    if table is None:
        kinds = "; ".join(" and ".join(t.keys) for t in TABLES.values())
        raise InputError(f"{row.place}: a row must name one of these: {kinds}.")
    stray = [c for c in _VALUES if row[c] and c not in table.values]
    if row["adversary"] and table.name != "effectiveness":
        stray.append("adversary")
    if stray:
        raise InputError(
            f"{row.place}: a row with only {' and '.join(table.keys)} sets "
            f"{listed(table.values)}, not {stray[0]}. Give that its own row."
        )
    return table


def _checked_key(pack: Pack, known: Mapping[str, Container[object]], table: Table, row: Row) -> Key:
    c, key = pack.catalogue, row_key(table, row)
    key = tuple(c.revoked.get(part, part) for part in key)
    for column, part in zip(table.keys, key, strict=False):
        if part not in known[column]:
            raise InputError(
                f"{row.place}: the {c.domain} data has no {column} {quoted(part)}. "
                "Correct the ID, or check --domain."
            )
    if table.name == "effectiveness" and key[:2] not in known["link"]:
        raise InputError(f"{row.place}: ATT&CK does not link {key[1]} to {key[0]}. Drop the row.")
    if len(key) > len(table.keys) and key[-1] not in known["group"] and key[-1] not in _CLASSES:
        raise InputError(
            f"{row.place}: the adversary {quoted(key[-1])} is neither a group's ID nor a class "
            "such as state/high."
        )
    return key


def read_overrides(path: Path, pack: Pack) -> Ratings:
    """A blank cell keeps the pack's value."""
    found: Ratings = {name: {} for name in TABLES}
    c, known = pack.catalogue, dict[str, Container[object]](practice=pack.practices)
    known |= {"technique": c.techniques, "mitigation": c.mitigations, "group": pack.adversaries}
    known["link"] = set(c.links)
    for row in _rows(path):
        if not re.fullmatch(rf"({FORMAT_VERSION}([.,]0+)?)?", row["format_version"]):
            raise InputError(f"{row.place}: a later format of ratings. Upgrade mitigation-jaxsim.")
        table = _table_of(row)
        key = _checked_key(pack, known, table, row)
        if values := {column: row_value(row, column) for column in table.values if row[column]}:
            earlier = found[table.name].get(key)
            if earlier and any(values.get(k, v) != v for k, v in earlier.values.items()):
                raise InputError(f"{row.place}: {' '.join(key)} is rated twice. Keep one row.")
            values = {**(earlier.values if earlier else {}), **values}
            found[table.name][key] = Rating(values, row["basis"] or USER_BASIS, row["rationale"])
    if not any(found.values()):
        raise InputError(f"{path}: it holds no rating.")
    return found


def overridden(pack: Pack, changes: Mapping[str, Mapping[Key, Rating]]) -> Pack:
    ratings = {name: dict(rows) for name, rows in pack.ratings.items()}
    for name, rows in changes.items():
        for key, new in rows.items():
            old = ratings[name][key].values if key in ratings[name] else {}
            ratings[name][key] = dataclasses.replace(new, values={**old, **new.values})
    return dataclasses.replace(pack, ratings=ratings)


def overrides_text(ratings: Ratings) -> str:
    rows = []
    for name, rated in ratings.items():
        for key, r in sorted(rated.items()):
            cells = dict(zip((*TABLES[name].keys, "adversary"), key, strict=False))
            cells |= {**r.values, "basis": r.basis, "rationale": r.rationale}
            rows.append([*(cells.get(column, "") for column in _COLUMNS[:-1]), FORMAT_VERSION])
    return csv_text(_COLUMNS, rows)
