"""Choose the sheets and the column that hold the current scores, or say what is ambiguous."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sources.assessment.layout import CURRENT, SCORE, TARGET, Line, Table, words
from jaxsim.sources.assessment.scores import is_score, is_unscored

_OTHER = re.compile(
    r"\b(gaps?|priority|weight\w*|dates?|due|year|costs?|budget|effort|impact|likelihood|risk"
    r"|criticality|confidence|importance|previous|prior|last|max\w*|min\w*|benchmark|industry|peer"
    r"|delta|difference|count|order|sort|index|row|no|nr|number|id|page|phase|scope|applicable"
    r"|notes?|comments?|evidence|description|justification|rationale|owner)\b|#"
)
_MAX_WORDS = 12  # distinct values in a column of scores that are words
_SAMPLE = 2000
# How sure it is that a column holds the current scores.
UNNAMED_WORDS, UNNAMED, SCORED, NAMED_CURRENT = range(1, 5)


@dataclass(frozen=True)
class Reading:
    table: Table
    columns: list[int]  # the best candidates
    rank: int

    def name(self, column: int) -> str:
        own, header = self.table.header[column], self.table.header
        return own if own and header.count(own) == 1 else f"{own} column {column + 1}".strip()

    @property
    def column(self) -> int:
        if len(self.columns) > 1:
            names = listed((quoted(self.name(c)) for c in self.columns), 20)
            raise InputError(
                f"{self.table.place}: several columns may hold the current scores: {names}. "
                "Choose one with --column."
            )
        return self.columns[0]

    def scores(self) -> dict[tuple[str, ...], list[str]]:
        cells = ((line.ids, [line[c] for c in self.columns]) for line in self.table.lines)
        return {ids: own for ids, own in cells if not all(map(is_unscored, own))}

    def current_lines(self) -> Iterator[Line]:
        """Without rows that are marked as targets, or that stand under a heading of targets."""
        table, column = self.table, self.column

        def kinds(c: int) -> set[bool | None]:
            values = (words(v) for v in {line[c] for line in table.lines[:_SAMPLE]} if v)
            return {_is_target(v) if len(v) < 25 else None for v in values}

        marks = [c for c in range(len(table.header)) if kinds(c) == {True, False}]
        dividers, target = {line.number for line in table.dividers}, False
        for line in sorted([*table.lines, *table.dividers], key=lambda line: line.number):
            if line.number not in dividers:
                if not target and not any(_is_target(words(line[c])) for c in marks):
                    yield line
            elif len(set(line.cells) - {""}) == 1 or not is_score(line[column]):
                said = _is_target(words(line[column] or max(line.cells, key=len)))
                target = target if said is None else said


def _is_target(name: str) -> bool | None:
    current, target = bool(CURRENT.search(name)), bool(TARGET.search(name))
    return None if current == target else target


def _rank(name: str, cells: Sequence[str]) -> int:
    """0 for a column that cannot be the one."""
    values = [cell for cell in cells if not is_unscored(cell)]
    numeric = bool(values) and 2 * sum(map(is_score, values)) >= len(values)
    current, scored = bool(CURRENT.search(name)), bool(SCORE.search(name))
    if TARGET.search(name) or (
        _OTHER.search(name) and not (current and scored and "prior" not in name)
    ):
        return 0
    few = len(set(values)) <= _MAX_WORDS and all(len(value) <= 40 for value in values)
    if numeric or (few and (scored or CURRENT.fullmatch(name))):
        return NAMED_CURRENT if current else SCORED if scored else UNNAMED
    return UNNAMED_WORDS if values and few and (current or "status" in name) else 0


def _automatic(table: Table) -> Reading | None:
    free = [c for c in range(len(table.header)) if c not in table.id_columns]
    cells = {c: [line[c] for line in table.lines[:_SAMPLE]] for c in free}
    ranks = {c: _rank(words(table.header[c]), cells[c]) for c in free}
    filled = [c for c in free if not all(is_unscored(line[c]) for line in table.lines)]
    best = max((ranks[c] for c in filled), default=0)
    if best < SCORED <= max(ranks.values(), default=0):
        return None  # the column that is meant for the scores is empty
    if not best and len(free) == 1 and filled and not _OTHER.search(words(table.header[free[0]])):
        return None if TARGET.search(words(table.header[free[0]])) else Reading(table, free, 1)
    return Reading(table, [c for c in filled if ranks[c] == best], best) if best else None


def _named(table: Table, column: str) -> Reading | None:
    every, wanted = Reading(table, [], 0), words(column)
    names = [words(every.name(c)) for c in range(len(table.header))]
    found = [c for c, name in enumerate(names) if wanted in (name, f"column {c + 1}")]
    if not found:
        found = [c for c, name in enumerate(names) if f" {wanted} " in f" {name} "]
        current = [c for c in found if CURRENT.search(names[c])]
        found = current or found
    return Reading(table, found, SCORED) if found else None


def choose(
    path: Path, tables: Sequence[Table], column: str | None
) -> tuple[list[Reading], list[str]]:
    """Sheets that score different IDs are joined. Also gives the names of those left out."""
    readings = [r for t in tables if (r := _named(t, column) if column else _automatic(t))]
    if not readings:
        names = listed(dict.fromkeys(quoted(n) for t in tables for n in t.header if n), 60)
        cause = f"no column {quoted(column)}" if column else "no column with current scores in it"
        raise InputError(
            f"{path}: found {cause}. Fill in the scores, or name their column with --column. "
            f"The columns: {names or 'none with a name'}."
        )

    def standing(reading: Reading) -> tuple[int, int]:
        name = words(reading.table.sheet)
        return -1 if TARGET.search(name) else bool(CURRENT.search(name)), reading.rank

    chosen: list[tuple[Reading, dict[tuple[str, ...], list[str]]]] = []
    for reading in sorted(readings, key=standing, reverse=True):
        own, top = reading.scores(), chosen[0][0] if chosen else reading
        rivals = [(r, scores) for r, scores in chosen if scores.keys() & own.keys()]
        for rival, scores in rivals:
            if standing(rival) == standing(reading) and not own.items() <= scores.items():
                names = listed(quoted(r.table.sheet) for r in readings if r.scores())
                raise InputError(
                    f"{path}: several sheets score the same practices: {names}. "
                    "Choose one with --sheet."
                )
        fits = (
            standing(reading) == standing(top)
            or min(standing(reading)[0] + SCORED, reading.rank) >= SCORED
        )
        if fits and not rivals:
            chosen.append((reading, own))
    used = [reading for reading, _ in chosen]
    if standing(used[0])[0] < 0 and len(tables) > 1:
        raise InputError(
            f"{path}: only the sheet {quoted(used[0].table.sheet)} has scores, and they seem to be "
            "targets. Fill in the current ones, or choose it with --sheet."
        )
    return used, [t.sheet for t in tables if all(t is not r.table for r in used)]
