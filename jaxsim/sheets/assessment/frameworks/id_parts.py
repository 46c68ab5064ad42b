"""Leave a table with one column of whole IDs: join their parts, and set references aside."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sheets.assessment.frameworks import id_choice
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, CSF, ISO, Framework
from jaxsim.sheets.assessment.frameworks.id_choice import IdColumn
from jaxsim.sheets.assessment.frameworks.numbers import bare_number, fits
from jaxsim.sheets.assessment.rows import SAMPLE
from jaxsim.sheets.assessment.scores import is_unscored
from jaxsim.sheets.tables.types import Line, Table
from jaxsim.sheets.tables.vocabulary import meanings

# A spreadsheet turns `(1)` into -1.
_NUMBERS = re.compile(r"(?:[^\W\d]{1,11}\.? ?)?(?:[-(\[ ]*\d{1,2}(?:\.0)?(?!\d)[)\],;& ]*+)+")
_BRACKETED = re.compile(r"\(\d{1,2}\)")
_HIGHEST_LEVEL = 5  # of the usual scales
_OF_SCORES = {"score", "current", "target", "gap", "status", "other", "previous"}


def _with_cell(line: Line, column: int, text: str) -> Line:
    cells = [*line.cells, *[""] * (column + 1 - len(line.cells))]
    return replace(line, cells=[*cells[:column], text, *cells[column + 1 :]])


def _without(table: Table, columns: Collection[int]) -> Table:
    return replace(table, header={c: text for c, text in table.header.items() if c not in columns})


def _numbers_in(cell: str) -> list[int]:
    numbers = re.findall(r"\d+", cell) if _NUMBERS.fullmatch(cell) else []
    return [int(number) for number in numbers if int(number)]


def _tells_rows_apart(ids: IdColumn, column: int) -> bool:
    """Whether the IDs repeat, and never with the same cell in this column."""
    pairs = [(ids.ids[x.number], x[column]) for x in ids.table.lines if x.number in ids.ids]
    return len(ids.distinct) < len(pairs) == len(set(pairs))


def _enhancement_column(path: Path, ids: IdColumn) -> int | None:
    table = ids.table
    for c, heading in table.header.items():
        said, cells = meanings(heading), [line[c] for line in table.lines]
        numbered = [cell for cell in cells if _numbers_in(cell)]
        filled = [cell for cell in cells if not is_unscored(cell) and cell != "0"]
        if c == ids.index or said & _OF_SCORES or not numbered or "quantity of" in said:
            continue
        is_beside = c == ids.index + 1 and len(numbered) == len(filled)
        if "enhancement" in said and (
            is_beside or _tells_rows_apart(ids, c) or said <= {"enhancement", "key"}
        ):
            return c
        if "part" in said or not is_beside:
            continue
        if all(map(_BRACKETED.match, numbered)):
            return c
        has_more = any(k > c and text for k, text in table.header.items())
        if has_more and len(filled) < len(cells) and _tells_rows_apart(ids, c):
            raise InputError(
                f"{path}: the numbers in {quoted(table.name(c))} may be enhancements or parts of "
                "the controls beside them. Head that column Enhancement or Part."
            )
    return None


def _with_enhancements(path: Path, ids: IdColumn, framework: Framework) -> Table:
    """A row that gives only an enhancement belongs to the control above it."""
    table, column = ids.table, _enhancement_column(path, ids)
    lines, control = [], ""
    # Where each control has one row, a list of enhancements is scored together with it.
    are_added = (
        column is not None
        and len(ids.distinct) == len(ids.ids)
        and any(len(_numbers_in(line[column])) > 1 for line in table.lines)
    )
    for line in table.lines:
        cell, named = line[ids.index], ids.ids.get(line.number, ())
        if rest := framework.left_over(cell):
            raise InputError(
                f"{path}, cell {table.address(line, ids.index)}: {quoted(rest.strip())} in "
                f"{quoted(cell)} may be an enhancement or another control. Write each ID in full, "
                "as in IA-2(1), IA-5."
            )
        control = named[-1].partition("(")[0] if named else control
        numbers = (
            [] if column is None or (cell and named != (control,)) else _numbers_in(line[column])
        )
        if control and numbers:
            joined = [*named * are_added, *(f"{control}({n})" for n in numbers)]
            line = _with_cell(line, ids.index, ", ".join(joined))
        elif control and _BRACKETED.match(cell):
            line = _with_cell(line, ids.index, control + cell)
        lines.append(line)
    return _without(replace(table, lines=lines), [] if column is None else [column])


def _with_subcategories(ids: IdColumn) -> Table:
    """Join a category such as PR.AA to the number of its subcategory in the next column."""
    table, column = ids.table, ids.index + 1
    said = meanings(table.header.get(column, ""))
    if not (ids.holds_categories and "subcategory" in said and _tells_rows_apart(ids, column)):
        return table
    lines = [
        _with_cell(line, ids.index, f"{ids.ids[line.number][0]}-{line[column]}")
        if line.number in ids.ids and line[column].isdecimal()
        else line
        for line in table.lines
    ]
    return table if lines == table.lines else _without(replace(table, lines=lines), [column])


def _merged(ids: IdColumn, columns: Sequence[IdColumn]) -> tuple[IdColumn, list[IdColumn]]:
    """Join a column of controls and one of their enhancements, as `IA-2` beside `IA-2(1)`."""
    lines, joined = ids.table.lines, []
    for other in columns:
        is_apart = not other.ids.keys() & ids.ids.keys()
        is_finer = id_choice.is_coarser(ids, other)
        if is_finer or id_choice.is_coarser(other, ids) or (is_apart and other.is_plainly_headed):
            taken = other.ids.keys() if is_finer else other.ids.keys() - ids.ids.keys()
            lines = [
                _with_cell(x, ids.index, x[other.index]) if x.number in taken else x for x in lines
            ]
            joined.append(other)
    table = replace(ids.table, lines=lines)
    named = {line.number: table.keys(line[ids.index]) for line in lines}
    return replace(ids, table=table, ids={n: x for n, x in named.items() if x}), joined


def _holds_numbered_references(table: Table, column: int) -> bool:
    """Whether a column cites IDs such as 8.2, which would pass for scores."""
    heading, cells = table.header[column], {line[column] for line in table.lines[:SAMPLE]} - {""}
    numbers = [number for number in map(bare_number, cells) if number]
    if not numbers or meanings(heading) & _OF_SCORES:
        return False
    is_headed = id_choice.cites(heading) or "key" in meanings(heading)
    if is_headed and max(numbers)[0] > _HIGHEST_LEVEL and not any(map(str.isdecimal, cells)):
        return True
    all_fit = any(all(fits(framework, n) for n in numbers) for framework in (ISO, CIS))
    return all_fit and len(numbers) == len(cells) and any(max(n) > 10 for n in numbers)


def _is_mostly_ids(column: IdColumn) -> bool:
    return 2 * len(column.ids) > sum(bool(line[column.index]) for line in column.table.lines)


def _with_one_id_column(
    path: Path, ids: IdColumn, columns: Sequence[IdColumn], framework: Framework | None
) -> tuple[Table, list[str]]:
    """Return the table without its other columns of IDs, and the names of the references."""
    others = [c for c in columns if c is not ids and _is_mostly_ids(c)]
    if framework:
        ids, joined = _merged(ids, [c for c in others if not c.is_reference])
        table = (
            _with_enhancements(path, ids, framework) if framework.has_enhancements else ids.table
        )
        references = [c.name for c in others if c not in joined]
    else:  # categories and a few practices may have rows of their own
        others = [
            c
            for c in others
            if c.is_reference or (not c.holds_categories and 2 * len(c.ids) > len(ids.ids))
        ]
        references = [c.name for c in others if not id_choice.is_coarser(c, ids)]
        table = _with_subcategories(ids)
    numbered = [c for c in table.header if c != ids.index and _holds_numbered_references(table, c)]
    return _without(table, [*(column.index for column in others), *numbered]), references


def with_whole_ids(
    path: Path,
    tables: Sequence[Table],
    framework: Framework | None,
    live: Collection[str],
    id_column: str | None,
) -> tuple[list[Table], list[str]]:
    """Return the tables, each with one column of controls or practices, and notes on the others."""
    kind = framework.name if framework else CSF
    pools = id_choice.pooled(tables)
    columns_of = {pool: id_choice.columns_with(pool, kind, pool.keys) for pool in pools}
    largest = max((len(c.distinct) for columns in columns_of.values() for c in columns), default=0)
    every = [column for columns in columns_of.values() for column in columns]
    if id_column and every and not id_choice.named_column(every, id_column):
        raise id_choice.no_such_column(path, every, id_column)
    settled: dict[Table, Table] = {}
    references: list[str] = []
    borrowed = []
    for pool, columns in columns_of.items():
        if not columns:
            continue
        named = id_choice.named_column(columns, id_column) if id_column else None
        ids, *rivals = [named] if named else id_choice.contenders(columns, live=live)
        if rivals and 2 * len(ids.distinct) > largest and id_choice.scored_lines(pool, columns):
            raise id_choice.which_column(path, [ids, *rivals])
        table, cited = _with_one_id_column(path, ids, columns, framework)
        header = table.header
        references += cited
        if ids.is_reference:
            borrowed.append(ids.name)
        lines = {line.number: line for line in table.lines}
        for part in (part for part in pools[pool] if any(c.within(part).ids for c in columns)):
            settled[part] = replace(
                part, header=header, lines=[lines[x.number] for x in part.lines]
            )
    names = listed(map(quoted, dict.fromkeys(references)))
    in_order = [settled[table] for table in tables if table in settled]
    notes = [f"The IDs in {names} are references, and got no scores."] * bool(names)
    notes += [
        f"The IDs come from {quoted(name)}, so each row's score goes to the IDs that it cites."
        for name in dict.fromkeys(borrowed)
    ]
    return in_order, notes
