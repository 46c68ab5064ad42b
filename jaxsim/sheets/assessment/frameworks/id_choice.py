"""Which of a table's columns of IDs its scores are about. The others are references."""

import functools
import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.delimited import letters
from jaxsim.sheets.assessment.frameworks.catalogue import CSF
from jaxsim.sheets.assessment.frameworks.standards import others_in, ours_in
from jaxsim.sheets.assessment.ids import is_category
from jaxsim.sheets.assessment.rows import SAMPLE
from jaxsim.sheets.assessment.scores import is_score
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Candidate, Keys, Question, Table
from jaxsim.sheets.tables.vocabulary import meanings, means, other_words, words

_MOST = 0.9  # of the rows
_IN_ORDER = 0.8  # of the steps from one row to the next
_CLEAR_LEAD = 2  # points by which a column beats another, wherever they stand
_MOST_COLUMNS = 30  # that are compared
_SHOWN = 3
_NO_SCORES = {"count", "other", "key", "scope"}


@dataclass(frozen=True, eq=False)
class IdColumn:
    table: Table
    index: int
    kind: str  # the name of a framework, or of another kind of ID
    ids: dict[int, tuple[str, ...]]  # by line

    @property
    def heading(self) -> str:
        return self.table.header[self.index]

    @property
    def name(self) -> str:
        return self.table.name(self.index)

    @functools.cached_property
    def distinct(self) -> set[tuple[str, ...]]:
        return set(self.ids.values())

    def within(self, table: Table) -> "IdColumn":
        """Return the part of a pooled column that lies in one table."""
        ids = {
            line.number: self.ids[line.number] for line in table.lines if line.number in self.ids
        }
        return replace(self, table=table, ids=ids)

    def is_live(self, live: Collection[str]) -> bool:
        practices = [ids[0] for ids in self.distinct if not is_category(ids[0])]
        return sum(practice in live for practice in practices) > _MOST * len(practices)

    @property
    def is_reference(self) -> bool:
        return "reference" in meanings(self.heading)

    @property
    def holds_categories(self) -> bool:
        return 2 * sum(is_category(ids[0]) for ids in self.ids.values()) > len(self.ids)

    @property
    def is_plainly_headed(self) -> bool:
        """Whether it is headed ID, Control or the like. A reference must say what it refers to."""
        said = meanings(self.heading) & {"key", "identifier"}
        is_all = not other_words(self.heading, ("key", "identifier", "count"))
        return (
            bool(said)
            and is_all
            and not (cites(self.heading) and not means(self.heading, "safeguard"))
        )

    @functools.cached_property
    def is_in_order(self) -> bool:
        """Whether the IDs of a group stand together and rise, as a framework lists them."""
        firsts = [ids[0] for ids, _ in itertools.groupby(self.ids.values())]
        places = [(re.split(r"[-.]\d+(?:\(\d+\))?$", n)[0], _figures(n)) for n in firsts]
        seen, rising = set(), 0
        for (group, number), (next_group, next_number) in itertools.pairwise(places):
            seen.add(group)
            if next_group == group:
                rising += next_number > number
            else:
                rising += next_group not in seen and _may_follow(group, next_group)
        return rising >= _IN_ORDER * (len(places) - 1)


def cites(heading: str) -> bool:
    """Whether a heading names a standard, or says that its column holds references."""
    return bool("reference" in meanings(heading) or ours_in(heading) or others_in(heading))


def _figures(name: str) -> list[int]:
    return [int(figure) for figure in re.findall(r"\d+", name)]


def _may_follow(group: str, next_group: str) -> bool:
    """The CSF has an order of Functions, but none of the alphabet among their categories."""
    functions = ("GV", "ID", "PR", "DE", "RS", "RC")
    if all(is_category(name) and name[:2] in functions for name in (group, next_group)):
        return functions.index(group[:2]) <= functions.index(next_group[:2]) or group < next_group
    return (_figures(group), group) < (_figures(next_group), next_group)


def columns_with(table: Table, kind: str, keys: Keys) -> list[IdColumn]:
    ids = {
        c: {line.number: named for line in table.lines if line[c] and (named := keys(line[c]))}
        for c in table.header
    }
    return [IdColumn(table, c, kind, by_line) for c, by_line in ids.items() if by_line]


def pooled(tables: Iterable[Table]) -> dict[Table, list[Table]]:
    """Join the tables of a sheet that have the same header, so that one choice holds for all."""
    alike: dict[object, list[Table]] = {}
    for table in tables:
        alike.setdefault((id(table.grid), *table.header.items()), []).append(table)
    return {
        replace(parts[0], lines=[line for part in parts for line in part.lines]): parts
        for parts in alike.values()
    }


def scored_lines(table: Table, ids: Iterable[IdColumn]) -> set[int]:
    """Return the numbers of the lines that have something in a column which may hold scores."""
    columns = []
    for c in table.header.keys() - {column.index for column in ids}:
        said = meanings(table.header[c])
        cells = [line[c] for line in table.lines[:SAMPLE] if line[c]]
        is_graded = 2 * sum(bool(is_score(x) or status_tier(x)) for x in cells) > len(cells)
        if said & {"score", "status", "current"} or (is_graded and not said & _NO_SCORES):
            columns.append(c)
    return {line.number for line in table.lines if any(line[c] for c in columns)}


def on_scored_lines(columns: Sequence[IdColumn]) -> dict[IdColumn, IdColumn]:
    """Map each sizeable column, cut to the lines with scores, to the whole of it.

    References that take a line each would otherwise outnumber the IDs that they belong to.
    """
    columns = sorted(columns, key=lambda column: -len(column.ids))[:_MOST_COLUMNS]
    table = columns[0].table
    scored = scored_lines(table, columns) if len(columns) > 1 else set()
    part = replace(table, lines=[line for line in table.lines if line.number in scored])
    cut = {column.within(part): column for column in columns}
    cut = cut if any(column.ids for column in cut) else {column: column for column in columns}
    largest = max(len(column.ids) for column in cut)
    return {column: whole for column, whole in cut.items() if 4 * len(column.ids) > largest}


def named_column(columns: Sequence[IdColumn], name: str) -> IdColumn | None:
    """Return the one that `--id-column` names, by its heading, letter or number."""
    for names_of in (
        lambda c: [c.name, c.heading],
        lambda c: [f"column {c.index + 1}", letters(c.index), f"column {letters(c.index)}"],
    ):
        if named := [c for c in columns if words(name) in map(words, names_of(c))]:
            return max(named, key=lambda column: len(column.ids))
    return None


def no_such_column(path: Path, columns: Iterable[IdColumn], name: str) -> InputError:
    names = listed(dict.fromkeys(quoted(column.name) for column in columns)) or "none"
    return InputError(f"{path}: no column of IDs is called {quoted(name)}. It has {names}.")


def is_coarser(one: IdColumn, other: IdColumn) -> bool:
    """Whether it only repeats the other's IDs, or names the group or control above each."""
    both = [(ids[0], other.ids[n][0]) for n, ids in one.ids.items() if n in other.ids]
    alike = sum(
        fine == coarse or fine.startswith((f"{coarse}(", f"{coarse}-")) for coarse, fine in both
    )
    is_finer = any(len(fine) > len(coarse) and fine.startswith(coarse) for coarse, fine in both)
    is_later = (len(one.ids), -one.index) < (len(other.ids), -other.index)
    is_reverse = any(len(fine) < len(coarse) and coarse.startswith(fine) for coarse, fine in both)
    return bool(both) and alike >= _MOST * len(both) and not is_reverse and (is_finer or is_later)


def _points(column: IdColumn, rivals: Sequence[IdColumn], titled: Collection[str]) -> int:
    is_full = len(column.ids) >= _MOST * max(len(rival.ids) for rival in rivals)
    is_varied = len(column.distinct) >= _MOST * max(len(rival.distinct) for rival in rivals)
    is_single = sum(len(ids) == 1 for ids in column.ids.values()) >= _MOST * len(column.ids)
    strong = is_full + column.is_in_order + (column.kind in titled)
    return 3 * column.is_plainly_headed + 2 * strong + is_varied + is_single


def contenders(
    columns: Sequence[IdColumn], titled: Collection[str] = (), live: Collection[str] = ()
) -> list[IdColumn]:
    """Return the columns that may be the ID column, the likeliest first. One if that is sure.

    `titled` has the kinds of ID that the table's title names. Of two columns in different versions
    of the CSF, the one with more `live` IDs is taken.
    """
    whole = on_scored_lines(columns)
    rivals = [c for c in whole if not c.is_reference] or [*whole]
    rivals = [
        c for c in rivals if not any(is_coarser(c, r) for r in rivals if r is not c)
    ] or rivals
    rivals = [c for c in rivals if 2 * len(c.ids) > max(len(other.ids) for other in rivals)]
    fullest = max(len(column.ids) for column in rivals)
    if any(c.kind == CSF and c.is_live(live) and len(c.ids) >= _MOST * fullest for c in rivals):
        rivals = [c for c in rivals if c.is_live(live) or c.is_plainly_headed]
    points = {column: _points(column, rivals, titled) for column in rivals}
    best, *others = sorted(
        rivals, key=lambda column: (-points[column], not column.is_in_order, column.index)
    )

    def is_beaten(other: IdColumn) -> bool:
        lead = points[best] - points[other]
        if lead >= _CLEAR_LEAD:
            return True
        if best.is_in_order and (not other.is_in_order or (lead and best.index < other.index)):
            return True
        is_first = best.index == min(best.table.header) and best.kind == CSF != other.kind
        return is_first and not other.is_plainly_headed

    return [whole[column] for column in (best, *itertools.filterfalse(is_beaten, others))]


def which_column(path: Path, columns: Sequence[IdColumn]) -> Question:
    candidates = [
        Candidate(c.name, tuple(ids[0] for ids in itertools.islice(c.ids.values(), _SHOWN)))
        for c in columns
    ]
    shown = listed(f"{quoted(c.answer)} ({', '.join(c.values)})" for c in candidates)
    message = (
        f"{path}: several columns hold IDs, and the scores may be about any of them: {shown}. "
        "Choose one with --id-column."
    )
    return Question(message, "id_column", candidates)
