"""The rating tables, and a user's overrides of them. The rubrics are in docs/ratings.md."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError, quoted
from jaxsim.files.delimited import Row, read_rows
from jaxsim.files.text import plain
from jaxsim.output import csv_text

LIKERT = ("1", "2", "3", "4", "5")
LIKERT_WORDS = ("very low", "low", "medium", "high", "very high")
LEVELS = ("low", "medium", "high")
GROUP_TYPES = ("state", "criminal", "hacktivist", "unknown")
_CHOICES = {"type": GROUP_TYPES, "resources": LEVELS, "sophistication": LEVELS}

Key = tuple[str, ...]  # the IDs that a row rates, such as (technique, mitigation)


@dataclass(frozen=True)
class Table:
    """The layout of a rating table: the columns that say what is rated, and those that rate it."""

    name: str
    keys: tuple[str, ...]
    values: tuple[str, ...]


TABLES = {
    table.name: table
    for table in (
        Table("effectiveness", ("technique", "mitigation"), ("effectiveness",)),
        Table("practice_links", ("practice", "mitigation"), ("strength",)),
        Table("mitigations", ("mitigation",), ("cost", "complexity")),
        Table("practices", ("practice",), ("cost", "complexity")),
        Table("techniques", ("technique",), ("effort",)),
        Table("groups", ("group",), ("type", "resources", "sophistication")),
    )
}


@dataclass(frozen=True)
class Rating:
    values: Mapping[str, str]  # by column
    basis: str  # where the rating comes from, such as "user" or "rule:median"
    rationale: str = ""

    def likert(self, column: str) -> int:
        """Return a column's rating on the scale from 1 to 5."""
        return int(self.values[column])


# Table name to its rows. A key of `effectiveness` may have a third part, the adversary that it
# holds for: a group ID, or a class such as "state/high".
Ratings = dict[str, dict[Key, Rating]]


def choices(column: str) -> tuple[str, ...]:
    """Return the values that a column may hold."""
    return _CHOICES.get(column, LIKERT)


def row_adversary(row: Row) -> str:
    """Return the group's ID or the class for which a row's rating holds, or "" if it is general."""
    return row["adversary"].lower() if "/" in row["adversary"] else row["adversary"].upper()


def row_key(table: Table, row: Row) -> Key:
    """Return the IDs that a row rates, followed by its adversary if it names one."""
    key = tuple(row[column].upper() for column in table.keys)
    adversary = row_adversary(row) if table.name == "effectiveness" else ""
    return (*key, adversary) if adversary else key


def row_value(row: Row, column: str) -> str:
    """Return a cell as one of its column's choices. On the 1-5 scale, "high" and "4.0" give "4"."""
    value = plain(row[column]).lower()
    if choices(column) is LIKERT:
        number_of = dict(zip(LIKERT_WORDS, LIKERT, strict=True))
        # A spreadsheet may write 4 as 4.0, 4,0 or 4.00e+00.
        value = number_of.get(value) or re.sub(r"(?<=^\d)([.,]0+)?(e\+0+)?$", "", value)
    if value not in choices(column):
        raise InputError(
            f"{row.cell(column)}: {column} is {quoted(row[column]) if row[column] else 'missing'}. "
            f"Use one of {', '.join(choices(column))}."
        )
    return value


def read_ratings(folder: Path) -> Ratings:
    ratings: Ratings = {}
    for name, table in TABLES.items():
        rated = ratings[name] = {}
        for row in read_rows(folder / f"{name}.csv", (*table.keys, *table.values, "basis")):
            if (key := row_key(table, row)) in rated:
                raise InputError(f"{row.place}: {' '.join(key)} is rated twice. Keep one row.")
            values = {column: row_value(row, column) for column in table.values}
            rated[key] = Rating(values=values, basis=row["basis"], rationale=row["rationale"])
    return ratings


def table_text(table: Table, rated: Mapping[Key, Rating]) -> str:
    """Return a rating table as CSV. It has an adversary column only if some row needs one."""
    key_columns = list(table.keys)
    if any(len(key) > len(table.keys) for key in rated):
        key_columns.append("adversary")
    rows = []
    for key, rating in sorted(rated.items()):
        padding = [""] * (len(key_columns) - len(key))
        values = [rating.values[column] for column in table.values]
        rows.append([*key, *padding, *values, rating.basis, rating.rationale])
    return csv_text([*key_columns, *table.values, "basis", "rationale"], rows)
