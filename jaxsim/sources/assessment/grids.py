"""Every format of assessment as sheets of text cells."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError
from jaxsim.sources.archives import OLE_MAGIC, ZIP_MAGIC
from jaxsim.sources.assessment.ids import ids_in
from jaxsim.sources.delimited import MAX_COLUMNS, MAX_ROWS, split_rows
from jaxsim.sources.files import check_version, decode, parse_json, read_bytes
from jaxsim.sources.workbook import Sheet, read_workbook
from jaxsim.sources.workbook_process import MAX_CELLS

FORMAT_VERSION = 1  # of the JSON that `jaxsim assess` writes

_Record = dict[str, str]


def read_sheets(path: Path) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith((ZIP_MAGIC, OLE_MAGIC)):
        return read_workbook(data, path)
    if data.startswith(b"%PDF"):
        raise InputError(f"{path}: a PDF has no cells to read. Give the spreadsheet behind it.")
    text = decode(data, path)
    if path.suffix.lower() == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        return _json_sheets(parse_json(text, path), path)
    return [Sheet("", split_rows(text, path))]


def _cell(value: object) -> str:
    return "" if value is None else str(value).strip()


def _fields(record: dict[str, Any], prefix: str = "") -> _Record:
    found: _Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and not ids_in(key):
            found |= _fields(value, f"{prefix}{key} ")
        elif not isinstance(value, list | dict) and not ids_in(key):
            found[prefix + key] = _cell(value)
    return found


def _records(value: Any, section: str) -> Iterator[tuple[str, _Record]]:
    """Objects that hold an ID or are keyed by one, each under the keys that lead to it."""
    if isinstance(value, list):
        for item in value:
            yield from _records(item, section)
    if not isinstance(value, dict):
        return
    if any(isinstance(v, str) and ids_in(v) for v in value.values()):
        yield section, _fields(value)
    for key, inner in value.items():
        if not ids_in(key):
            yield from _records(inner, f"{section} {key}".strip())
        elif isinstance(inner, dict):
            yield section, {**_fields(inner), "id": key}
            yield from _records(
                {k: v for k, v in inner.items() if not isinstance(v, str) or ids_in(k)}, section
            )
        else:
            for item in inner if isinstance(inner, list) else [inner]:
                if isinstance(item, dict):
                    yield section, {"id": key, **_fields(item)}
                else:
                    yield section, {"id": key, "score": _cell(item)}


def _json_sheets(content: Any, path: Path) -> list[Sheet]:
    if isinstance(content, dict) and "format_version" in content and "tiers" in content:
        check_version(content, FORMAT_VERSION, path, "an assessment")
        content = content["tiers"]
    if isinstance(content, list) and all(isinstance(row, list) for row in content):
        _check_size(len(content), max(map(len, content), default=0), path)
        return [Sheet("", [list(map(_cell, row)) for row in content])]
    lists = [content, *content.values()] if isinstance(content, dict) else [content]
    _check_size(max((len(x) for x in lists if isinstance(x, list | dict)), default=0), 1, path)
    sections: dict[str, list[_Record]] = {}
    for count, (section, record) in enumerate(_records(content, ""), 1):
        _check_size(count, len(record), path)
        sections.setdefault(section, []).append(record)
    sheets = []
    for name, records in sections.items():
        header = list(dict.fromkeys(key for record in records for key in record))
        _check_size(len(records), len(header), path)
        sheets.append(Sheet(name, [header, *([r.get(key, "") for key in header] for r in records)]))
    return sheets


def _check_size(rows: int, columns: int, path: Path) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{path}: more than the limit of {MAX_ROWS:,} records, {MAX_COLUMNS:,} fields or "
            f"{MAX_CELLS:,} values."
        )
