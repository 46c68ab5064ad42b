"""Rows that score the same IDs for several organisations, or for the sites or assessors of one."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxsim.errors import listed, quoted
from jaxsim.sheets.assessment.rows import id_columns, side_of
from jaxsim.sheets.assessment.scores import is_score, is_unscored
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Candidate, Line, Question, Table
from jaxsim.sheets.tables.vocabulary import meanings, means, words

_NAME_WORDS = 6
_LEAST_IDS = 4  # that a group scores on average


@dataclass(frozen=True)
class Groups:
    """The values of one column, under which a table scores the same IDs again."""

    table: Table
    column: int
    lines: dict[str, list[Line]]  # by the group's name
    are_organisations: bool

    def table_of(self, name: str) -> Table:
        header = {c: text for c, text in self.table.header.items() if c != self.column}
        label = f"{self.table.label} {name}".strip()
        return replace(self.table, label=label, header=header, lines=self.lines[name])


def _lines_by_name(lines: Sequence[Line], column: int) -> dict[str, list[Line]]:
    """An empty cell continues the name above it, as a merged cell does."""
    spellings: dict[str, str] = {}
    grouped: dict[str, list[Line]] = {}
    name = ""
    for line in lines:
        if line[column]:
            name = spellings.setdefault(words(line[column]), line[column])
        grouped.setdefault(name, []).append(line)
    return grouped


def _is_an_organisations_name(text: str) -> bool:
    """Whether it is like `Alder Ltd`, `Elm School` or `Client 2`, and no sentence."""
    parts = words(text).split()
    if not 1 < len(parts) <= _NAME_WORDS or text.endswith("?"):
        return False
    numbered = len(parts[-1]) == 1 or parts[-1].isdecimal()
    return bool(meanings(parts[-2 if numbered else -1]) & {"organisation", "legal form"})


def _has_one_owner(table: Table, lines: Sequence[Line]) -> bool:
    """Whether a column names the same organisation throughout, as a district beside its schools."""
    columns = (c for c, heading in table.header.items() if means(heading, "organisation"))
    return any(len(_lines_by_name(lines, c).keys() - {""}) == 1 for c in columns)


def _are_organisations(heading: str, names: Collection[str]) -> bool:
    said = meanings(heading)
    if said & {"within one", "status", "score", "scope", "target", "current"}:
        return False
    named = sum(map(_is_an_organisations_name, names))
    return "organisation" in said or 2 * named > len(names) or words(heading) == "name"


def _are_names(values: Collection[str]) -> bool:
    """Whether they are neither scores nor the marks of current and target rows."""
    return not any(is_score(v) or is_unscored(v) or status_tier(v) or side_of(v) for v in values)


def groups_in(table: Table, live: Collection[str]) -> Groups | None:
    """Return the table's organisations, or else any other groups that repeat its IDs."""
    keys = id_columns(table, live)
    ids = {line.number: table.keys(line[c]) for c in keys[:1] for line in table.lines}
    lines = [line for line in table.lines if ids.get(line.number)]
    distinct = len({ids[line.number] for line in lines})
    if len(lines) < distinct + _LEAST_IDS:
        return None
    options = []
    for column in (c for c in table.header if c not in keys):
        grouped = _lines_by_name(lines, column)
        grouped.pop("", None)
        scored = [{ids[line.number] for line in group} for group in grouped.values()]
        if len(scored) < 2 or sum(map(len, scored)) < _LEAST_IDS * len(scored):
            continue
        counts = Counter(name for group in scored for name in group)
        shared = sum(count > 1 for count in counts.values())
        second_largest = sorted(map(len, scored))[-2]
        if shared < _LEAST_IDS or 2 * shared < second_largest:
            continue
        heading = table.header[column]
        are_sites = "premises" in meanings(heading) and _has_one_owner(table, lines)
        if _are_organisations(heading, grouped) and not are_sites:
            options.append(Groups(table, column, grouped, True))
        elif _are_names(grouped) and all(2 * len(group) > distinct for group in scored):
            options.append(Groups(table, column, grouped, False))

    def standing(groups: Groups) -> tuple[bool, int, bool]:
        """A district's name is preferred to its type, and to its number."""
        count = len(groups.lines) if groups.are_organisations else 0
        return groups.are_organisations, count, _are_names(groups.lines)

    return max(options, key=standing, default=None)


def organisations_of(every: Sequence[Groups], in_full: bool = False) -> list[str]:
    """Return their names, or `in_full` the labels that also say which table is meant."""
    names = (
        groups.table_of(name).label if in_full else name
        for groups in every
        if groups.are_organisations
        for name in groups.lines
    )
    return list(dict.fromkeys(names))


def which_organisation(path: Path, names: Sequence[str]) -> Question:
    message = (
        f"{path}: it scores {len(names)} organisations: {listed(map(quoted, names), 30)}. "
        "Choose one with --sheet. If they are parts of one, head their column Site, and they are "
        "averaged."
    )
    return Question(message, "sheet", [Candidate(name) for name in names])


def averaging_note(groups: Groups) -> str:
    return (
        f"The scores of {listed(map(quoted, groups.lines))} were averaged, as those of one "
        "organisation. To read just one of them, name it with --sheet."
    )
