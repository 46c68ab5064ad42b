"""Find the scales that a file states outside its table of scores."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from jaxsim.sources.assessment.ids import ids_in
from jaxsim.sources.tables.types import Grid
from jaxsim.sources.tables.vocabulary import meanings
from jaxsim.sources.text import plain

TOPS = (3, 4, 5, 6, 7, 10, 100)  # of the scales that are recognised
SEARCH_CELLS = 100_000  # in each grid, half from its start and half from its end
_RANGE = re.compile(
    r"(?<![\w.,/-])([01]) ?(?:-|~|\.\.+|\u301c|to|a|à|até|al|bis|tot|til|do) ?"
    r"(\d{1,3})(?![\w/-]|[.,]\d)",
    re.IGNORECASE,
)
_STEP = re.compile(r"(?<![\w.,])(\d{1,2}) ?(?:=|:|-|\() ?([^\W\d][^\d,;|=()]{0,40})")
_LEVEL = re.compile(r"(?:tier|level|l)? ?(\d{1,2})(?:[.,]0+)?(?: ?[-=:.] ?(\D.*))?", re.IGNORECASE)
_ABOUT_SCORES = {"legend", "score", "current"}


@dataclass(frozen=True)
class Legend:
    ends: tuple[float, float]
    words: dict[str, float] = field(default_factory=dict, compare=False)


def range_in(text: str) -> tuple[float, float] | None:
    """As in `Maturity (0-5)`, or `1 = Initial, 5 = Optimised`."""
    text = plain(text[:1000])
    ends = [(int(low), int(high)) for low, high in _RANGE.findall(text)]
    if steps := [int(number) for number, _ in _STEP.findall(text)]:
        ends += [(min(steps), max(steps))] * (len(set(steps)) > 2 or text.count("=") > 1)
    found = {(float(low), float(high)) for low, high in ends if low <= 1 and high in TOPS}
    return found.pop() if len(found) == 1 else None


def _concerns_scores(*texts: str) -> bool:
    """The nearest text that says anything decides."""
    for said in map(meanings, texts):
        if said & {"other", "register", "gap"} or said & _ABOUT_SCORES:
            return not said & {"other", "register", "gap"}
    return False


def _sentences(rows: Sequence[list[str]], name: str) -> Iterator[Legend]:
    for above, row in zip([[], *rows], rows, strict=False):
        cells = list(dict.fromkeys(filter(None, row)))
        if (
            0 < len(cells) <= 2
            and not any(map(ids_in, cells))
            and (ends := range_in(text := " ".join(cells)))
        ):
            lead = re.split(r"\d", text, maxsplit=1)[0]
            band = len(cells) > 1 and _RANGE.fullmatch(cells[0])  # one row of a table of bands
            if not band and _concerns_scores(lead, " ".join(above)[:200] * (not lead), text, name):
                yield Legend(
                    ends, {word.strip(): float(n) for n, word in _STEP.findall(plain(text[:1000]))}
                )


def _levels(rows: Sequence[list[str]], c: int) -> Iterator[tuple[int, dict[int, str]]]:
    """Each run of levels down a column, one by one: its first row, and each level's label."""
    run: dict[int, str] = {}
    for r, row in enumerate([*rows, []]):
        match = _LEVEL.fullmatch(plain(row[c][:200])) if c < len(row) and row[c] else None
        beside = [row[k] for k in (c + 1, c - 1) if match and 0 <= k < len(row) and row[k]]
        label = (match[2] if match else "") or next((t for t in beside if not t[0].isdigit()), "")
        level = int(match[1]) if match and label and not any(map(ids_in, beside)) else None
        if run and (level is None or level in run or abs(level - list(run)[-1]) != 1):
            yield r - len(run), run
            run = {}
        if level is not None:
            run[level] = label


def _tables(rows: Sequence[list[str]], name: str) -> Iterator[Legend]:
    for c in range(max(map(len, rows), default=0)):
        for first, run in _levels(rows, c):
            if min(run) > 1 or max(run) not in TOPS or len(set(run.values())) < len(run):
                continue
            above = [
                " ".join(row[max(c - 1, 0) : c + 2]) for row in rows[max(first - 3, 0) : first]
            ]
            keyed = any(
                ids_in(cell)
                for row in rows[first : first + len(run)]
                for cell in row[_block(row, c)]
            )
            if not keyed and _concerns_scores(" ".join(above), rows[first][c], name):
                yield Legend(
                    (float(min(run)), float(max(run))), {w: float(n) for n, w in run.items()}
                )


def _block(row: list[str], c: int) -> slice:
    """The cells around a column that no empty cell parts from it."""
    start = max((k + 1 for k in range(c) if not row[k]), default=0)
    return slice(start, next((k for k in range(c, len(row)) if not row[k]), len(row)))


def legends_in(grids: Sequence[Grid]) -> list[Legend]:
    found: list[Legend] = []
    for grid in grids:
        most = SEARCH_CELLS // 2 // max(max(map(len, grid.rows), default=1), 1)
        rows = grid.rows if len(grid.rows) <= 2 * most else [*grid.rows[:most], *grid.rows[-most:]]
        found += [*_sentences(rows, grid.name), *_tables(rows, grid.name)]
    return found
