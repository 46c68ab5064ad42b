"""Read tables from text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import read_text

MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 2_000_000
_SAMPLE_CHARACTERS = 30_000  # how much of a text is read to guess its delimiter
_DELIMITER = re.compile(r"[\t;|]|(?<!\d),|,(?!\d+\D*$)")  # but not a decimal comma
_DECLARED = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # Excel's own hint
_HEADER_SEARCH_ROWS = 30


@dataclass(frozen=True)
class Row:
    """A row's cells by column name. A column that the table lacks reads as an empty cell."""

    path: Path
    number: int  # counted from 1, as a spreadsheet shows it
    header: Sequence[str]  # the names of the columns, in lower case
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    @property
    def place(self) -> str:
        """The file and the row's number, for messages."""
        return f"{self.path}, row {self.number}"

    def cell(self, column: str) -> str:
        """Return the file and a cell's address, or the row's place if there is no such column."""
        if column not in self.header:
            return self.place
        return f"{self.path}, cell {letters(self.header.index(column))}{self.number}"


def letters(column: int) -> str:
    """Return a spreadsheet's name for a column that is counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def delimiter_of(text: str) -> str:
    """Return the delimiter that the text declares, or else the one that splits it most evenly."""
    if declared := _DECLARED.match(text):
        return declared[1]
    headed = [delimiter for delimiter in "\t;|" if _fits_a_header(text, delimiter)]
    return max(headed or "\t;,|", key=lambda delimiter: _regularity(text, delimiter))


def split_rows(text: str, path: Path, delimiter: str | None = None) -> list[list[str]]:
    """Split text into rows of trimmed cells. Blank rows stay, so that row numbers are right."""
    delimiter = delimiter or delimiter_of(text)
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    rows: list[list[str]] = []
    cell_count = 0
    try:
        for row in _reader(text, delimiter, strict=True):
            cell_count += len(row)
            if len(rows) >= MAX_ROWS or len(row) > MAX_COLUMNS or cell_count > MAX_CELLS:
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


def _fits_a_header(text: str, delimiter: str) -> bool:
    """Whether most rows are as wide as a header with no comma, however many their prose has."""
    try:
        rows = [row for row in _reader(text[:_SAMPLE_CHARACTERS], delimiter) if any(row)]
    except csv.Error:
        return False
    header = next((row for row in rows[:_HEADER_SEARCH_ROWS] if len(row) > 2), None)
    if not header or any("," in cell for cell in header):
        return False
    return 2 * sum(len(row) == len(header) for row in rows) > len(rows)


def _regularity(text: str, delimiter: str) -> float:
    """Score a delimiter by the share of the first rows that it splits to one width.

    The score falls where it cuts quoted text apart, and where cells still hold other delimiters.
    """
    try:
        rows = list(_reader(text[:_SAMPLE_CHARACTERS], delimiter))
    except csv.Error:
        return 0
    cells = [cell for row in rows if len(row) > 1 for cell in row if cell]
    if not cells:
        return 0
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    same_width_share = max(rows_by_width.values()) / len(rows)
    cut_quote_share = sum(any(cell.count('"') % 2 for cell in row) for row in rows) / len(rows)
    clean_cell_share = sum(not _DELIMITER.search(cell) for cell in cells) / len(cells)
    return same_width_share * (1 - cut_quote_share) ** 4 * (0.1 + clean_cell_share)


def read_rows(path: Path, required: Collection[str]) -> list[Row]:
    """Read the rows under the first header that has all the required columns."""
    text = read_text(path)
    # The project's tables begin with a comma-separated header, so their delimiter needs no guess.
    first_line = text[:_SAMPLE_CHARACTERS].partition("\n")[0]
    delimiter = "," if set(required) <= set(first_line.split(",")) else None
    return rows_under_header(split_rows(text, path, delimiter), path, required)


def rows_under_header(rows: list[list[str]], path: Path, required: Collection[str]) -> list[Row]:
    """Return the rows under the first header that has the required columns, in any letter case.

    Blank rows and repeats of the header are left out.
    """
    for header_number, header_cells in enumerate(rows[:_HEADER_SEARCH_ROWS], 1):
        header = [cell.lower() for cell in header_cells]
        if not set(required) <= set(header):
            continue
        if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
            raise InputError(f"{path}, row {header_number}: two columns are named '{repeated[0]}'.")
        body = []
        for number, cells in enumerate(rows[header_number:], header_number + 1):
            place = f"{path}, row {number}"
            if any(cells[len(header) :]):
                raise InputError(f"{place}: more cells than the header. Quote text with commas.")
            if any(cells) and cells != header_cells:
                by_column = dict(zip(header, cells, strict=False))
                body.append(Row(path=path, number=number, header=header, cells=by_column))
        return body
    raise InputError(f"{path}: found no header with the columns {', '.join(required)}.")


def is_known_version(cell: str, newest: int) -> bool:
    """Tell whether a cell of `format_version` is blank, or holds a version from 1 to `newest`.

    A spreadsheet may have turned 1 into 1.0 or 1,0.
    """
    return bool(re.fullmatch(rf"([1-{newest}]([.,]0+)?)?", cell))


def split_list(cell: str) -> tuple[str, ...]:
    """Split a cell that lists several entries, as in `a|b|c`, in one of the project's tables."""
    return tuple(cell.split("|")) if cell else ()
