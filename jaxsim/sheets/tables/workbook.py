"""Spreadsheets as grids of text cells. A merged cell's value fills all of its range."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.delimited import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from jaxsim.sheets.archives import ZIP_MAGIC, open_archive
from jaxsim.sheets.tables import workbook_process
from jaxsim.sheets.tables.types import Grid

TIME_OUT = 30  # seconds
_PICTURE = re.compile(rb"xl/media/\w|Pictures/\w")  # among the names in the archive


def read_workbook(data: bytes, path: Path) -> list[Grid]:
    if data.startswith(ZIP_MAGIC):
        open_archive(data, path)
    command = [sys.executable, "-P", workbook_process.__file__, str(MAX_CELLS)]
    too_large = InputError(
        f"{path}: more than the limit of {MAX_CELLS:,} cells, {MAX_ROWS:,} rows "
        f"or {MAX_COLUMNS:,} columns. Clear stray cells far from the table, or save it as CSV."
    )
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=TIME_OUT)
    except subprocess.TimeoutExpired as error:
        raise too_large from error
    cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    refused = b"memory allocation" in done.stderr or "limit exceeded" in cause
    if refused or done.returncode == workbook_process.TOO_LARGE:
        raise too_large
    if done.returncode:
        raise InputError(
            f"{path}: not a spreadsheet that can be read ({cause.rpartition('Error: ')[2][:100]}). "
            "Save it again as XLSX, ODS or CSV, with no password and within the limit of "
            f"{MAX_CELLS:,} cells."
        )
    sheets = [Grid(**sheet) for sheet in json.loads(done.stdout)]
    if not any(any(row) for sheet in sheets for row in sheet.rows):
        if _PICTURE.search(data):
            raise InputError(f"{path}: it holds a picture and no cells. Give the table behind it.")
        raise InputError(f"{path}: the workbook is empty. Fill it in, and save it again.")
    if any(len(s.rows) > MAX_ROWS or len(s.rows[0]) > MAX_COLUMNS for s in sheets):
        raise too_large
    return [replace(sheet, pictures=bool(_PICTURE.search(data))) for sheet in sheets]
