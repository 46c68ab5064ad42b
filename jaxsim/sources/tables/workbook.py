"""Spreadsheets as grids of text cells. A merged cell's value fills all of its range."""

import json
import subprocess
import sys
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.sources.archives import ZIP_MAGIC, open_archive
from jaxsim.sources.delimited import MAX_COLUMNS, MAX_ROWS
from jaxsim.sources.tables import workbook_process
from jaxsim.sources.tables.types import Grid

TIME_OUT = 30  # seconds


def read_workbook(data: bytes, path: Path) -> list[Grid]:
    if data.startswith(ZIP_MAGIC):
        open_archive(data, path)
    command = [sys.executable, "-P", workbook_process.__file__]
    too_large = InputError(
        f"{path}: more than the limit of {workbook_process.MAX_CELLS:,} cells, {MAX_ROWS:,} rows "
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
            f"{workbook_process.MAX_CELLS:,} cells."
        )
    sheets = [Grid(**sheet) for sheet in json.loads(done.stdout)]
    if any(len(s.rows) > MAX_ROWS or len(s.rows[0]) > MAX_COLUMNS for s in sheets):
        raise too_large
    return sheets
