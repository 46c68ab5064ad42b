"""Scores that are words, such as Implemented or Not met: `data/guidance/statuses.csv`."""

import functools
import re
from collections.abc import Collection, Iterator, Sequence

from jaxsim import shipped
from jaxsim.files.delimited import read_rows, split_list
from jaxsim.sheets.assessment.legends import searched_rows
from jaxsim.sheets.assessment.scores import key_of
from jaxsim.sheets.tables.types import Grid

_SHORT = 5  # characters in an abbreviation
_BOX = re.compile(r"^\[.?\] (?=.)")  # as in `[x] Met`
_SEPARATOR = re.compile(r"[,;|\n]")
_PAIR = re.compile(r"([^=:(]+?) ?(?:[=:(]| [-\u2013\u2014] ) ?([^=:()]+)\)?\.?$")


def _key(text: str) -> str:
    return str(key_of(text)).replace(" ", "")


@functools.cache
def _table() -> dict[str, float]:
    rows = read_rows(shipped.DATA / "guidance" / "statuses.csv", ("tier", "words"))
    return {_key(word): float(row["tier"]) for row in rows for word in split_list(row["words"])}


@functools.lru_cache(1 << 12)
def status_tier(cell: str) -> float | None:
    return _table().get(_key(_BOX.sub("", cell)))


def is_status(cell: str) -> bool:
    """Whether it is a status in words, and more than a tick, a yes or a no."""
    return len(cell) > _SHORT and status_tier(cell) is not None


def _pairs(row: Sequence[str]) -> Iterator[tuple[str, str]]:
    """As in `FI = Fully implemented`, `Fully implemented (FI)`, or two cells side by side."""
    cells = [cell for cell in row if cell]
    found = [(cells[0], cells[1])] if 1 < len(cells) <= 3 else []
    for part in (part for cell in cells for part in _SEPARATOR.split(cell[:1000])):
        if match := _PAIR.search(part.strip()[-100:]):
            found.append((match[1].strip(), match[2].strip()))
    for one, other in found:
        yield from ((one, other), (other, one))


def abbreviations(grids: Sequence[Grid], cells: Collection[str]) -> dict[str | float, float]:
    """The tiers of the short `cells` that the file explains, in one way, by a word of status."""
    wanted, found = {key_of(c) for c in cells if len(c) <= _SHORT}, dict[str | float, set[float]]()
    for row in (row for grid in grids if wanted for row in searched_rows(grid)):
        for short, word in _pairs(row):
            if key_of(short) in wanted and word not in cells and (tier := status_tier(word)):
                found.setdefault(key_of(short), set()).add(tier)
    return {key: tiers.pop() for key, tiers in found.items() if len(tiers) == 1}
