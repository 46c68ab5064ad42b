"""Step 5: check the roles against one another, where the figures can tell."""

import dataclasses
import itertools
from collections.abc import Sequence

from jaxsim.sheets.assessment.roles import Column, Role, Sureness

LEAST_ROWS = 6
AGREEMENT = 0.95  # of the rows
MOST_COLUMNS = 12  # of figures, among which sums are looked for
_CHECKED_ROWS = 200


def _is_sum(total: Column, one: Column, other: Column) -> bool:
    """A gap is often cut off at 0, and rounded."""
    rows = [
        n
        for n in itertools.islice(total.numbers, _CHECKED_ROWS)
        if n in one.numbers and n in other.numbers
    ]
    if len(rows) < LEAST_ROWS or any(len({c.numbers[n] for n in rows}) < 2 for c in (one, other)):
        return False
    agree = 0
    for t, a, b in ([c.numbers[n] for c in (total, one, other)] for n in rows):
        agree += abs(t - a - b) < 0.051 or (min(a, b) == 0 and max(a, b) > t)
    return agree >= AGREEMENT * len(rows)


def _gap_among(one: Column, other: Column) -> Column | None:
    """Either is the target less the other. Only a gap goes below the scale."""
    for gap, score in ((one, other), (other, one)):
        if gap.role is Role.GAP or (score.sureness is Sureness.CURRENT > gap.sureness):
            return gap
    for gap, score in ((one, other), (other, one)):
        low = min(gap.numbers.values())
        if low < 0 or (low == 0 < min(score.numbers.values()) and gap.sureness <= score.sureness):
            return gap
    return None


def checked(columns: Sequence[Column]) -> list[Column]:
    """If one column is the difference of two others, it is a gap, whatever it is called."""
    found = {column.index: column for column in columns}
    roles = (Role.CURRENT, Role.TARGET, Role.GAP, Role.COUNT)
    figures = [c for c in columns if c.role in roles and len(c.numbers) >= LEAST_ROWS][
        :MOST_COLUMNS
    ]

    def change(column: Column, role: Role, sureness: Sureness = Sureness.NONE) -> None:
        found[column.index] = dataclasses.replace(column, role=role, sureness=sureness)

    for total in figures:
        parts = (c for c in figures if c is not total and c.role is not Role.TARGET)
        for one, other in itertools.combinations(parts, 2):
            signed = any(max(c.numbers.values()) <= 0 for c in (one, other))  # current less target
            named = total.role is Role.TARGET or Role.GAP in (one.role, other.role)
            if signed or total.role is Role.GAP or total.sureness is Sureness.CURRENT:
                continue
            if not _is_sum(total, one, other):
                continue
            if not named and total.sureness > max(one.sureness, other.sureness):
                continue  # a score that is made of two parts
            change(total, Role.TARGET)
            if gap := _gap_among(one, other):
                change(gap, Role.GAP)
            elif 0 in max(one, other, key=lambda c: c.sureness).numbers.values():
                for column in (one, other):  # the better named may be the gap, so it is a question
                    change(column, column.role, max(one.sureness, other.sureness))
    return list(found.values())
