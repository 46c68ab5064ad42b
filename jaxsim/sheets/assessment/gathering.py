"""Go through the chosen column row by row, and keep an account of what was left out."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sheets.assessment.choice import Reading
from jaxsim.sheets.assessment.rows import Row
from jaxsim.sheets.assessment.scores import Scale, is_error, is_score, is_unscored, number_in
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Candidate, Question
from jaxsim.sheets.tables.vocabulary import meanings


@dataclass
class Scores:
    path: Path
    readings: Sequence[Reading]
    scale: Scale
    known: Collection[str]
    old: Collection[str]
    strays: Collection[str]
    tiers: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    cells: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    passed: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)
    odd: list[str] = field(default_factory=list)

    def _why_passed(self, row: Row) -> str | None:
        ids = [name for name in row.ids if name in self.known]
        if row.withdrawn or (not ids and any(name in self.old for name in row.ids)):
            return "as withdrawn"
        if row.target or not row.in_scope:
            return "as targets" if row.target else "as out of scope"
        return None if ids else "for an unknown ID"

    def _tier(self, reading: Reading, row: Row) -> float | None:
        table, column = reading.table, reading.best[0]
        cell = row.line[column.index]
        try:
            return self.scale.tier(cell)
        except ValueError as error:
            if cell in self.strays:
                self.odd.append(f"{table.address(row.line, column.index)} ({quoted(cell, 30)})")
                return None
            seen = sorted({value for r in self.readings for value in r.best[0].values})
            message = (
                f"{self.path}, cell {table.address(row.line, column.index)}, "
                f"{quoted(table.name(column.index))}: {quoted(cell)} {error}. "
                f"The column holds {listed(map(quoted, seen), 20)}."
            )
            if number_in(cell) is not None:
                raise Question(message, "scale", ()) from None
            raise Question(message, "mapping", [Candidate(word) for word in seen[:20]]) from None

    def _note_rows_without_ids(self, reading: Reading) -> None:
        table, column = reading.table, reading.best[0].index
        with_ids = {row.line.number for row in reading.rows}
        for line in (line for line in table.lines if line.number not in with_ids):
            scored = is_score(line[column]) or status_tier(line[column])
            if scored and not any("summary" in meanings(cell) for cell in line.cells):
                self.passed["for having no ID"].append(table.address(line, column))

    def add(self, reading: Reading) -> None:
        table, column = reading.table, reading.best[0].index
        last = max((c for c, heading in table.header.items() if heading), default=None)
        ragged = last is not None and table.grid.delimiter and not table.turned
        width = max((len(line) for line in table.grid.rows[: table.lines[0].number]), default=0)
        self._note_rows_without_ids(reading)
        for row in reading.rows:
            if (
                ragged
                and row.ids
                and any(map(is_score, row.line.cells[width : max(table.header) + 1]))
            ):
                raise InputError(
                    f"{self.path}, row {row.line.number + 1}: more cells than the header. Put "
                    "quotation marks around a decimal comma, or around text with commas."
                )
            cell, address = row.line[column], table.address(row.line, column)
            if why := self._why_passed(row):
                self.passed[why] += [] if is_unscored(cell) else [quoted(row.written, 12)]
            elif is_error(cell):
                self.errors.append(f"{address} ({cell})")
            elif (tier := self._tier(reading, row)) is not None:
                for name in (name for name in row.ids if name in self.known):
                    self.tiers[name].append(tier)
                    self.cells[name].append(f"{address} = {quoted(cell, 30)[1:-1]}")

    @property
    def left_out(self) -> list[str]:
        return [f"Scores left out {why}: {listed(own)}." for why, own in self.passed.items() if own]

    @property
    def warnings(self) -> list[str]:
        kinds = {"hold an error": self.errors, "are unlike the other scores": self.odd}
        return [
            f"These cells {what}, and count as unscored: {listed(cells)}."
            for what, cells in kinds.items()
            if cells
        ]
