"""Choose the tables and the column that hold the current scores, or ask."""

import difflib
import functools
import itertools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxsim.errors import listed, quoted
from jaxsim.files.delimited import letters
from jaxsim.sheets.assessment.checks import MOST_COLUMNS, checked, is_product
from jaxsim.sheets.assessment.ids import category_of, is_category
from jaxsim.sheets.assessment.rivals import Contest
from jaxsim.sheets.assessment.roles import Column, Role, Sureness, columns_of, is_graded
from jaxsim.sheets.assessment.rows import Row, id_columns, rows_of, side_of
from jaxsim.sheets.assessment.scores import is_unscored
from jaxsim.sheets.tables.types import Candidate, Question, Table
from jaxsim.sheets.tables.vocabulary import meanings, words

SHOWN_VALUES = 4
_ALIKE = 0.75  # of the characters of two headings


@dataclass(frozen=True, eq=False)
class Reading:
    table: Table
    rows: list[Row]
    columns: list[Column]
    best: list[Column]  # the candidates for the current scores
    beside: list[Column]  # those on the same scale

    def candidate(self, column: Column) -> Candidate:
        shown = tuple(dict.fromkeys(column.values))[:SHOWN_VALUES]
        return Candidate(self.table.name(column.index), shown)

    @property
    def sureness(self) -> Sureness:
        return max((column.sureness for column in self.best), default=Sureness.NONE)

    @functools.cached_property
    def scores(self) -> dict[tuple[str, ...], list[str]]:
        cells = ((row.ids, [row.line[c.index] for c in self.best]) for row in self.rows)
        return {ids: own for ids, own in cells if ids and not all(map(is_unscored, own))}

    @property
    def cells(self) -> list[str]:
        """Every score, also where several rows have one ID."""
        own = (row.line[self.best[0].index] for row in self.rows if row.ids)
        return [cell for cell in own if not is_unscored(cell)]

    @functools.cached_property
    def detailed(self) -> bool:
        """Whether it scores practices, and not only their categories."""
        return any(not is_category(ids[0]) for ids in self.scores)

    @property
    def side(self) -> int:
        """1 for a table that is called current, and -1 for one that is called a target."""
        title = "" if any(map(str.isdigit, self.table.title)) else self.table.title
        side = side_of(title) or side_of(self.table.grid.name)
        if side == "target" and self.sureness is not Sureness.CURRENT:
            return -1
        return int(side == "current")

    @property
    def is_earlier(self) -> bool:
        return "previous" in meanings(f"{self.table.grid.name} {self.table.title}")

    @property
    def aside(self) -> bool:
        """Whether it is a summary, a pivot or a register of risks."""
        table, own = self.table, " ".join(self.table.header[c.index] for c in self.best)
        if "summary" in meanings(own) or meanings(table.grid.name) & {"summary", "register"}:
            return True
        register = any(
            "register" in meanings(name) for name in (table.title, *table.header.values())
        )
        loose = len(self.scores) < len(self.rows) or any(len(ids) > 1 for ids in self.scores)
        return (
            register and loose and self.sureness < Sureness.CURRENT and not self._has(Role.TARGET)
        )

    @functools.cached_property
    def rates_risks(self) -> bool:
        """Whether its headings speak of risks, or its score is a likelihood times an impact."""
        if self.sureness is Sureness.CURRENT or self._has(Role.TARGET):
            return False
        if any(meanings(name) & {"register", "hazard"} for name in self.table.header.values()):
            return True
        factors = [c for c in self.columns if c.numbers and c.sureness < Sureness.SCORED]
        pairs = list(itertools.combinations(factors[:MOST_COLUMNS], 2))
        return any(is_product(score, *pair) for score in self.best for pair in pairs)

    def has_headings_of(self, other: "Reading") -> bool:
        """Whether it is laid out as the other is, with at most some columns added."""
        return {*other.table.header.values()} <= {*self.table.header.values(), ""}

    def _has(self, role: Role) -> bool:
        return any(column.role is role for column in self.columns)


def offered(candidates: Sequence[Candidate]) -> str:
    shown = (
        quoted(c.answer)
        + (f" ({', '.join(quoted(v, 20)[1:-1] for v in c.values)})" if c.values else "")
        for c in candidates
    )
    return listed(shown, 60)


def _named(table: Table, columns: Sequence[Column], name: str) -> list[Column]:
    wanted, names = words(name), {c.index: words(table.name(c.index)) for c in columns}
    for fits in (
        lambda c: table.name(c.index) == name.strip(),
        lambda c: wanted in (names[c.index], f"column {c.index + 1}"),
        lambda c: wanted.removeprefix("column ") == letters(c.index).lower() and not table.turned,
    ):
        if found := [c for c in columns if fits(c)]:
            return found
    found = [c for c in columns if wanted and f" {wanted} " in f" {names[c.index]} "]
    return [c for c in found if c.sureness is Sureness.CURRENT] or found


def _alike(one: str, other: str) -> bool:
    """Headings that differ only a little, and in no number."""
    one, other = words(one), words(other)
    same_numbers = re.findall(r"\d+", one) == re.findall(r"\d+", other)
    return same_numbers and difflib.SequenceMatcher(None, one, other).ratio() >= _ALIKE


def _reading(table: Table, live: Collection[str], column: str | None) -> Reading | None:
    if not (ids := id_columns(table, live)):
        return None
    rows = rows_of(table, ids)
    own = [row for row in rows if not row.target]
    contest = Contest(table, own, columns := checked(columns_of(table, own, ids), table.header))
    best = _named(table, columns, column) if column else contest.candidates()
    beside = contest.beside(best[0], named=bool(column)) if best else []
    return Reading(table, rows, columns, best, beside)


def _with_the_others(path: Path, every: Sequence[Reading]) -> list[Reading]:
    """After an answer about the column: tables that lack its heading, but score further IDs."""
    named = [r for r in every if r.best]
    heading = named[0].table.header[named[0].best[0].index]
    scored, found = {ids for r in named for ids in r.scores}, []
    for r in (r for r in every if not r.best):
        open_ = [c for c in r.columns if c.sureness and c.values]
        alike = [c for c in open_ if _alike(heading, r.table.header[c.index])]
        other = replace(r, best=alike or open_)
        register = other.aside or (other.rates_risks and not (alike or named[0].rates_risks))
        if register or other.side < 0 or other.detailed != named[0].detailed:
            continue
        if other.scores and not other.scores.keys() & scored:
            if not alike and len(open_) > 1:
                cause = f"{quoted(r.table.label)} has more scores, but no column {quoted(heading)}"
                raise _which_table(path, [*named, other], f"{cause}. Rename one, or read one table")
            found.append(other)
    return named + found


def _no_scores(path: Path, readings: Sequence[Reading], column: str | None, hint: str) -> Question:
    every = (r.candidate(c) for r in readings for c in r.columns if c.role is not Role.ID)
    candidates = list({c.answer: c for c in every if c.values or "column" not in c.answer}.values())
    cause = f"no column {quoted(column)}" if column else "no column with current scores in it"
    message = (
        f"{path}: found {cause}. {hint}Fill in the scores, or name their column with --column. "
        f"The columns: {offered(candidates) or 'none with a name'}."
    )
    return Question(message, "column", [c for c in candidates if c.values])


def _which_table(path: Path, readings: Sequence[Reading], cause: str) -> Question:
    candidates = [Candidate(r.table.label, r.candidate(r.best[0]).values) for r in readings]
    names = listed((quoted(c.answer) for c in candidates), 30)
    return Question(f"{path}: {cause}: {names}. Choose one with --sheet.", "sheet", candidates)


def _joined(
    path: Path, readings: Sequence[Reading], practices: Collection[str], named: bool
) -> list[Reading]:
    """The surest table, with those like it that score other IDs."""

    def reach(reading: Reading) -> int:
        ids = {name for own in reading.scores for name in own}
        return sum(p in ids or category_of(p) in ids for p in practices) or min(len(ids), 1)

    reaches = {r: reach(r) for r in readings}
    widest = max(reaches.values())

    def standing(r: Reading) -> tuple[int, ...]:
        sure = r.sureness > Sureness.UNNAMED
        large = 4 * reaches[r] >= widest
        return r.side >= 0, not r.aside, large, sure, r.detailed, r.side, r.sureness

    ranked = sorted(readings, key=lambda r: (standing(r), len(r.scores)), reverse=True)
    top, chosen, owner = ranked[0], [], dict[tuple[str, ...], Reading]()
    for reading in ranked:
        rivals = {owner[ids] for ids in reading.scores if ids in owner}
        for rival in rivals:
            repeats = all(
                owner.get(ids) and owner[ids].scores[ids] == own
                for ids, own in reading.scores.items()
            )
            equal = standing(rival)[:-1] == standing(reading)[:-1] and (
                rival.sureness == reading.sureness or len(reading.scores) > len(rival.scores)
            )
            unsure = bool(reading.best[0].numbers) and (
                rival.sureness < Sureness.CURRENT
                or (reading.sureness is Sureness.SCORED and not reading.is_earlier)
            )
            peers = all(standing(rival)[i] == standing(reading)[i] for i in (0, 1, 2, 4, 5))
            if not repeats and (equal or (unsure and peers)):
                raise _which_table(
                    path,
                    [r for r in readings if r.scores],
                    "several tables score the same practices",
                )
        same = [r.table.header[r.best[0].index] for r in (top, reading)]
        like = standing(reading)[:2] == standing(top)[:2] and reading.detailed == top.detailed
        scored = reading.sureness >= Sureness.SCORED or is_graded(reading.best[0].values)
        if reading.rates_risks and not top.rates_risks and not reading.has_headings_of(top):
            continue
        if not rivals and like and (named or scored or _alike(*same)):
            chosen.append(reading)
            owner |= dict.fromkeys(reading.scores, reading)
    return chosen


def choose(
    path: Path,
    tables: Sequence[Table],
    column: str | None,
    live: Collection[str],
    practices: Collection[str],
    hint: Callable[[], str],
) -> tuple[list[Reading], list[str]]:
    """Each reading has one column. Also gives the labels of the tables that were left out.

    The `hint` says what else the file holds, should it have no scores.
    """
    every = [reading for table in tables if (reading := _reading(table, live, column))]
    if not (readings := [r for r in every if r.best]):
        raise _no_scores(path, every, column, hint())
    readings = _with_the_others(path, every) if column else readings
    used = _joined(path, [r for r in readings if r.scores] or readings[:1], practices, bool(column))
    unread = [r for r in every if not r.best and not r.aside and len(r.rows) > len(used[0].rows)]
    if len(tables) > 1 and used[0].side < 0:
        raise _which_table(path, used, "the only scores seem to be targets")
    if unread and used[0].aside:
        raise _which_table(path, used, "the only scores are in a summary or a register")
    for reading in used:
        if len(reading.best) > 1:
            candidates = [reading.candidate(c) for c in reading.best]
            place = f"{path}, {quoted(reading.table.label)}" if reading.table.label else path
            message = (
                f"{place}: several columns may hold the current scores: {offered(candidates)}. "
                "Choose one with --column."
            )
            raise Question(message, "column", candidates)
    return used, [t.label for t in tables if all(t is not r.table for r in used)]
