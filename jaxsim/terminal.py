"""Lines and tables for a terminal, in which users' text stays text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxsim.errors import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table


def say(out: "Console", *lines: object) -> None:
    """Print each of `lines` as one line, without control characters."""
    for line in lines:
        out.print(printable(line), soft_wrap=True)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], text: int = 1) -> "Table":
    """Return a table whose first `text` columns are aligned left, and the others right."""
    from rich import box
    from rich.table import Table

    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column, name in enumerate(header):
        grid.add_column(
            printable(name), justify="left" if column < text else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*map(printable, row))
    return grid
