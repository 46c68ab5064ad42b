"""Sheets that score the 18 whole CIS controls, or give a safeguard's numbers in two columns."""

from collections.abc import Sequence
from pathlib import Path

from jaxsim.sheets.assessment.frameworks import numbers, refusals, standards
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, SAFEGUARDS, Framework
from jaxsim.sheets.assessment.frameworks.id_choice import IdColumn, columns_with
from jaxsim.sheets.assessment.frameworks.layout import BARE, LEAST_IDS, Entry, Layout, rewritten
from jaxsim.sheets.tables.types import Grid, Table
from jaxsim.sheets.tables.vocabulary import meanings

_CONTROLS_OF_V7 = 20


def whole_ids(cell: str) -> tuple[str, ...]:
    match = numbers.whole_number(cell)
    if not match or (match["word"] and "whole control" not in meanings(match["word"])):
        return ()
    return (str(int(match["number"])),)


def _numbers_whole_controls(column: IdColumn) -> bool:
    """Whether it holds the numbers of controls, and not those of rows or scores."""
    controls = {int(ids[0]) for ids in column.distinct}
    if len(controls) < LEAST_IDS or not controls <= set(range(1, _CONTROLS_OF_V7 + 1)):
        return False
    cells = [line[column.index] for line in column.table.lines if line.number in column.ids]
    said = meanings(column.heading)
    is_marked = not any(cell[0].isdecimal() for cell in cells) or CIS.name in standards.ours_in(
        column.heading
    )
    is_complete = len(controls) == max(controls) == len(SAFEGUARDS)
    is_about_controls = is_marked or "whole control" in said or is_complete
    return is_about_controls and not said & {"score", "current", "target", "gap"}


def _safeguards_beside(entries: Sequence[Entry]) -> dict[Entry, str]:
    """Return the safeguards of repeated controls, if the next column has their second numbers."""
    beside = {entry: entry.line[entry.column.index + 1] for entry in entries}
    ids = {e: CIS.form.format(e.number[0], cell) for e, cell in beside.items() if cell.isdecimal()}
    heading = entries[0].column.table.header.get(entries[0].column.index + 1, "")
    is_apart = len({entry.number for entry in entries}) < len(ids) == len(set(ids.values()))
    return ids if is_apart and not meanings(heading) & {"score", "current", "status"} else {}


def layout_of(
    path: Path, grids: Sequence[Grid], tables: Sequence[Table], given: Framework | None
) -> Layout | None:
    """Return the layout of a file that scores whole CIS controls, spelled as their safeguards."""
    every = (column for table in tables for column in columns_with(table, BARE, whole_ids))
    by_heading = sorted(
        filter(_numbers_whole_controls, every),
        key=lambda c: ("whole control" in meanings(c.heading), -c.index),
    )
    columns = list(
        {column.table: column for column in by_heading if not column.is_reference}.values()
    )
    if not columns or given not in (None, CIS):
        return None
    entries = [
        Entry(column, line, (int(column.ids[line.number][0]), 0), is_bare=True)
        for column in columns
        for line in column.table.lines
        if line.number in column.ids
    ]
    texts = [
        *standards.texts_about(path, grids, columns[0].table, columns[0].index),
        entries[0].text,
    ]
    highest = max(entry.number[0] for entry in entries)
    if not given:
        is_named = bool(standards.nearest_ours(texts, {CIS.name}))
        if rival := standards.rival_of(CIS.name, texts, is_prefixed=False):
            raise refusals.names_another(
                path, rival, [CIS] * (is_named and highest <= len(SAFEGUARDS))
            )
        if is_named and highest > len(SAFEGUARDS):
            raise refusals.misfits(path, [f"control {highest}"], [CIS])
        if not is_named and highest == len(SAFEGUARDS):
            raise refusals.unnamed_controls(path)
        if not is_named:
            return None
    if safeguards := _safeguards_beside(entries):
        return Layout(CIS, rewritten(grids, safeguards))
    counts = dict(enumerate(SAFEGUARDS, 1))
    spelled = {
        e: "CIS {0}.1 to {0}.{1}".format(e.number[0], counts.get(e.number[0], 1)) for e in entries
    }
    note = "The file scores whole controls, so each safeguard has the score of its control."
    return Layout(CIS, rewritten(grids, spelled), notes=(note,))
