"""What a file answers for the controls that are work items."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean

from jaxsim.errors import quoted
from jaxsim.sheets.assessment.choice import Reading
from jaxsim.sheets.assessment.frameworks.catalogue import Framework
from jaxsim.sheets.assessment.frameworks.crosswalks import controls_of_work
from jaxsim.sheets.assessment.frameworks.numbers import bare_number, number_of
from jaxsim.sheets.assessment.record import DIGITS, Answer
from jaxsim.sheets.assessment.rows import Row, excludes
from jaxsim.sheets.assessment.scores import is_error, is_unscored
from jaxsim.sheets.tables.types import Spelled, Table
from jaxsim.sheets.tables.vocabulary import meanings, means

_ID_LENGTH = 30
_REASON = re.compile(r" ?[-\u2013\u2014:(]")  # begins the reason in "N/A - we have no servers"


def _says_inapplicable(cell: str) -> bool:
    """Tell N/A from the other cells with no score, such as a blank, #N/A or "N/A (unknown)"."""
    verdict, *reasons = _REASON.split(cell[:200], maxsplit=1)
    if is_error(cell) or not (means(cell, "out") or means(verdict, "out")):
        return False
    reason = "".join(reasons).strip(" ).")
    return means(cell, "out") or means(reason, "out") or not (reason and is_unscored(reason))


def _is_inapplicable(reading: Reading, row: Row) -> bool:
    """Tell whether the row's score, its status or a column of scope says so."""
    return _says_inapplicable(row.line[reading.best[0].index]) or any(
        excludes(heading, row.line[c])
        and ("scope" in meanings(heading) or means(row.line[c], "out"))
        for c, heading in reading.table.header.items()
        if not is_error(row.line[c])
    )


def _as_written(table: Table, row: Row, control: str) -> str:
    """Return the start of the row's ID cell that names this control alone, or else our form."""
    if isinstance(row.written, Spelled):  # a bare number, or that of a whole control
        number = "{}.{}".format(*number_of(control))
        return number if bare_number(row.written.written) else f"control {number_of(control)[0]}"
    start = row.written[:_ID_LENGTH]
    for word in re.finditer(r"\S+(?=\s)|\S+$", start):
        if table.keys(start[: word.end()]) == (control,):
            return start[: word.end()].rstrip(":,;.")
    return control


def _answer(
    control: str, rows: Sequence[tuple[Reading, Row]], tiers: Sequence[float], is_part: bool
) -> Answer | None:
    """Return the answer in the rows that name a control. A score in any of them beats an N/A."""
    if not rows or not (tiers or all(_is_inapplicable(*pair) for pair in rows)):
        return None
    cells = (row.line[reading.best[0].index] for reading, row in rows if row.in_scope)
    scores = dict.fromkeys(quoted(cell, 30)[1:-1] for cell in cells if not is_unscored(cell))
    reading, row = rows[0]
    return Answer(
        control=control,
        written=_as_written(reading.table, row, control),
        said=" / ".join([*scores][:3]) if tiers else "not applicable",
        tier=round(fmean(tiers), DIGITS) if tiers else None,
        is_part=is_part,
    )


def answers_by_work_item(
    framework: Framework, readings: Sequence[Reading], tiers: Mapping[str, Sequence[float]]
) -> dict[str, tuple[Answer, ...]]:
    """Return each work item's answers, with that for the control which it is before its parts'."""
    rows_of: dict[str, list[tuple[Reading, Row]]] = defaultdict(list)
    for reading in readings:
        for row in reading.rows:
            for control in () if row.target or row.withdrawn else row.ids:
                rows_of[control].append((reading, row))
    by_item = {}
    for item, (main, *parts) in controls_of_work(framework).items():
        given = (_answer(c, rows_of[c], tiers.get(c, ()), c != main) for c in (main, *parts))
        # A part that does not apply says nothing about the rest of the item.
        if answers := tuple(a for a in given if a and not (a.is_part and a.tier is None)):
            by_item[item] = answers
    return by_item
