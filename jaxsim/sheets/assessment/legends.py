"""Find the scales that a file states outside its table of scores."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from jaxsim.files.text import plain
from jaxsim.sheets.tables.types import Grid, Keys
from jaxsim.sheets.tables.vocabulary import meanings, other_words

TOPS = (3, 4, 5, 6, 7, 10, 100)  # of the scales that are recognised
SEARCH_CELLS = 100_000  # in each grid, half from its start and half from its end
_RANGE = re.compile(
    r"(?<![\w.,/-])([01]) ?(?:-|~|\.\.+|\u301c|to|a|à|até|al|bis|tot|til|do) ?"
    r"(\d{1,3})(?![\w/-]|[.,]\d)",
    re.IGNORECASE,
)
_STEP = re.compile(r"(?<![\w.,])(\d{1,2}) ?(?:=|:|-|\() ?([^\W\d][^\d,;|=()]{0,40})")
_LEVEL = re.compile(r"(?:tier|level|l)? ?(\d{1,2})(?:[.,]0+)?(?: ?[-=:.] ?(\D.*))?", re.IGNORECASE)
_ITEM = re.compile(r"\W{0,4}(?:tier|level|l)? ?(\d{1,2})[-=:.) ]+([^\W\d].*)", re.IGNORECASE)
_NAME_END = re.compile(r"[:(.,;]| - ")
_OUT_OF = re.compile(r"(?:\d[.,]\d+ ?/|out of) ?(5|10|100)(?![\w/%]|[.,]\d)", re.IGNORECASE)
_CLAUSE = re.compile(r"[,;.] | and | while ")
_UNIT = re.compile(
    r" ?(%|(hour|day|week|month|year|people|staff|employee|user)s?\b)", re.IGNORECASE
)
_LABEL_WORDS = 3
_ABOUT_OTHERS = {"other", "register", "gap"}
_ABOUT_SCORES = {"legend", "score", "current"}


@dataclass(frozen=True)
class Legend:
    ends: tuple[float, float]
    words: dict[str, float] = field(default_factory=dict, compare=False)
    sure: bool = True  # that it is about the scores; otherwise it only casts doubt


def _is_quantity(text: str, match: re.Match[str]) -> bool:
    """As in `1-3 months`."""
    return match[2] != "100" and bool(_UNIT.match(text, match.end()))


def range_in(text: str) -> tuple[float, float] | None:
    """As in `Maturity (0-5)`, or `1 = Initial, 5 = Optimised`."""
    text = plain(text[:1000])
    spans = (m.groups() for m in _RANGE.finditer(text) if not _is_quantity(text, m))
    ends = [(int(low), int(high)) for low, high in spans]
    if steps := [int(number) for number, _ in _STEP.findall(text)]:
        ends += [(min(steps), max(steps))] * (len(set(steps)) > 2 or text.count("=") > 1)
    found = {(float(low), float(high)) for low, high in ends if low <= 1 and high in TOPS}
    return found.pop() if len(found) == 1 else None


def concerns_scores(*texts: str) -> bool | None:
    """The nearest text that says anything decides. None if none does."""
    for said in map(meanings, texts):
        if said & (_ABOUT_OTHERS | _ABOUT_SCORES):
            return not said & _ABOUT_OTHERS
    return None


def _stated(text: str, above: str, name: str) -> Iterator[Legend]:
    """A text with several ranges is read clause by clause."""
    for part in [text] if range_in(text) else _CLAUSE.split(text[:2000]):
        lead = re.split(r"\d", part, maxsplit=1)[0][-200:]
        ends, top = range_in(part), _OUT_OF.search(part[:1000])
        if not (ends or top):
            continue
        about = concerns_scores(lead, above * (not lead), part, name)
        if ends and about is not False:
            steps = {word.strip(): float(n) for n, word in _STEP.findall(plain(part[:1000]))}
            yield Legend(ends, steps, sure=bool(about))
        elif top and (about or "summary" in meanings(lead)):
            yield from (Legend((low, float(top[1])), sure=False) for low in (0.0, 1.0))


def _sentences(rows: Sequence[list[str]], name: str, keys: Keys) -> Iterator[Legend]:
    for above, row in zip([[], *rows], rows, strict=False):
        cells = list(dict.fromkeys(filter(None, row)))
        keyed = any(map(keys, cells))
        if 0 < len(cells) <= 2 and not keyed:
            if len(cells) == 1 or not _RANGE.fullmatch(cells[0]):  # else one of a table of bands
                yield from _stated(" ".join(cells), " ".join(above)[:200], name)
            continue
        for before, cell in zip(["", *cells], cells, strict=False):  # a remark beside a table
            if len(cell) > 2 and (_RANGE.search(cell[:1000]) or cell.count("=") > 1):
                text = cell if cell[0].isalpha() else f"{before} {cell}"
                if "legend" in meanings(text) or (cell.count("=") > 1 and not keyed):
                    yield from _stated(text, "", "")
        if not keyed and sum(bool(_LEVEL.fullmatch(cell[:60])) for cell in cells) > 2:
            yield from (own for own in _stated("; ".join(cells), "", name) if own.words)


def _levels(rows: Sequence[list[str]], c: int, keys: Keys) -> Iterator[tuple[int, dict[int, str]]]:
    """Each run of levels down a column, one by one: its first row, and each level's label."""
    run: dict[int, str] = {}
    for r, row in enumerate([*rows, []]):
        match = _LEVEL.fullmatch(plain(row[c][:200])) if c < len(row) and row[c] else None
        beside = [row[k] for k in (c + 1, c - 1) if match and 0 <= k < len(row) and row[k]]
        label = (match[2] if match else "") or next((t for t in beside if not t[0].isdigit()), "")
        level = int(match[1]) if match and label and not any(map(keys, beside)) else None
        if run and (level is None or level in run or abs(level - list(run)[-1]) != 1):
            yield r - len(run), run
            run = {}
        if level is not None:
            run[level] = label


def _is_among_scores(rows: Sequence[list[str]], run: range, c: int, keys: Keys) -> bool:
    """A legend lies outside the rows that it explains, or beside them, where its column ends."""
    if any(keys(cell) for r in run for cell in rows[r][_block(rows[r], c)]):
        return True
    near = [rows[r] for r in (run.start - 1, run.stop) if 0 <= r < len(rows) and c < len(rows[r])]
    return any(any(map(keys, row)) and _LEVEL.fullmatch(row[c][:200]) for row in near)


def _tables(rows: Sequence[list[str]], name: str, keys: Keys) -> Iterator[Legend]:
    for c in range(max(map(len, rows), default=0)):
        for first, run in _levels(rows, c, keys):
            if min(run) > 1 or max(run) not in TOPS or len(set(run.values())) < len(run):
                continue
            if _is_among_scores(rows, range(first, first + len(run)), c, keys):
                continue
            above = (
                " ".join(row[max(c - 1, 0) : c + 2]) for row in rows[max(first - 3, 0) : first]
            )
            about = concerns_scores(" ".join(above), rows[first][c], name)
            brief = all(len(label.split()) <= _LABEL_WORDS for label in run.values())
            if about or (about is None and (brief or min(run) == 0)):
                levels = {label: float(n) for n, label in run.items()}
                yield Legend((float(min(run)), float(max(run))), levels, bool(about))


def _items(rows: Sequence[list[str]], keys: Keys) -> Iterator[tuple[str, dict[int, str]]]:
    """Each list of levels outside the tables: the text above it, and each level's name."""
    lead, run = "", dict[int, str]()
    for row in [*filter(any, rows), ["", ""]]:
        cells = set(filter(None, row))
        for line in filter(None, cells.pop()[:2000].splitlines() if len(cells) == 1 else [" "]):
            match = None if keys(line) else _ITEM.fullmatch(plain(line[:200]))
            level = int(match[1]) if match else -1
            if run and (not match or level in run or abs(level - list(run)[-1]) != 1):
                yield lead, run
                lead, run = "", {}
            if match:
                run[level] = _NAME_END.split(match[2])[0].strip()
            else:
                lead = line


def _lists(rows: Sequence[list[str]], name: str, keys: Keys) -> Iterator[Legend]:
    """A list is the scale under a heading that says just that. Another list may cast doubt."""
    for lead, run in _items([[name], *rows], keys):
        if min(run) > 1 or max(run) not in TOPS or concerns_scores(lead) is False:
            continue
        of_levels = "levels" in meanings(lead)
        headed = of_levels and not other_words(lead, ("levels", *_ABOUT_SCORES, "filler"))
        brief = all(len(label.split()) <= _LABEL_WORDS for label in run.values())
        if headed or (of_levels and brief) or min(run) == 0:
            levels = {label: float(n) for n, label in run.items()}
            yield Legend((float(min(run)), float(max(run))), levels, headed and brief)


def _block(row: list[str], c: int) -> slice:
    """The cells around a column that no empty cell parts from it."""
    start = max((k + 1 for k in range(c) if not row[k]), default=0)
    return slice(start, next((k for k in range(c, len(row)) if not row[k]), len(row)))


def searched_rows(grid: Grid) -> list[list[str]]:
    most = SEARCH_CELLS // 2 // max(max(map(len, grid.rows), default=1), 1)
    return grid.rows if len(grid.rows) <= 2 * most else [*grid.rows[:most], *grid.rows[-most:]]


def legends_in(grids: Sequence[Grid], keys: Keys) -> list[Legend]:
    found: list[Legend] = []
    for grid in grids:
        rows = searched_rows(grid)
        found += [
            *_sentences([[grid.name], *rows], grid.name, keys),
            *_tables(rows, grid.name, keys),
            *_lists(rows, grid.name, keys),
        ]
    return found
