"""Find the table in a sheet: its rows with IDs, its header, and which rows count."""

import functools
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from jaxsim.errors import InputError
from jaxsim.sources.assessment.ids import ids_in, is_category, resembles_id
from jaxsim.sources.assessment.scores import is_score
from jaxsim.sources.text import plain
from jaxsim.sources.workbook import Sheet

CURRENT = re.compile(
    r"\b(current|actual|as is|achieved|existing|present|today|now|ist|aktuell|actuel)"
)
TARGET = re.compile(
    r"\b(target|desired|goal|future|to be|planned|expected|required|soll|ziel|cible)"
)
SCORE = re.compile(r"\b(score|tier|level|maturity|rating|grade|value|result)")
_SCOPE = re.compile(r"\b(scope|applicab|included|excluded)")
_NEGATED = re.compile(r"\b(out of|not|excluded)\b")
_OUT = {"out of scope", "not in scope", "not applicable", "excluded", "out"}
_NO, _YES = {"no", "n", "false", "0", "n a", "na"}, {"yes", "y", "true", "1", "x"}
_WITHDRAWN = re.compile(r"^\W*withdrawn\b|[\[(]withdrawn\b", re.IGNORECASE)
_HEADER_SEARCH_ROWS = 30
_ID_SEARCH_CELLS = 50_000


def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(text[:200]))
    return " ".join(re.findall(r"[^\W_]+|#", spaced.casefold()))


@dataclass(frozen=True)
class Line:
    number: int
    ids: tuple[str, ...]  # none where the cell only resembles an ID
    written: str
    cells: list[str]
    withdrawn: bool
    in_scope: bool

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    sheet: str
    place: str
    header: list[str]
    id_columns: frozenset[int]
    lines: list[Line]
    dividers: list[Line]  # rows between the lines, such as the header of a second table


def _id_columns(rows: list[list[str]], live: Collection[str]) -> tuple[list[int], int]:
    """The column of practices, then those of categories; and the most IDs in one of them."""
    practices, current, categories = Counter[int](), Counter[int](), Counter[int]()
    seen, find, cells = set(), functools.cache(ids_in), 0
    for row in rows:
        for c, cell in enumerate(row):
            if cell and (ids := find(cell)) and (c, ids) not in seen:
                seen.add((c, ids))
                (categories if is_category(ids[0]) else practices)[c] += 1
                current[c] += ids[0] in live
        if (cells := cells + len(row)) > _ID_SEARCH_CELLS:
            break
    most = max([*practices.values(), *categories.values()], default=0)
    # A few practices that are cited in notes do not outweigh a column of categories.
    full = [c for c in sorted(practices) if 2 * practices[c] > most]
    own = [max(full, key=lambda c: current[c])] if full else []
    others = [c for c, n in categories.most_common() if c not in own and 2 * n >= min(most, 6)]
    return own + others, most


def _header(rows: list[list[str]], first: int) -> list[str]:
    """The fullest row above the table, joined with a neighbour that says current or target."""

    def fullness(r: int) -> tuple[bool, int, int]:
        names = set(map(words, rows[r])) - {""}
        named = any(p.search(n) for p in (CURRENT, TARGET, SCORE) for n in names)
        return named and len(names) > 1, len(names), r

    above = range(max(first - _HEADER_SEARCH_ROWS, 0), first)
    best = max(above, key=fullness, default=None)
    if best is None or not any(rows[best]) or (fullness(best)[1] < 2 and len(rows[best]) < 2):
        return []

    def qualifies(r: int) -> bool:
        names = [words(cell) for cell in rows[r]] if r in above else []
        return any(TARGET.search(n) for n in names if len(n) < 30 and n != names[0])

    parts = [rows[r] for r in (best - 1, best, best + 1) if r == best or qualifies(r)]
    width = max(map(len, parts))
    parts = [[*part, *[""] * (width - len(part))] for part in parts]
    for c in range(1, width if len(parts) > 1 else 0):
        if parts[1][c] and not parts[0][c]:  # CSV keeps only the first cell of a merged one
            parts[0][c] = parts[0][c - 1]
    return [plain(" ".join(dict.fromkeys(column))) for column in zip(*parts, strict=True)]


def _in_scope(row: list[str], columns: dict[int, Collection[str]]) -> bool:
    return not any(words(row[c]) in out for c, out in columns.items() if c < len(row))


def find_table(sheet: Sheet, place: str, live: Collection[str]) -> Table | None:
    rows = sheet.rows
    columns, most = _id_columns(rows, live)
    across = (len({ids_in(cell) for cell in row} - {()}) for row in rows[:_HEADER_SEARCH_ROWS])
    if max(across, default=0) > max(most, 4):
        width, rows = max(map(len, rows[:1000])), rows[:1000]
        rows = [[row[c] if c < len(row) else "" for row in rows] for c in range(width)]
        columns, _ = _id_columns(rows, live)
    if not columns:
        return None

    def written(row: list[str]) -> str:
        return next((row[c] for c in columns if c < len(row) and row[c]), "")

    found = [ids_in(written(row)) for row in rows]
    if not any(found):
        return None
    first = next(r for r, ids in enumerate(found) if ids)
    header = _header(rows, first)
    scope: dict[int, Collection[str]] = {}
    for c, name in enumerate(map(words, header)):
        if _SCOPE.search(name):
            scope[c] = _OUT | (_YES if _NEGATED.search(name) else _NO)
        elif "status" in name:
            scope[c] = _OUT | {"n a"}
    lines, dividers = [], []
    for r in range(first, len(rows)):
        row, text = rows[r], written(rows[r])
        if found[r] and header and any(map(is_score, row[len(header) :])):
            raise InputError(
                f"{place}, row {r + 1}: more cells than the header. Put quotation marks around a "
                "decimal comma, or around text with commas."
            )
        gone = any(_WITHDRAWN.search(cell[:200]) for cell in row if "ithdrawn" in cell.lower())
        line = Line(r + 1, found[r], text, row, gone, _in_scope(row, scope))
        if found[r] or resembles_id(text):
            lines.append(line)
        elif any(row):
            dividers.append(line)
    width = max(len(header), *(len(line.cells) for line in lines))
    header += [""] * (width - len(header))
    return Table(sheet.name, place, header, frozenset(columns), lines, dividers)
