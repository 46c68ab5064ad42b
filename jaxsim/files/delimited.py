"""Comma-, semicolon- and tab-separated text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import read_text

MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 2_000_000
_SAMPLE = 30_000  # characters
_DELIMITER = re.compile(r"[\t;|]|(?<!\d),|,(?!\d+\D*$)")  # a decimal comma is none
_DECLARED = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # Excel's own hint
_HEADER_SEARCH_ROWS = 30


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


def delimiter_of(text: str) -> str:
    declared = _DECLARED.match(text)
    return declared[1] if declared else max("\t;,|", key=lambda d: _regularity(text, d))


def split_rows(text: str, path: Path, delimiter: str | None = None) -> list[list[str]]:
    """Trimmed cells, row by row; blank rows are kept so that row numbers hold."""
    declared, delimiter = _DECLARED.match(text), delimiter or delimiter_of(text)
    rows: list[list[str]] = []
    cells = 0
    try:
        for row in _reader(text[declared.end() :] if declared else text, delimiter, strict=True):
            cells += len(row)
            if len(rows) >= MAX_ROWS or len(row) > MAX_COLUMNS or cells > MAX_CELLS:
                raise InputError(
                    f"{path}: more than the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
                    f"{MAX_CELLS:,} cells."
                )
            rows.append([cell.strip() for cell in row])
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(rows) + 1}: not valid CSV ({error}). Check its quotation marks."
        ) from error
    return rows


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if strict:  # padding after a closing quote is harmless; an unclosed quote is not
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|[\r\n]|$)', '"', text)
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _regularity(text: str, delimiter: str) -> float:
    """How many of the first rows this delimiter splits to one and the same width.

    Against it count rows in which it cuts quoted text apart, and cells that hold other delimiters.
    """
    try:
        rows = list(_reader(text[:_SAMPLE], delimiter))
    except csv.Error:
        return 0
    alike = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
    torn = sum(any(cell.count('"') % 2 for cell in row) for row in rows)
    cells = [cell for row in rows if len(row) > 1 for cell in row if cell]
    if not cells:
        return 0
    clean = sum(not _DELIMITER.search(cell) for cell in cells) / len(cells)
    return alike / len(rows) * (1 - torn / len(rows)) ** 4 * (0.1 + clean)


def read_rows(path: Path, required: Collection[str]) -> list[Row]:
    """The rows under the first header that has all the required columns, in any letter case."""
    text = read_text(path)
    plain = set(required) <= set(text[:_SAMPLE].partition("\n")[0].split(","))  # as we write them
    return rows_under_header(split_rows(text, path, "," if plain else None), path, required)


def rows_under_header(rows: list[list[str]], path: Path, required: Collection[str]) -> list[Row]:
    for start, row in enumerate(rows[:_HEADER_SEARCH_ROWS], 1):
        header = [cell.lower() for cell in row]
        if not set(required) <= set(header):
            continue
        if twice := [name for name, n in Counter(header).items() if name and n > 1]:
            raise InputError(f"{path}, row {start}: two columns are named '{twice[0]}'.")
        found = []
        for number, cells in enumerate(rows[start:], start + 1):
            if any(cells[len(header) :]):
                raise InputError(
                    f"{path}, row {number}: more cells than the header. Quote text with commas."
                )
            if any(cells) and cells != row:
                found.append(Row(f"{path}, row {number}", dict(zip(header, cells, strict=False))))
        return found
    raise InputError(f"{path}: found no header with the columns {', '.join(required)}.")


def split_list(cell: str) -> tuple[str, ...]:
    """The entries of a cell in one of the project's own tables."""
    return tuple(cell.split("|")) if cell else ()
