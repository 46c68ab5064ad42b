"""Step 2: cut a grid into its separate tables, each with its own header.

A table is a run of rows that name keys. It ends at another header, at a caption after which its
keys start again, and at an empty column beyond which the rows no longer belong to it.
"""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from jaxsim.files.text import plain
from jaxsim.sheets.tables.types import Grid, Keys, Line, Table
from jaxsim.sheets.tables.vocabulary import meanings, means, words

SEARCH_ROWS = 30  # for a header above its table, and for keys that run across
HEADING_LENGTH = 60
ALIGNED = 0.6  # of a table's rows that cells beyond an empty column must span to belong to it
_UNBROKEN_ROWS = 300  # without keys, that may lie between a header and its first key
_TURNED_ROWS = 1000
_FIGURE = re.compile(r"(?!(19|20)\d\d$)[-+$€£ ]*\d[\d.,' ]*[%$€£]?")  # a year may be a heading
_PARTS = re.compile(r"[A-Z]+|[1-9]\d*")  # of a key
_HEADINGS = {"key", "current", "target", "score", "gap", "status", "other", "deployed", "cost"}


@dataclass(frozen=True)
class _Block:
    rows: range
    columns: range
    header: dict[int, str] | None = None
    title: str = ""


def _names_group(text: str, key: str) -> bool:
    """Whether a text names the group of a key, as `A.5` or `Theme 5` does that of `A.5.7`."""
    group, parts = _PARTS.findall(key.upper())[:-1], _PARTS.findall(text.upper())
    return bool(group) and (parts[: len(group)] == group or parts[-1:] == group[-1:])


class _Cutter:
    def __init__(self, rows: list[list[str]], keys: Keys, is_value: Callable[[str], bool]) -> None:
        self.rows, self.keys, self.is_value = rows, keys, is_value
        self.keyed = [[c for c, cell in enumerate(row) if cell and keys(cell)] for row in rows]

    def cells(self, r: int, columns: range) -> dict[int, str]:
        own = self.rows[r][columns.start : columns.stop]
        return {c: cell for c, cell in enumerate(own, columns.start) if cell}

    def key_rows(self, block: _Block) -> list[int]:
        return [r for r in block.rows if any(c in block.columns for c in self.keyed[r])]

    def is_caption(self, r: int, columns: range) -> bool:
        return len(set(self.cells(r, columns).values())) == 1

    def is_text(self, r: int, columns: range) -> bool:
        return not any(map(_FIGURE.fullmatch, self.cells(r, columns).values()))

    def headings(self, r: int, columns: range) -> list[int]:
        """The columns in which this row has a known heading."""
        short = ((c, t) for c, t in self.cells(r, columns).items() if len(t) <= HEADING_LENGTH)
        return [c for c, text in short if meanings(text) & _HEADINGS]

    def is_header(self, r: int, below: int, columns: range) -> bool:
        """Whether a row heads the keyed row `below`, and is not the name of a section."""
        own, data = self.cells(r, columns), self.cells(below, columns)
        if len(set(own.values())) < 2 or not self.is_text(r, columns):
            return False
        named = self.headings(r, columns)
        figures = [c for c, text in data.items() if _FIGURE.fullmatch(text)]
        if any(c in own and len(own[c]) <= HEADING_LENGTH for c in figures):
            return bool(named) or r == 0 or not self.cells(r - 1, columns)
        return len(named) > 1 or any(c > min(own) and c not in self.keyed[below] for c in named)

    def _recurs(self, r: int, column: int, below: int) -> bool:
        """Whether a cell is one of the words that fill its column in the keyed rows below."""
        near = range(below, min(below + SEARCH_ROWS, len(self.rows)))
        keyed = [self.rows[k] for k in near if self.keyed[k]]
        recurs = any(row[column : column + 1] == [self.rows[r][column]] for row in keyed)
        return recurs and any(self.is_value(cell) for row in keyed for cell in row)

    def is_section(self, r: int, below: int, columns: range) -> bool:
        """Whether a row names the group of the keys below it, or has values where they have."""
        cells, data = self.cells(r, columns), self.cells(below, columns)
        named = self.headings(r, columns)
        if r and named and all(self._recurs(r, column, below) for column in named):
            return True
        if any(means(text, "key") or means(text, "identifier") for text in cells.values()):
            return False
        if any(self.is_value(text) and self.is_value(data.get(c, "")) for c, text in cells.items()):
            return True
        keyed = self._keys_of(below, columns)
        return any(_names_group(cells.get(column, ""), ids[0]) for column, ids in keyed)

    def _starts_table(self, r: int, below: int, columns: range) -> bool:
        return self.is_header(r, below, columns) and not self.is_section(r, below, columns)

    def _distant_header(self, first: int, stop: int, columns: range) -> int | None:
        """A clear header above a long run of rows without keys, such as a standard's clauses."""
        for r in range(first - 1, max(stop, first - _UNBROKEN_ROWS) - 1, -1):
            if not self.cells(r, columns):
                break
            if len(self.headings(r, columns)) > 1 and self._starts_table(r, first, columns):
                return r if first - r > SEARCH_ROWS else None
        return None

    def _header_row(self, first: int, stop: int, columns: range) -> int | None:
        """The nearest one above `first`. The rows of another table end the search."""
        spare, section, parted = None, None, False
        for r in range(first - 1, max(stop, first - SEARCH_ROWS) - 1, -1):
            own = self.cells(r, columns)
            is_headed = self.is_header(r, first, columns) and bool(self.headings(r, columns))
            if len(set(own.values())) > 1 and self.is_section(r, first, columns):
                section = r if is_headed or self.is_text(r, columns) else section
                continue
            if is_headed:
                return r
            if parted and own and not self.is_text(r, columns) and not self.is_caption(r, columns):
                break
            parted |= not own
            over_values = len(own) == 1 and r == first - 1 and min(own) > min(self.keyed[first])
            is_under_header = spare == first - 1 and len(self.cells(first - 1, columns)) == 1
            if is_under_header and len(set(own.values())) > 2 and self.is_text(r, columns):
                spare = r  # the lone cell below it names a section
            if (
                spare is None
                and self.is_text(r, columns)
                and (len(set(own.values())) > 1 or over_values)
            ):
                spare = r
        distant = self._distant_header(first, stop, columns)
        return next((r for r in (distant, spare, section) if r is not None), None)

    def _header(self, r: int, stop: int, columns: range) -> tuple[dict[int, str], int]:
        """The headings, joined with a row of groups above them, and the first row that they use."""
        own = self.cells(r, columns)
        upper = self.cells(r - 1, columns) if r > stop and self.is_text(r - 1, columns) else {}
        groups = {c: text for c, text in upper.items() if len(text) <= HEADING_LENGTH}
        if not groups or (self.is_caption(r - 1, columns) and min(upper) <= min(own)):
            return own, r
        sided = any(meanings(t) & {"current", "target"} for c, t in groups.items() if c > min(own))
        if not (sided or len(set(own.values())) < len(own) or min(groups) < min(own)):
            return own, r
        joined, group = {}, ""
        for c in columns:
            group = groups.get(c) or (group if c in own else "")  # CSV keeps one cell of a merge
            joined[c] = " ".join(dict.fromkeys(filter(None, (group, own.get(c)))))
        return joined, r - 1

    def _captions(self, rows: range, columns: range) -> str:
        own = (self.cells(r, columns) for r in rows[-SEARCH_ROWS:] if self.is_caption(r, columns))
        return next(reversed([cells[min(cells)] for cells in own]), "")

    def _keys_of(self, r: int, columns: range) -> set[tuple[int, tuple[str, ...]]]:
        return {(c, self.keys(self.rows[r][c])) for c in self.keyed[r] if c in columns}

    def down(self, block: _Block) -> Iterator[_Block]:
        """Cut across, wherever a new header or a second round of the same keys begins."""
        columns, last = block.columns, block.rows.start - 1
        found: _Block | None = None
        seen: set[tuple[int, tuple[str, ...]]] = set()
        for r in self.key_rows(block):
            between, keys, new = range(last + 1, r), self._keys_of(r, columns), None
            if found is None or any(
                self._starts_table(b, r, columns) for b in between[-SEARCH_ROWS:]
            ):
                at = self._header_row(r, between.start, columns)
                header, top = ({}, r) if at is None else self._header(at, between.start, columns)
                below = self._captions(range(r if at is None else at + 1, r), columns)
                title = f"{self._captions(range(between.start, top), columns)} {below}".strip()
                new = _Block(range(top, block.rows.stop), columns, header, title)
            elif keys <= seen and (caption := self._captions(between, columns)):
                new = replace(found, rows=range(r, block.rows.stop), title=caption)
            if new:
                if found:
                    yield replace(found, rows=range(found.rows.start, new.rows.start))
                found, seen = new, set()
            seen |= keys
            last = r
        if found:
            yield found

    def _belongs(self, part: range, keyed: Sequence[int]) -> bool:
        filled = [i for i, r in enumerate(keyed) if self.cells(r, part)]
        return bool(filled) and filled[-1] - filled[0] + 1 >= ALIGNED * len(keyed)

    def across(self, block: _Block) -> list[range]:
        """The columns of each table that stands beside another."""
        body = [r for r in block.rows if not self.is_caption(r, block.columns)]
        used = {c for r in body for c in self.cells(r, block.columns)}
        count = Counter(c for r in block.rows for c in self.keyed[r] if c in block.columns)
        names = {c: words((block.header or {}).get(c, "")) for c in sorted(count)}
        again = {c for c, n in names.items() if n and next(k for k in names if names[k] == n) < c}
        parts: list[range] = []
        for c in sorted(used | count.keys()):
            if parts and c == parts[-1].stop and c not in again:
                parts[-1] = range(parts[-1].start, c + 1)
            else:
                parts.append(range(c, c + 1))
        tables: list[range] = []
        for part in parts:
            keyed = self.key_rows(replace(block, columns=tables[-1])) if tables else []
            own = any(c in count for c in part)
            if tables and (len(tables[-1]) == 1 or not own) and self._belongs(part, keyed):
                tables[-1] = range(tables[-1].start, part.stop)
            elif own:
                tables.append(part)
        return tables

    def blocks(self, width: int) -> Iterator[_Block]:
        whole = _Block(range(len(self.rows)), range(width))
        for band in self.down(whole):
            parts = self.across(band)
            if len(parts) == 1 and len(self.rows[band.rows.start]) <= parts[0].stop:
                yield replace(band, columns=parts[0])
                continue
            for part in parts:
                for own in self.down(_Block(band.rows, part)):
                    yield replace(
                        own, header=own.header or band.header, title=own.title or band.title
                    )


def _runs_across(rows: list[list[str]], keys: Keys) -> bool:
    across = max(
        (len({keys(cell) for cell in row} - {()}) for row in rows[:SEARCH_ROWS]), default=0
    )
    if across <= 4:
        return False
    down = itertools.zip_longest(*rows[:_TURNED_ROWS], fillvalue="")
    return all(len({keys(cell) for cell in column} - {()}) < across for column in down)


def tables_in(
    grid: Grid, keys: Keys, is_value: Callable[[str], bool] = lambda cell: False
) -> list[Table]:
    """`is_value` tells the words that fill a column, by which a section row is no header."""
    keys, rows = functools.cache(keys), grid.rows
    if turned := _runs_across(rows, keys):
        rows = [list(own) for own in itertools.zip_longest(*rows[:_TURNED_ROWS], fillvalue="")]
    cutter = _Cutter(rows, keys, is_value)
    blocks, tables = list(cutter.blocks(max(map(len, rows), default=0))), []
    for number, block in enumerate(blocks, 1):
        label = f"{grid.name} table {number}".strip() if len(blocks) > 1 else grid.name
        header = {c: plain((block.header or {}).get(c, "")) for c in block.columns}
        body = range(cutter.key_rows(block)[0], block.rows.stop)
        above = [r for r in block.rows[:3] if cutter.headings(r, block.columns) and r < body.start]
        headers = [r for r in above if not cutter.is_section(r, body.start, block.columns)]
        heading = max(headers or above, default=body.start - 1)
        lines = [
            Line(r, rows[r])
            for r in range(heading + 1, body.stop)
            if cutter.cells(r, block.columns)
        ]
        tables.append(Table(grid, label, block.title, header, lines, keys, turned))
    return tables
