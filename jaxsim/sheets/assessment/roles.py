"""Step 3: each column gets a role, from its heading and its values."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum

from jaxsim.sheets.assessment.rows import SAMPLE, Row
from jaxsim.sheets.assessment.scores import is_score, is_unscored, number_in
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Table
from jaxsim.sheets.tables.vocabulary import meanings, means

MAX_WORDS = 12  # distinct values in a column of scores that are words
MAX_WORD_LENGTH = 40
_HIGHEST_SCORE = 100  # larger figures with no name are dates, amounts or references
_LEAST_RUN = 4  # figures that count up one by one are the numbers of rows, or a legend


class Role(Enum):
    ID = "ID"
    CURRENT = "current"
    TARGET = "target"
    GAP = "gap"
    STATUS = "status"
    COUNT = "count"  # any other figure
    NOTE = "note"


class Sureness(IntEnum):
    """That a column holds the current scores."""

    NONE = 0
    UNNAMED = 1  # figures under a heading that says nothing, or a status in words
    WORDS = 2  # under a heading for scores
    SCORED = 3  # figures under such a heading
    CURRENT = 4


@dataclass(frozen=True)
class Column:
    index: int
    role: Role
    sureness: Sureness
    values: tuple[str, ...]  # those that are scores or might be
    numbers: dict[int, float]  # by line


def is_graded(values: Sequence[str]) -> bool:
    """Whether most are words of status, and they say more than yes or no."""
    known = [value for value in values if status_tier(value)]
    answers = all(means(value, "yes") or means(value, "no") for value in known)
    return 2 * len(known) > len(values) and not answers


def _counts_up(numbers: Sequence[float]) -> bool:
    steps = {b - a for a, b in itertools.pairwise(numbers)}
    return len(numbers) >= _LEAST_RUN and steps in ({1}, {-1})


def _role(heading: str, values: Sequence[str], numbers: Sequence[float]) -> tuple[Role, Sureness]:
    said = meanings(heading)
    numeric = 2 * sum(map(is_score, values)) >= len(values)
    few = len(set(values)) <= MAX_WORDS and all(len(v) <= MAX_WORD_LENGTH for v in values)
    few = few or (bool(said & {"status", "score"}) and is_graded(values))
    current, scored = "current" in said, "score" in said
    other = Role.COUNT if numeric and values else Role.NOTE
    if "gap" in said or (numbers and min(numbers) < 0 and not (current or scored)):
        return Role.GAP, Sureness.NONE
    if "target" in said:
        return Role.GAP if current else Role.TARGET, Sureness.NONE
    # "Note" is French for a score, so figures outweigh that word.
    foreign = said & {"other", "count", "scope", *(() if numeric and values else ("note",))}
    if "framework" in said and not (current or scored or "status" in said):
        return other, Sureness.NONE
    if "previous" in said or (foreign and not (current and scored and "other" not in said)):
        return other, Sureness.NONE
    if (
        numeric
        and not current
        and _counts_up(numbers)
        and not (scored and len(numbers) <= MAX_WORDS)
    ):
        return Role.COUNT, Sureness.NONE
    if current or scored:
        if numeric:
            return Role.CURRENT, Sureness.CURRENT if current else Sureness.SCORED
        return (Role.CURRENT, Sureness.WORDS) if few else (Role.NOTE, Sureness.NONE)
    if numeric and numbers and min(numbers) > _HIGHEST_SCORE:
        return Role.COUNT, Sureness.NONE
    if values and numeric:
        return Role.CURRENT, Sureness.UNNAMED
    if values and few and ("status" in said or is_graded(values)):
        return Role.STATUS, Sureness.UNNAMED
    return other, Sureness.NONE


def columns_of(table: Table, rows: Sequence[Row], ids: Sequence[int]) -> list[Column]:
    found = []
    for c, heading in table.header.items():
        cells = {r.line.number: r.line[c] for r in rows if r.line[c]}
        sample = {n: cell for n, cell in list(cells.items())[:SAMPLE] if not is_unscored(cell)}
        numbers = {n: value for n, cell in sample.items() if (value := number_in(cell)) is not None}
        values = tuple(sample.values())
        role = (Role.ID, Sureness.NONE) if c in ids else _role(heading, values, [*numbers.values()])
        found.append(Column(c, *role, values, numbers))
    return found
