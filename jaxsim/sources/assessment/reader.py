"""From a file to a tier for each practice, with an account of how it was read."""

import re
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
from jaxsim.sources.assessment.grids import FORMAT_VERSION, read_sheets
from jaxsim.sources.assessment.ids import category_of
from jaxsim.sources.assessment.layout import Table, find_table, words
from jaxsim.sources.assessment.scores import TIERS, Scale, is_unscored
from jaxsim.sources.pack import Pack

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

    def __post_init__(self) -> None:
        for practice, tier in self.tiers.items():
            if not (isinstance(tier, Real) and TIERS[0] <= float(tier) <= TIERS[1]):
                raise InputError(f"{quoted(practice)} is {quoted(tier)}. Tiers run from 1 to 4.")

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **vars(self)}


def _tables(path: Path, pack: Pack, sheet: str | None) -> list[Table]:
    sheets = read_sheets(path)
    wanted = [s for s in sheets if (words(s.name) == words(sheet) if sheet else not s.hidden)]
    if sheet and not wanted:
        names = listed((quoted(s.name) for s in sheets if s.name), 30)
        raise InputError(f"{path}: no sheet {quoted(sheet)}. It has {names or 'no sheets'}.")
    live = set(pack.framework.live)
    places = (f"{path}, sheet {quoted(s.name)}" if s.name else str(path) for s in wanted)
    tables = [t for s, p in zip(wanted, places, strict=True) if (t := find_table(s, p, live))]
    if not tables:
        raise InputError(
            f"{path}: found no CSF IDs, such as PR.AA-01 or PR.AA. Add a column of them, or start "
            "from `jaxsim template`."
        )
    return tables


def _scores(
    readings: Sequence[Reading], scale: Scale, known: Collection[str], old: Collection[str]
) -> tuple[dict[str, list[float]], list[str]]:
    """Each ID's tiers, and notes on the rows that were passed over."""
    scores, passed = defaultdict(list), defaultdict(list)
    for reading in readings:
        column, lines = reading.column, list(reading.current_lines())
        if targets := len(reading.table.lines) - len(lines):
            passed["as targets"].append(f"{targets} rows")
        for line in lines:
            cell, ids = line[column], [name for name in line.ids if name in known]
            if line.withdrawn or not line.in_scope or not ids:
                gone = line.withdrawn or any(name in old for name in line.ids)
                why = "as withdrawn" if gone else "as out of scope" if ids else "for an unknown ID"
                passed[why] += [] if is_unscored(cell) else [quoted(line.written, 12)]
                continue
            try:
                tier = scale.tier(cell)
            except ValueError as error:
                seen = listed(map(quoted, sorted({other[column] for other in lines} - {""})), 12)
                raise InputError(
                    f"{reading.table.place}, row {line.number}, {quoted(reading.name(column))}: "
                    f"{quoted(cell)} {error}. The column holds {seen}."
                ) from None
            for name in ids if tier is not None else ():
                scores[name].append(tier)
    notes = [f"Scores left out {why}: {listed(rows)}." for why, rows in passed.items() if rows]
    return scores, notes  # type: ignore[return-value]


def _filled(practice: str, scored: Mapping[str, float]) -> tuple[float, str]:
    """The mean of the scored practices in its category, else in its Function, else of all."""
    for prefix in (category_of(practice), practice[:2]):
        if near := [tier for name, tier in scored.items() if name.startswith(prefix)]:
            return fmean(near), f"assumed: the mean of {prefix}"
    return fmean(scored.values()), "assumed: the mean of all"


def _how(readings: Sequence[Reading], unused: Sequence[str], scale: Scale) -> list[str]:
    names = list(dict.fromkeys(r.name(r.column) for r in readings))
    sheets = [quoted(r.table.sheet) for r in readings if r.table.sheet]
    where = f" in {listed(sheets)}" if sheets else ""
    notes = [f"Scores come from {listed(map(quoted, names))}{where}.", scale.describe()]
    stated = re.search(r"\b\d ?(-|to) ?\d+\b", " ".join(names))
    if stated and re.findall(r"\d+", stated[0]) != ["1", "4"] and not (scale.ends or scale.mapping):
        notes.append(f"The heading says {stated[0]}, so you probably need --scale.")
    return notes + [f"Sheets not used: {listed(map(quoted, unused))}."] * bool(unused)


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
    measure = Scale.of(scale, mapping)
    readings, unused = choose(path, _tables(path, pack, sheet), column)
    lines = [line for reading in readings for line in reading.table.lines]
    version = csf_version or versions.detect(pack, lines, path)
    old = {*pack.framework.withdrawn, *pack.crosswalk} if version == "2.0" else ()
    rows, passed = _scores(readings, measure, versions.known_ids(pack, version), old)
    notes = _how(readings, unused, measure) + passed
    if several := [name for name, tiers in rows.items() if len(tiers) > 1]:
        notes.append(f"Several rows were averaged for {listed(several, 4)}.")
    if version == "1.1":
        rows = versions.carried_over(pack, {name: fmean(tiers) for name, tiers in rows.items()})
        notes.append("The IDs are those of CSF 1.1, and went through NIST's crosswalk to 2.0.")

    found = {}
    for p in pack.practices:
        if source := next((name for name in (p, category_of(p)) if name in rows), None):
            origin = "CSF 1.1" if version == "1.1" else "its own" if source == p else source
            found[p] = (fmean(rows[source]), origin)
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
    return Assessment(tiers, assumed, path.name, version, origins, tuple(notes))
