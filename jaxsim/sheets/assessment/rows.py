"""The rows of a table that name an ID, and whether each of them counts."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from jaxsim.sheets.assessment.ids import is_category, resembles_id
from jaxsim.sheets.tables.types import Line, Table
from jaxsim.sheets.tables.vocabulary import meanings, means, words

SAMPLE = 2000  # rows from which a column is judged
_WITHDRAWN = re.compile(r"^\W*withdrawn\b|[\[(]withdrawn\b", re.IGNORECASE)
_NOT_ASSESSED = re.compile(r"not (yet )?(assessed|evaluated)|unassessed")
_MARK_LENGTH = 25


@dataclass(frozen=True)
class Row:
    line: Line
    ids: tuple[str, ...]  # none where the cell only resembles an ID
    written: str
    withdrawn: bool
    in_scope: bool
    target: bool  # a column marks it as a target, and others as current

    def counts(self, known: Collection[str]) -> bool:
        return self.in_scope and not self.withdrawn and any(name in known for name in self.ids)


def id_columns(table: Table, live: Collection[str]) -> list[int]:
    """The column of practices, then those of categories."""
    practices, current, categories = Counter[int](), Counter[int](), Counter[int]()
    for c in table.header:
        for ids in {table.keys(cell) for cell in {line[c] for line in table.lines[:SAMPLE]}} - {()}:
            (categories if is_category(ids[0]) else practices)[c] += 1
            current[c] += ids[0] in live
    most = max([*practices.values(), *categories.values()], default=0)
    # A few practices that are cited in notes do not outweigh a column of categories.
    full = [c for c in sorted(practices) if 2 * practices[c] > most]
    own = [max(full, key=lambda c: current[c])] if full else []
    return own + [c for c, n in categories.most_common() if c not in own and 2 * n >= min(most, 6)]


def side_of(text: str) -> str | None:
    """Whether it says "current" or "target", and not both."""
    said = meanings(text) & {"current", "target"}
    return next(iter(said)) if len(said) == 1 else None


def excludes(heading: str, cell: str) -> bool:
    said = meanings(heading)
    if "scope" in said:
        word, digit = ("yes", "1") if "negation" in said else ("no", "0")
        return means(cell, "out") or means(cell, word) or cell.lower() in (digit, "out")
    # A status may say so too, but not a target or a note that is merely not given.
    unscored = means(cell, "out") or bool(_NOT_ASSESSED.fullmatch(words(cell)))
    return "status" in said and not said & {"target", "previous", "note"} and unscored


def rows_of(table: Table, columns: list[int]) -> list[Row]:
    def written(line: Line) -> str:
        return next((line[c] for c in columns if line[c]), "")

    def sides(c: int) -> set[str | None]:
        values = {line[c] for line in lines[:SAMPLE]} - {""}
        return {side_of(value) if len(value) < _MARK_LENGTH else None for value in values}

    lines = [
        line for line in table.lines if table.keys(written(line)) or resembles_id(written(line))
    ]
    marks = [c for c in table.header if sides(c) == {"current", "target"}]
    scoped = [c for c, heading in table.header.items() if meanings(heading) & {"scope", "status"}]
    return [
        Row(
            line,
            table.keys(written(line)),
            written(line),
            any(
                _WITHDRAWN.search(line[c][:200])
                for c in table.header
                if "ithdrawn" in line[c].lower()
            ),
            not any(excludes(table.header[c], line[c]) for c in scoped),
            any(side_of(line[c]) == "target" for c in marks),
        )
        for line in lines
    ]
