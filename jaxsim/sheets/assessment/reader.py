"""From a file to a tier for each practice, with an account of how it was read."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from jaxsim.errors import Facts, InputError, listed, quoted
from jaxsim.files.reading import read_bytes
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.sheets.assessment import versions
from jaxsim.sheets.assessment.answers import answers_by_work_item
from jaxsim.sheets.assessment.choice import Reading, choose
from jaxsim.sheets.assessment.frameworks import crosswalks, detection
from jaxsim.sheets.assessment.frameworks.catalogue import CSF, Framework
from jaxsim.sheets.assessment.frameworks.id_parts import with_whole_ids
from jaxsim.sheets.assessment.frameworks.layout import Layout
from jaxsim.sheets.assessment.gathering import Scores
from jaxsim.sheets.assessment.groups import (
    Groups,
    averaging_note,
    groups_in,
    organisations_of,
    which_organisation,
)
from jaxsim.sheets.assessment.ids import category_of, ids_in
from jaxsim.sheets.assessment.legends import searched_rows
from jaxsim.sheets.assessment.record import (
    DIGITS,
    Assessment,
    assumed_note,
    assumed_tier,
    with_answers,
)
from jaxsim.sheets.assessment.remarks import Remarks
from jaxsim.sheets.assessment.rounds import rounds_of
from jaxsim.sheets.assessment.scales import scale_of, states_tiers, strays
from jaxsim.sheets.assessment.scores import Scale, is_score
from jaxsim.sheets.assessment.statuses import is_status
from jaxsim.sheets.tables.cutting import tables_in
from jaxsim.sheets.tables.grids import opened
from jaxsim.sheets.tables.types import Grid, Keys, Table
from jaxsim.sheets.tables.vocabulary import words

MAX_TABLES = 200
MIN_SCORED = 8  # of the 42 core practices
UNSTATED_SCALE = (
    "The assessment states no scale, so its scores are taken as NIST's tiers of 1 to 4."
)
_FUNCTION = re.compile(r"(govern|identify|protect|detect|respond|recover|gv|id|pr|de|rs|rc)( \w+)?")


class _Found(NamedTuple):
    tier: float
    origin: str
    ids: Sequence[str]  # of the file's, on which it rests


def _hint(grids: Sequence[Grid], keys: Keys) -> str:
    """What a file with no scores to read holds instead."""
    rows = [row for grid in grids for row in searched_rows(grid) if any(map(is_score, row))]
    functions = {
        words(cell) for row in rows for cell in row[:3] if _FUNCTION.fullmatch(words(cell))
    }
    hidden = [
        g.name for g in grids if g.hidden and any(keys(c) for r in searched_rows(g) for c in r)
    ]
    if hidden:
        return f"The hidden sheet {quoted(hidden[0])} has IDs, and is read if --sheet names it. "
    if len(functions) >= 3:
        return "It scores whole Functions, which is too coarse: score at least their categories. "
    return "It holds a picture, which cannot be read. " * any(grid.pictures for grid in grids)


def groups_of(tables: Iterable[Table], live: Collection[str]) -> list[Groups]:
    return [groups for table in tables if (groups := groups_in(table, live))]


def _named_groups(tables: Sequence[Table], live: Collection[str], sheet: str) -> list[Table]:
    """Return the rows of the organisation or site that `sheet` names, as tables of their own."""
    named = []
    for groups in groups_of(tables, live):
        for name in groups.lines:
            table = groups.table_of(name)
            rounds = rounds_of(table, live)
            whole = [table.label] if table.grid.hidden else [table.label, name]
            if words(sheet) in map(words, whole):
                named += rounds
            else:
                named += [one for one in rounds if words(one.label) == words(sheet)]
    return named


def _rounds(table: Table, live: Collection[str]) -> list[Table]:
    """A table of several organisations stays whole, since each may have its own dates."""
    groups = groups_in(table, live)
    return [table] if groups and groups.are_organisations else rounds_of(table, live)


def _tables(
    path: Path,
    layout: Layout,
    keys: Keys,
    live: Collection[str],
    sheet: str | None,
    id_column: str | None,
) -> tuple[list[Table], list[str]]:
    """Return the tables and notes on their IDs. Hidden sheets are read only when they are named."""
    grids = layout.grids
    tables = [
        t for grid in grids if sheet or not grid.hidden for t in tables_in(grid, keys, is_status)
    ]
    in_sheet = [t for t in tables if sheet and words(sheet) in (words(t.label), words(t.grid.name))]
    tables = [layout.kept(table) for table in in_sheet or tables]
    whole, notes = with_whole_ids(path, tables, layout.framework, live, id_column)
    tables = [one for table in whole for one in _rounds(table, live)]
    if sheet:
        named = [t for t in tables if words(sheet) in (words(t.label), words(t.grid.name))]
        named = named or _named_groups(whole, live, sheet)
        if not named and words(sheet) not in (words(grid.name) for grid in grids):
            labels = [*(g.name for g in grids), *(t.label for t in tables)]
            names = dict.fromkeys(
                filter(None, [*labels, *organisations_of(groups_of(whole, live))])
            )
            found = listed(map(quoted, names), 30) or "no sheets"
            raise InputError(f"{path}: no sheet {quoted(sheet)}. It has {found}.")
        tables = named
    if not tables:
        raise InputError(
            f"{path}: found no CSF IDs, such as PR.AA-01 or PR.AA, and none of ISO 27001, CIS or "
            f"SP 800-53. {_hint(grids, keys)}Add a column of them, or start from `jaxsim template`."
        )
    if len(tables) > MAX_TABLES:
        raise InputError(f"{path}: more than the limit of {MAX_TABLES} tables. Add --sheet.")
    return tables, [*layout.notes, *notes]


def _how(readings: Sequence[Reading], unused: Sequence[str], scale: Scale) -> list[str]:
    names = dict.fromkeys(quoted(r.table.name(r.best[0].index)) for r in readings)
    where = listed(quoted(r.table.label) for r in readings if r.table.label) or "the only table"
    how = f"Scores come from the column {listed(names)} of {where}, {scale.describe()}."
    return [how] + [f"Tables not used: {listed(map(quoted, unused))}."] * bool(unused)


def _by_practice(
    pack: Pack, read: Scores, other: Framework | None, version: str
) -> dict[str, _Found]:
    if other:
        carried = crosswalks.carried_over(other, read.tiers)
        own = ((p, *carried[p]) for p in pack.practices if p in carried)
        return {p: _Found(tier, listed(ids, 4), ids) for p, tier, ids in own}
    behind = {name: [name] for name in read.tiers}
    if version == "1.1":
        behind = versions.carried_over(pack, read.tiers)
    found = {}
    for p in pack.practices:
        if source := next((name for name in (p, category_of(p)) if name in behind), None):
            origin = "CSF 1.1" if version == "1.1" else "its own" if source == p else source
            tier = fmean(fmean(read.tiers[name]) for name in behind[source])
            found[p] = _Found(tier, origin, behind[source])
    return found


def _crossing(other: Framework | None, version: str, assumed: Sequence[str]) -> list[str]:
    if not other:
        old = "The IDs are those of CSF 1.1, and went through NIST's crosswalk to 2.0."
        return [old] * (version == "1.1")
    reached = {p for own in crosswalks.links_of(other).values() for p in own.practices}
    beyond = [p for p in assumed if p not in reached]
    return [
        f"The IDs are those of {other.title}. They went to CSF practices through NIST's pairs, "
        "which a model-labelled table completes."
        + f" The crosswalk leads no control to {listed(beyond, 50)}."
        * bool(beyond)
    ]


@dataclass(frozen=True, kw_only=True)
class Source:
    """A file that is parsed and cut into tables, from which assessments can then be read."""

    path: Path
    pack: Pack
    layout: Layout
    live: Collection[str]  # the IDs of its framework
    tables: list[Table]
    notes: list[str]  # on its IDs
    remarks: Remarks
    is_narrowed: bool  # to the tables that a `sheet` names


def source_of(
    path: Path, pack: Pack, sheet: str | None, framework: str | None, id_column: str | None
) -> Source:
    layout = detection.detected(path, opened(path, read_bytes(path)), framework, sheet, id_column)
    other = layout.framework
    keys, live = (other.ids_in, other.known) if other else (ids_in, frozenset(pack.framework.live))
    tables, notes = _tables(path, layout, keys, live, sheet, id_column)
    return Source(
        path=path,
        pack=pack,
        layout=layout,
        live=live,
        tables=tables,
        notes=notes,
        remarks=Remarks(layout.grids, keys),
        is_narrowed=bool(sheet),
    )


def organisations_in(
    path: Path, pack: Pack, *, framework: str | None = None, id_column: str | None = None
) -> list[str]:
    """Return the organisations that a file scores, if it has several. Each name is a `sheet`."""
    source = source_of(path, pack, None, framework, id_column)
    return organisations_of(groups_of(source.tables, source.live))


def checked_scale(
    scale: str | tuple[float, float] | None,
    mapping: str | Mapping[str, float | None] | None,
    csf_version: str | None,
) -> Scale:
    """Return the scale that the user gave, and refuse a version of the CSF that does not exist."""
    if csf_version not in (None, *versions.VERSIONS):
        raise InputError(f"unknown CSF version {quoted(csf_version)}. Use 1.1 or 2.0.")
    return Scale.of(scale, mapping)


def assessment_from(
    path: Path,
    pack: Pack,
    *,
    scale: str | tuple[float, float] | None = None,
    mapping: str | Mapping[str, float | None] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    csf_version: str | None = None,
    framework: str | None = None,
    id_column: str | None = None,
) -> Assessment:
    given = checked_scale(scale, mapping, csf_version)
    source = source_of(path, pack, sheet, framework, id_column)
    return assessment_in(source, given, column, csf_version)


def assessment_in(
    source: Source, given: Scale, column: str | None, csf_version: str | None
) -> Assessment:
    """Read the one assessment that the source's tables hold."""
    path, pack, layout, live = source.path, source.pack, source.layout, source.live
    other, grids, keys = layout.framework, layout.grids, source.remarks.keys
    core = other.known if other else pack.core_practices
    readings, unused = choose(path, source.tables, column, live, core, lambda: _hint(grids, keys))
    groups = groups_of((reading.table for reading in readings), live)
    if organisations := organisations_of(groups, in_full=source.is_narrowed):
        raise which_organisation(path, organisations)
    rows = [row for own in readings for row in own.rows]
    if other:
        version, known = "2.0", {name for row in rows for name in row.ids if other.has(name)}
    else:
        version = csf_version or versions.detect(pack, rows, path)
        known = versions.known_ids(pack, version)
    measure = scale_of(given, readings, source.remarks, known, str(path))
    old = {*pack.framework.withdrawn, *pack.crosswalk} if version == "2.0" else ()
    read = Scores(path, readings, measure, known, old, strays(readings))
    for reading in readings:
        read.add(reading)

    found, notes = _by_practice(pack, read, other, version), _how(readings, unused, measure)
    if (count := len(found.keys() & pack.core_practices)) < MIN_SCORED:
        raise InputError(
            f"{path}: it scores only {count} of the {len(pack.core_practices)} core "
            f"practices, and {MIN_SCORED} are needed. {_hint(grids, keys)}Score more (see "
            "`jaxsim template`), or check --column and --sheet. "
            + " ".join([notes[0], *read.left_out, *read.warnings]),
            Facts("too few scores"),
        )
    warnings = [*layout.warnings, *read.warnings] + [UNSTATED_SCALE] * (
        measure.is_assumed and not states_tiers(readings)
    )
    notes += source.notes + read.left_out + warnings
    notes += dict.fromkeys(map(averaging_note, groups))
    if several := [name for name, tiers in read.tiers.items() if len(tiers) > 1]:
        notes.append(f"Several rows were averaged for {listed(several, 4)}.")
    assumed = tuple(p for p in pack.practices if p not in found)
    notes += _crossing(other, version, assumed) + [assumed_note(assumed)] * bool(assumed)
    scored = {p: own.tier for p, own in found.items()}
    every = {p: found[p][:2] if p in found else assumed_tier(p, scored) for p in pack.practices}
    cells = {p: [c for name in own.ids for c in read.cells[name]] for p, own in found.items()}
    assessment = Assessment(
        tiers={p: round(tier, DIGITS) for p, (tier, _) in every.items()},
        assumed=assumed,
        source=path.name,
        csf_version=version,
        origins={p: origin for p, (_, origin) in every.items()},
        notes=tuple(notes),
        warnings=tuple(warnings),
        cells={p: tuple(dict.fromkeys(own)) for p, own in cells.items()},
        unused=tuple(sorted(read.tiers.keys() - {n for own in found.values() for n in own.ids})),
        framework=other.name if other else CSF,
        own_controls=crosswalks.by_work_item(other, read.tiers) if other else {},
    )
    answers = answers_by_work_item(other, readings, read.tiers) if other else {}
    return with_answers(assessment, answers)
