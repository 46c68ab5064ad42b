"""Lines and tables for a terminal, in which users' text stays text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxsim.errors import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table


def say(out: "Console", *lines: object) -> None:
    for line in lines:
        out.print(printable(line), soft_wrap=True)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], text: int = 1) -> "Table":
    """The first `text` columns are set left, and the others right."""
    from rich import box
    from rich.table import Table

    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(header):
        result.add_column(name, justify="left" if i < text else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(printable, row))
    return result
