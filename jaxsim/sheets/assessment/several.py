"""Read every organisation that a file scores, while parsing the file only once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from jaxsim.errors import InputError
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.limits import MAX_ORGANISATIONS
from jaxsim.sheets.assessment.reader import (
    Source,
    assessment_from,
    assessment_in,
    checked_scale,
    groups_of,
    source_of,
)
from jaxsim.sheets.assessment.record import Assessment
from jaxsim.sheets.assessment.rounds import rounds_of
from jaxsim.sheets.tables.types import Table
from jaxsim.sheets.tables.vocabulary import words


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The keywords of `assessment_from`, as they apply to each of many files."""

    scale: str | tuple[float, float] | None = None
    mapping: str | Mapping[str, float | None] | None = None
    column: str | None = None
    sheet: str | None = None
    csf_version: str | None = None
    framework: str | None = None
    id_column: str | None = None


class Part(NamedTuple):
    """One organisation of a file."""

    name: str | None  # None if the file has no others
    sheet: str | None  # with which `assessment_from` reads just this organisation
    tables: Sequence[Table]
    outcome: Assessment | InputError


def _attempt(source: Source, options: ReadingOptions) -> Assessment | InputError:
    given = checked_scale(options.scale, options.mapping, options.csf_version)
    try:
        return assessment_in(source, given, options.column, options.csf_version)
    except InputError as error:
        return error


def _afresh(source: Source, options: ReadingOptions) -> Assessment | InputError:
    try:
        return assessment_from(source.path, source.pack, **vars(options))
    except InputError as error:
        return error


def parts_of(path: Path, pack: Pack, options: ReadingOptions) -> Iterator[Part]:
    """Yield each organisation with its assessment, or with the reason why it cannot be read.

    An `InputError` is raised only for what is wrong with the file as a whole.
    """
    source = source_of(path, pack, options.sheet, options.framework, options.id_column)
    grouped = [g for g in groups_of(source.tables, source.live) if g.are_organisations]
    if len(grouped) < len(source.tables):  # a list of suppliers may lie beside one's own scores
        outcome = _attempt(source, options)
        if not grouped or isinstance(outcome, Assessment):
            yield Part(None, options.sheet, source.tables, outcome)
            return
    named: dict[str, list[tuple[str, Table]]] = {}
    for groups in grouped:
        for name in groups.lines:
            named.setdefault(words(name), []).append((name, groups.table_of(name)))
    if len(named) > MAX_ORGANISATIONS:
        raise InputError(f"{path}: more than the limit of {MAX_ORGANISATIONS:,} organisations.")
    labels = {words(label) for table in source.tables for label in (table.label, table.grid.name)}
    for entries in named.values():
        name, first_table = entries[0]
        sheet = first_table.label if options.sheet and len(entries) == 1 else name
        tables = [one for _, table in entries for one in rounds_of(table, source.live)]
        if words(sheet) in labels:  # a table has that name too, and `sheet` means the table first
            outcome = _afresh(source, replace(options, sheet=sheet))
        else:
            outcome = _attempt(replace(source, tables=tables, is_narrowed=True), options)
        yield Part(name, sheet, tables, outcome)
