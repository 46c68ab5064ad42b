"""Step 6: a column is taken only if it is the sole one that may hold the current scores."""

import math
from collections.abc import Sequence

from jaxsim.sheets.assessment.roles import Column, Role, Sureness, is_graded
from jaxsim.sheets.assessment.rows import SAMPLE, Row
from jaxsim.sheets.assessment.scores import TIERS, is_unscored, key_of, named_tier, number_in
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Table
from jaxsim.sheets.tables.vocabulary import meanings, other_words

LARGEST_LEVEL = 10  # larger figures are percentages, or no scores
_OF_SCORES = ("current", "score", "status", "key", "filler", "legend", "framework")
_OF_ANYTHING = (*_OF_SCORES, "previous", "other", "count", "note", "scope", "paperwork")
_EXPLAINING = {*_OF_ANYTHING, "target", "gap"} - {"filler"}


def _understood(heading: str, known: Sequence[str]) -> bool:
    """Small numbers are the ends of a scale. A year may be any side's."""
    left = [w for w in other_words(heading, known) if not (w.isdecimal() and int(w) <= 100)]
    return bool(heading) and not left and "vague" not in meanings(heading)


class Contest:
    """The columns of one table, as rivals for the current scores."""

    def __init__(self, table: Table, rows: Sequence[Row], columns: Sequence[Column]) -> None:
        self.header, self.rows, self.columns = table.header, rows[:SAMPLE], columns
        last = max((c for c, heading in table.header.items() if heading), default=math.inf)
        if table.turned or not table.grid.delimiter:
            last = math.inf  # in a text file, cells beyond the header are refused later
        self.filled = [c for c in columns if c.values and c.role is not Role.ID and c.index <= last]
        self.has_target = any(c.role is Role.TARGET for c in self.filled)

    def _cells(self, column: Column) -> list[object]:
        def meant(cell: str) -> object:
            number = number_in(cell)
            return (named_tier(cell) or key_of(cell)) if number is None else number

        cells = (row.line[column.index] for row in self.rows)
        return [None if is_unscored(cell) else meant(cell) for cell in cells]

    def _copies(self, own: Column, other: Column) -> bool:
        """The same score in every row, or one label for each of several scores."""
        pairs = set(zip(self._cells(own), self._cells(other), strict=True))
        if own.numbers and not other.numbers and len(pairs) > 1:
            return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})
        return all(b is None or a == b for a, b in pairs)

    def _comparable(self, own: Column, other: Column) -> bool:
        if not (own.numbers and 2 * len(other.numbers) > len(other.values)):
            return False
        return max(other.numbers.values()) <= max(LARGEST_LEVEL, 10 * max(own.numbers.values()))

    def _aims_above(self, high: Column, low: Column) -> bool:
        """As a target does, in nearly every row."""
        both = [high.numbers[n] - value for n, value in low.numbers.items() if n in high.numbers]
        return bool(both) and max(both) > 0 and sum(step < 0 for step in both) <= len(both) // 10

    def _speaks_against(self, own: Column, other: Column) -> bool:
        heading, plain = self.header[other.index], _understood(self.header[own.index], _OF_SCORES)
        if other.role in (Role.TARGET, Role.GAP) or self._copies(own, other):
            return False
        if own.sureness is Sureness.CURRENT > other.sureness and "summary" in meanings(heading):
            return False  # an average or a total of the scores
        if not other.sureness:  # its heading explains it, unless a word of that misled us
            sure = self.has_target or (plain and _understood(heading, _OF_ANYTHING))
            return not sure and self._comparable(own, other) and self._aims_above(own, other)
        if other.sureness is own.sureness:
            return is_graded(other.values) or not is_graded(own.values) or self._is_full(own, other)
        if not other.numbers:
            return not (plain or self.has_target) and is_graded(other.values)
        if not own.numbers:
            return True
        if plain and own.sureness is Sureness.CURRENT:
            scored = other.sureness is Sureness.SCORED and self._comparable(own, other)
            return scored and (self.has_target or not self._aims_above(other, own))
        return self._comparable(own, other) and not (plain and self.has_target)

    def _is_full(self, own: Column, other: Column) -> bool:
        return 2 * len(other.values) > len(own.values)

    def _has_unfilled_rival(self, own: Column) -> bool:
        """Beside an empty column for the present, figures under any doubtful heading are goals."""
        if own.sureness is Sureness.CURRENT or _understood(self.header[own.index], _OF_SCORES):
            return False
        empty = [c for c in self.columns if not c.values and self.header[c.index]]
        before = (c for c in empty if c.index == own.index - 1 and not self.has_target)
        unexplained = any(meanings(self.header[c.index]).isdisjoint(_EXPLAINING) for c in before)
        return unexplained or any(c.sureness is Sureness.CURRENT for c in empty)

    def _is_unused(self, score: Column, result: Column) -> bool:
        """Whether a tool's optional score is empty, or at its default, beside most results."""
        if score.sureness is not Sureness.SCORED or result.sureness is not Sureness.WORDS:
            return False
        tiers = {row.line.number: status_tier(row.line[result.index]) for row in self.rows}
        if not score.numbers or not is_graded(result.values) or len({*tiers.values()} - {None}) < 2:
            return False
        scored = {n: x for n, x in score.numbers.items() if tiers.get(n)}
        lowest = min(scored.values(), default=0)
        is_default = any(tiers[n] == TIERS[1] for n, x in scored.items() if x == lowest)
        changed = sum(x > lowest for x in scored.values())
        results = sum(map(bool, tiers.values()))
        return 2 * len(scored) < results or (is_default and 4 * changed < results)

    def candidates(self) -> list[Column]:
        """One if the reading is sure."""
        open_ = [c for c in self.filled if c.sureness]
        open_ = [c for c in open_ if "paperwork" not in meanings(self.header[c.index])] or open_
        open_ = [c for c in open_ if not any(self._is_unused(c, other) for other in open_)]
        best = max((c.sureness for c in open_), default=Sureness.NONE)
        if best < Sureness.SCORED <= max(c.sureness for c in self.columns):  # its own is empty
            empty = (c for c in self.columns if c.sureness is Sureness.CURRENT and not c.values)
            least = Sureness.WORDS if any(empty) else Sureness.UNNAMED
            open_ = [c for c in open_ if c.sureness >= least and not c.numbers]
        if not best and len(self.columns) == 2:
            notes = (c for c in self.filled if c.role is Role.NOTE)
            return [c for c in notes if len(set(c.values)) < len(c.values)]
        if not open_:
            return []
        own = max(open_, key=lambda c: (c.sureness, is_graded(c.values), len(c.values)))
        if own.numbers and self._has_unfilled_rival(own):
            return []
        others = [c for c in self.filled if c in open_ or not c.sureness]
        return [c for c in others if c is own or self._speaks_against(own, c)]

    def beside(self, own: Column, named: bool) -> list[Column]:
        """The columns that must be on the same scale: targets, and what a user chose among."""
        return [
            c
            for c in self.filled
            if c is not own and 2 * len(c.numbers) > len(c.values)
            if c.role is Role.TARGET
            or (c.sureness and self._comparable(own, c) and (named or self._aims_above(c, own)))
        ]
