"""A user's own ratings: one CSV that may mix rows for all the tables."""

import dataclasses
from collections.abc import Container, Mapping
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.files.delimited import Row, is_known_version, rows_under_header, split_rows
from jaxsim.files.reading import read_text
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE, Catalogue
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
from jaxsim.knowledge.roles import effects_of
from jaxsim.output import csv_text

FORMAT_VERSION = 1  # a file without the column is of this version
USER_BASIS = "user"
_KEY_COLUMNS = ("practice", "technique", "mitigation", "group")
_VALUE_COLUMNS = tuple(
    dict.fromkeys(column for table in TABLES.values() for column in table.values)
)
_COLUMNS = (*_KEY_COLUMNS, "adversary", *_VALUE_COLUMNS, "basis", "rationale", "format_version")
_ADVERSARY_CLASSES = {f"{kind}/{level}" for kind in GROUP_TYPES for level in LEVELS}


def _read_rows(path: Path) -> list[Row]:
    """Read the rows under the first header that has a key column and a value column."""
    lines = split_rows(read_text(path), path)
    for line in lines[:30]:
        columns = {cell.lower() for cell in line}
        key_columns = columns & set(_KEY_COLUMNS)
        if key_columns and columns & set(_VALUE_COLUMNS):
            for unknown in columns - {*_COLUMNS, ""}:
                if hint := suggestion(unknown, _VALUE_COLUMNS, cutoff=0.8):
                    raise InputError(f"{path}: unknown column {quoted(unknown)}.{hint}")
            return rows_under_header(lines, path, key_columns)
    raise InputError(
        f"{path}: found no header with one of {', '.join(_KEY_COLUMNS)} "
        f"and one of {', '.join(_VALUE_COLUMNS)}."
    )


def _table_of(row: Row) -> Table:
    """Return the table that a row belongs to, by the key columns that it fills."""
    filled = {column for column in _KEY_COLUMNS if row[column]}
    table = next((table for table in TABLES.values() if set(table.keys) == filled), None)
    if table is None:
        kinds = "; ".join(" and ".join(table.keys) for table in TABLES.values())
        raise InputError(f"{row.place}: a row must name one of these: {kinds}.")
    stray = [column for column in _VALUE_COLUMNS if row[column] and column not in table.values]
    if row["adversary"] and table.name != "effectiveness":
        stray.append("adversary")
    if stray:
        raise InputError(
            f"{row.place}: a row with only {' and '.join(table.keys)} sets "
            f"{listed(table.values)}, not {stray[0]}. Give that its own row."
        )
    return table


def check_adversary(pack: Pack, adversary: str, row: Row) -> None:
    """Refuse a row whose rating is for an adversary that the pack does not have."""
    if adversary not in pack.adversaries and adversary not in _ADVERSARY_CLASSES:
        raise InputError(
            f"{row.cell('adversary')}: the adversary {quoted(adversary)} is neither a group's ID "
            "nor a class such as state/high."
        )


def _check_can_block(catalogue: Catalogue, mitigation: str, row: Row) -> None:
    """Refuse a new link for a mitigation that would never act on it."""
    if mitigation in NEVER_SELECTABLE or "blocks" not in effects_of(catalogue, mitigation):
        raise InputError(
            f"{row.cell('mitigation')}: {mitigation} is no work that blocks techniques, so it can "
            "get no new link. Drop the row, or define an item with --items."
        )


def _checked_key(pack: Pack, known: Mapping[str, Container[object]], table: Table, row: Row) -> Key:
    """Return the IDs that a row rates, with revoked ones replaced by their successors.

    `known` has the valid IDs for each column, and any other ID is refused.
    """
    catalogue = pack.catalogue
    key = tuple(catalogue.revoked.get(part, part) for part in row_key(table, row))
    # A key may end in an adversary, which has no key column and is checked below.
    for column, part in zip(table.keys, key, strict=False):
        if part not in known[column]:
            raise InputError(
                f"{row.cell(column)}: the {catalogue.domain} data has no {column} {quoted(part)}. "
                "Correct the ID, or check --domain."
            )
    if table.name == "effectiveness" and key[:2] not in known["link"]:
        _check_can_block(catalogue, key[1], row)
    if len(key) > len(table.keys):
        check_adversary(pack, key[-1], row)
    return key


def read_overrides(path: Path, pack: Pack) -> Ratings:
    """Read a user's ratings, checked against the pack. A blank cell keeps the pack's value."""
    known: dict[str, Container[object]] = {
        "practice": pack.practices,
        "technique": pack.catalogue.techniques,
        "mitigation": pack.catalogue.mitigations,
        "group": pack.adversaries,
        "link": set(pack.catalogue.links),
    }
    overrides: Ratings = {name: {} for name in TABLES}
    new_links: dict[Key, Row] = {}
    for row in _read_rows(path):
        if not is_known_version(row["format_version"], FORMAT_VERSION):
            raise InputError(f"{row.place}: a later format of ratings. Upgrade mitigation-jaxsim.")
        table = _table_of(row)
        key = _checked_key(pack, known, table, row)
        values = {column: row_value(row, column) for column in table.values if row[column]}
        if not values:
            continue
        if table.name == "effectiveness" and key[:2] not in known["link"]:
            new_links.setdefault(key[:2], row)
        rated = overrides[table.name]
        earlier = rated[key].values if key in rated else {}
        if any(earlier.get(column, value) != value for column, value in values.items()):
            raise InputError(f"{row.place}: {' '.join(key)} is rated twice. Keep one row.")
        rated[key] = Rating(
            values={**earlier, **values},
            basis=row["basis"] or USER_BASIS,
            rationale=row["rationale"] or row["note"],
        )
    for link, row in new_links.items():
        if link not in overrides["effectiveness"]:
            raise InputError(
                f"{row.cell('adversary')}: ATT&CK does not link {link[1]} to {link[0]}. To link "
                "them, add a row for the pair that names no adversary."
            )
    if not any(overrides.values()):
        raise InputError(f"{path}: it holds no rating.")
    return overrides


def overridden(pack: Pack, changes: Mapping[str, Mapping[Key, Rating]]) -> Pack:
    """Return the pack with its ratings changed. A column that a change omits keeps its value."""
    ratings = {name: dict(rows) for name, rows in pack.ratings.items()}
    for name, rows in changes.items():
        for key, new in rows.items():
            old = ratings[name][key].values if key in ratings[name] else {}
            ratings[name][key] = dataclasses.replace(new, values={**old, **new.values})
    return dataclasses.replace(pack, ratings=ratings)


def overrides_text(ratings: Ratings) -> str:
    """Return ratings as the CSV that `read_overrides` reads."""
    rows = []
    for name, rated in ratings.items():
        for key, rating in sorted(rated.items()):
            cells = dict(zip((*TABLES[name].keys, "adversary"), key, strict=False))
            cells |= {**rating.values, "basis": rating.basis, "rationale": rating.rationale}
            cells["format_version"] = str(FORMAT_VERSION)
            rows.append([cells.get(column, "") for column in _COLUMNS])
    return csv_text(_COLUMNS, rows)
