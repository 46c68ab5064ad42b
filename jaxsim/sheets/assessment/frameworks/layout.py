"""The grids of a file once its framework is known, with its bare numbers spelled out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from jaxsim.sheets.assessment.frameworks.catalogue import Framework
from jaxsim.sheets.assessment.frameworks.id_choice import IdColumn
from jaxsim.sheets.assessment.frameworks.numbers import Number
from jaxsim.sheets.tables.types import Grid, Line, Spelled, Table

BARE = "bare"  # the kind of an ID with no prefix
LEAST_IDS = 8


@dataclass(frozen=True)
class Layout:
    framework: Framework | None  # none for the CSF
    grids: list[Grid]
    left_out: frozenset[tuple[str, int]] = frozenset()  # sheets and lines that hold no controls
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def kept(self, table: Table) -> Table:
        lines = [x for x in table.lines if (table.grid.name, x.number) not in self.left_out]
        return replace(table, lines=lines)


@dataclass(frozen=True, eq=False)
class Entry:
    """The cell of one ID."""

    column: IdColumn
    line: Line
    number: Number
    is_bare: bool

    @property
    def text(self) -> str:
        return self.line[self.column.index]

    @property
    def shown(self) -> str:
        return "{}.{}".format(*self.number)

    @property
    def address(self) -> str:
        return self.column.table.address(self.line, self.column.index)


def rewritten(grids: Sequence[Grid], texts: dict[Entry, str]) -> list[Grid]:
    rows = {id(grid): [*grid.rows] for grid in grids}
    for entry, text in texts.items():
        table, r, c = entry.column.table, entry.line.number, entry.column.index
        r, c = (c, r) if table.turned else (r, c)
        row = rows[id(table.grid)][r]
        rows[id(table.grid)][r] = [*row[:c], Spelled(text, entry.text), *row[c + 1 :]]
    return [replace(grid, rows=rows[id(grid)]) for grid in grids]
