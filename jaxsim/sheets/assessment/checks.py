"""Step 5: check the roles against one another, where the figures can tell."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence

from jaxsim.sheets.assessment.roles import Column, Role, Sureness
from jaxsim.sheets.tables.vocabulary import meanings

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


def constant_sum(one: Column, other: Column) -> float | None:
    """Return the figure to which two columns add up in every row, as a score and its gap do."""
    rows = [n for n in one.numbers if one.numbers[n] and other.numbers.get(n)]
    if not rows:
        return None
    total = one.numbers[rows[0]] + other.numbers[rows[0]]
    constant = dataclasses.replace(one, numbers=dict.fromkeys(one.numbers, total))
    return total if _is_sum(constant, one, other) else None


def _is_remainder(gap: Column, score: Column, header: Mapping[int, str]) -> bool:
    """Whether a column is a fixed target less the score, and their headings say which is which."""
    if "undone" in meanings(header[score.index]) or not constant_sum(gap, score):
        return False
    if "undone" in meanings(header[gap.index]):
        return True
    may_be_the_gap = min(score.numbers.values()) == 0 and score.sureness < Sureness.CURRENT
    return score.sureness > gap.sureness and not may_be_the_gap


def is_product(total: Column, one: Column, other: Column) -> bool:
    """Whether one column is the two others multiplied, as a risk is of likelihood and impact."""
    rows = total.numbers.keys() & one.numbers.keys() & other.numbers.keys()
    varied = all(any(c.numbers[n] > 1 for n in rows) for c in (one, other))
    agree = all(total.numbers[n] == one.numbers[n] * other.numbers[n] for n in rows)
    return len(rows) > 1 and varied and agree


def checked(columns: Sequence[Column], header: Mapping[int, str]) -> list[Column]:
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
    rivals = [c for c in figures if found[c.index].role is Role.CURRENT]
    for remainder, score in itertools.permutations(rivals, 2):
        if _is_remainder(found[remainder.index], found[score.index], header):
            change(remainder, Role.GAP)
    return list(found.values())
