"""A program that turns the workbook on standard input into JSON on standard output.

A spreadsheet of a few hundred bytes can ask its reader for gigabytes, and the reader's native code
then aborts. So it runs in a process of its own, with a cap on memory. Its one argument is the
limit on cells.
"""

import contextlib
import io
import json
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

MAX_MEMORY = 768 << 20
TOO_LARGE = 3
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Range = tuple[tuple[int, int], tuple[int, int]]


def _spans(table: ElementTree.Element) -> Iterator[Range]:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            rows, columns = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if rows * columns > 1:
                yield (top, left), (top + rows - 1, left + columns - 1)
            left += count(cell, "columns-repeated")
        top += count(row, "rows-repeated")


def _ods_merges(data: bytes) -> dict[str | None, list[Range]]:
    """Calamine reports merged cells only for Excel's formats."""
    with contextlib.suppress(zipfile.BadZipFile, KeyError):
        content = zipfile.ZipFile(io.BytesIO(data)).read("content.xml")
        if b"-spanned" in content:
            tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
            return {table.get(f"{_TABLE}name"): list(_spans(table)) for table in tables}
    return {}


def _excel_merges(sheet: Any) -> list[Range] | None:
    """For other formats, Calamine returns None or raises an error, depending on its version."""
    from python_calamine import CalamineError

    try:
        return sheet.merged_cell_ranges
    except CalamineError:
        return None


def _repacked(data: bytes) -> io.BytesIO:
    """Calamine refuses some oddities of a ZIP file that spreadsheet programs accept."""
    source, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            target.writestr(name, source.read(name))
    packed.seek(0)
    return packed


def _error_cells(sheet: bytes) -> Iterator[tuple[int, int, str]]:
    for cell in ElementTree.fromstring(sheet).iterfind(".//{*}c[@t='e']"):
        if at := re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", "")):
            column = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(at[1])))
            yield int(at[2]) - 1, column - 1, cell.findtext("{*}v") or "#ERROR!"


def _xlsx_errors(data: bytes) -> dict[str | None, list[tuple[int, int, str]]]:
    """Calamine gives a cell such as #DIV/0! as a blank."""
    found = {}
    with contextlib.suppress(zipfile.BadZipFile, KeyError):
        read = zipfile.ZipFile(io.BytesIO(data)).read
        links = ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next((v for name, v in sheet.items() if name.endswith("}id")), None)
            content = read(posixpath.join("/xl", parts[link]).lstrip("/"))
            if re.search(rb"""\st=["']e["']""", content):
                found[sheet.get("name")] = list(_error_cells(content))
    return found


def _text(value: object) -> str:
    """A fourth decimal keeps a number from ever being read as thousands."""
    if not isinstance(value, float):
        return str(value).strip()
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.12g}")


def _sheets(data: bytes, most_cells: int) -> Iterator[dict[str, Any]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        if not zipfile.is_zipfile(io.BytesIO(data)):
            raise
        book = CalamineWorkbook.from_filelike(_repacked(data))
    merges, errors, cells = _ods_merges(data), _xlsx_errors(data), 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        bottom, right = sheet.end
        if (cells := cells + (bottom + 1) * (right + 1)) > most_cells:
            raise MemoryError
        rows = [[_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        for row_at, column_at, error in errors.get(about.name, ()):
            if row_at < len(rows) and column_at < len(rows[row_at]):
                rows[row_at][column_at] = error
        filled = 0
        for (top, left), end in _excel_merges(sheet) or merges.get(about.name) or ():
            width = min(end[1], right) + 1 - left
            for row in rows[top : end[0] + 1] if width > 0 else ():
                row[left : left + width] = [rows[top][left]] * width
                if (filled := filled + width) > most_cells:
                    raise MemoryError
        yield {
            "name": about.name,
            "rows": rows,
            "hidden": about.visible != SheetVisibleEnum.Visible,
        }


def main() -> int:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    try:
        sys.stdout.write(json.dumps(list(_sheets(sys.stdin.buffer.read(), int(sys.argv[1])))))
    except MemoryError:
        return TOO_LARGE
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
