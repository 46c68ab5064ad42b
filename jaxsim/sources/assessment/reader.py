"""From a file to a tier for each practice, with an account of how it was read."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from statistics import fmean
from typing import Any

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sources.assessment import versions
from jaxsim.sources.assessment.choice import Reading, choose
from jaxsim.sources.assessment.ids import category_of, ids_in
from jaxsim.sources.assessment.legends import legends_in
from jaxsim.sources.assessment.rows import Row
from jaxsim.sources.assessment.scales import scale_of
from jaxsim.sources.assessment.scores import (
    TIERS,
    Scale,
    is_error,
    is_score,
    is_unscored,
    number_in,
)
from jaxsim.sources.pack import Pack
from jaxsim.sources.tables.cutting import tables_in
from jaxsim.sources.tables.grids import read_grids
from jaxsim.sources.tables.trees import FORMAT_VERSION
from jaxsim.sources.tables.types import Candidate, Grid, Question, Table
from jaxsim.sources.tables.vocabulary import words

MAX_TABLES = 200
MIN_SCORED = 8  # of the 42 practices
_DIGITS = 9  # so that a tier does not depend on the arithmetic that led to it


@dataclass(frozen=True)
class Assessment:
    tiers: dict[str, float]  # from 1 to 4, for every practice
    assumed: tuple[str, ...] = ()
    source: str = "your tiers"
    csf_version: str = "2.0"
    origins: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # those of the notes that cast doubt on the file
    cells: dict[str, tuple[str, ...]] = field(default_factory=dict)  # behind each tier

    def __post_init__(self) -> None:
        for practice, tier in self.tiers.items():
            if not (isinstance(tier, Real) and TIERS[0] <= float(tier) <= TIERS[1]):
                raise InputError(f"{quoted(practice)} is {quoted(tier)}. Tiers run from 1 to 4.")

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **vars(self)}


def _tables(path: Path, grids: Sequence[Grid], sheet: str | None) -> list[Table]:
    """Hidden sheets are read only when they are named."""
    tables = [t for grid in grids if sheet or not grid.hidden for t in tables_in(grid, ids_in)]
    if sheet:
        named = [t for t in tables if words(sheet) in (words(t.label), words(t.grid.name))]
        if not named and words(sheet) not in (words(grid.name) for grid in grids):
            names = dict.fromkeys(
                filter(None, [*(g.name for g in grids), *(t.label for t in tables)])
            )
            found = listed(map(quoted, names), 30) or "no sheets"
            raise InputError(f"{path}: no sheet {quoted(sheet)}. It has {found}.")
        tables = named
    if not tables:
        raise InputError(
            f"{path}: found no CSF IDs, such as PR.AA-01 or PR.AA. Add a column of them, or start "
            "from `jaxsim template`."
        )
    if len(tables) > MAX_TABLES:
        raise InputError(f"{path}: more than the limit of {MAX_TABLES} tables. Add --sheet.")
    return tables


@dataclass
class _Scores:
    path: Path
    scale: Scale
    known: Collection[str]
    old: Collection[str]
    tiers: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    cells: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    passed: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)

    def _why_passed(self, row: Row) -> str | None:
        ids = [name for name in row.ids if name in self.known]
        if row.withdrawn or (not ids and any(name in self.old for name in row.ids)):
            return "as withdrawn"
        if row.target or not row.in_scope:
            return "as targets" if row.target else "as out of scope"
        return None if ids else "for an unknown ID"

    def _tier(self, reading: Reading, row: Row) -> float | None:
        table, column = reading.table, reading.best[0]
        cell = row.line[column.index]
        try:
            return self.scale.tier(cell)
        except ValueError as error:
            seen = tuple(sorted(set(column.values)))
            message = (
                f"{self.path}, cell {table.address(row.line, column.index)}, "
                f"{quoted(table.name(column.index))}: {quoted(cell)} {error}. "
                f"The column holds {listed(map(quoted, seen), 12)}."
            )
            if number_in(cell) is not None:
                raise Question(message, "scale", ()) from None
            raise Question(message, "mapping", [Candidate(word) for word in seen[:20]]) from None

    def add(self, reading: Reading) -> None:
        table, column = reading.table, reading.best[0].index
        last = max((c for c, heading in table.header.items() if heading), default=None)
        ragged = last is not None and table.grid.delimiter and not table.turned
        width = max((len(line) for line in table.grid.rows[: table.lines[0].number]), default=0)
        for row in reading.rows:
            if (
                ragged
                and row.ids
                and any(map(is_score, row.line.cells[width : max(table.header) + 1]))
            ):
                raise InputError(
                    f"{self.path}, row {row.line.number + 1}: more cells than the header. Put "
                    "quotation marks around a decimal comma, or around text with commas."
                )
            cell, address = row.line[column], table.address(row.line, column)
            if why := self._why_passed(row):
                self.passed[why] += [] if is_unscored(cell) else [quoted(row.written, 12)]
            elif is_error(cell):
                self.errors.append(f"{address} ({cell})")
            elif (tier := self._tier(reading, row)) is not None:
                for name in (name for name in row.ids if name in self.known):
                    self.tiers[name].append(tier)
                    self.cells[name].append(f"{address} = {quoted(cell, 30)[1:-1]}")


def _filled(practice: str, scored: Mapping[str, float]) -> tuple[float, str]:
    """The mean of the scored practices in its category, else in its Function, else of all."""
    for prefix in (category_of(practice), practice[:2]):
        if near := [tier for name, tier in scored.items() if name.startswith(prefix)]:
            return fmean(near), f"assumed: the mean of {prefix}"
    return fmean(scored.values()), "assumed: the mean of all"


def _how(readings: Sequence[Reading], unused: Sequence[str], scale: Scale) -> list[str]:
    names = dict.fromkeys(quoted(r.table.name(r.best[0].index)) for r in readings)
    where = listed(quoted(r.table.label) for r in readings if r.table.label) or "the only table"
    how = f"Scores come from the column {listed(names)} of {where}, {scale.describe()}."
    return [how] + [f"Tables not used: {listed(map(quoted, unused))}."] * bool(unused)


def assessment_from(
    path: Path,
    pack: Pack,
    *,
    scale: str | tuple[float, float] | None = None,
    mapping: str | Mapping[str, float | None] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    csf_version: str | None = None,
) -> Assessment:
    if csf_version not in (None, *versions.VERSIONS):
        raise InputError(f"unknown CSF version {quoted(csf_version)}. Use 1.1 or 2.0.")
    given, grids = Scale.of(scale, mapping), read_grids(path, ids_in)
    tables = _tables(path, grids, sheet)
    readings, unused = choose(path, tables, column, set(pack.framework.live), pack.practices)
    version = csf_version or versions.detect(pack, [r for own in readings for r in own.rows], path)
    known = versions.known_ids(pack, version)
    measure = scale_of(given, readings, legends_in(grids), known, str(path))
    old = {*pack.framework.withdrawn, *pack.crosswalk} if version == "2.0" else ()
    read = _Scores(path, measure, known, old)
    for reading in readings:
        read.add(reading)

    passed = [
        f"Scores left out {why}: {listed(rows)}." for why, rows in read.passed.items() if rows
    ]
    errors = [f"These cells hold an error, and count as unscored: {listed(read.errors)}."]
    passed += (errors := errors * bool(read.errors))
    notes = _how(readings, unused, measure) + passed
    if several := [name for name, tiers in read.tiers.items() if len(tiers) > 1]:
        notes.append(f"Several rows were averaged for {listed(several, 4)}.")
    behind = {name: [name] for name in read.tiers}
    if version == "1.1":
        behind = versions.carried_over(pack, read.tiers)
        notes.append("The IDs are those of CSF 1.1, and went through NIST's crosswalk to 2.0.")

    found, cells = {}, {}
    for p in pack.practices:
        if source := next((name for name in (p, category_of(p)) if name in behind), None):
            origin = "CSF 1.1" if version == "1.1" else "its own" if source == p else source
            found[p] = (fmean(fmean(read.tiers[name]) for name in behind[source]), origin)
            cells[p] = tuple(dict.fromkeys(c for name in behind[source] for c in read.cells[name]))
    if len(found) < MIN_SCORED:
        raise InputError(
            f"{path}: it scores only {len(found)} of the {len(pack.practices)} practices that the "
            f"model uses, and {MIN_SCORED} are needed. Score more (see `jaxsim template`), or "
            f"check --column and --sheet. {' '.join([notes[0], *passed])}"
        )
    scored = {p: tier for p, (tier, _) in found.items()}
    if assumed := tuple(p for p in pack.practices if p not in found):
        notes.append(
            f"No score for {listed(assumed, 4)}: each is assumed to be at the mean of its "
            "category, else of its Function, else of all."
        )
    every = {p: found.get(p) or _filled(p, scored) for p in pack.practices}
    tiers = {p: round(tier, _DIGITS) for p, (tier, _) in every.items()}
    origins = {p: origin for p, (_, origin) in every.items()}
    return Assessment(
        tiers, assumed, path.name, version, origins, tuple(notes), tuple(errors), cells
    )
