"""ISO's and CIS's IDs are numbers that other standards use too. Check them, and spell them out."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sheets.assessment.frameworks import numbers, refusals, standards
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, ISO, Framework
from jaxsim.sheets.assessment.frameworks.id_choice import IdColumn, cites
from jaxsim.sheets.assessment.frameworks.layout import BARE, LEAST_IDS, Entry, Layout, rewritten
from jaxsim.sheets.assessment.frameworks.numbers import Number, fits
from jaxsim.sheets.tables.types import Grid
from jaxsim.sheets.tables.vocabulary import meanings, means

_MOST_STANDARDS = 20
_HIGHEST_ELSEWHERE = 7  # no ID of two numbers in ISO's other annexes ends in more
_ANNEX = re.compile(r"(?<![A-Z])A[. -]? ?\d|ANNEX", re.IGNORECASE)


def _entries(column: IdColumn) -> list[Entry]:
    entries = []
    for line in column.table.lines:
        cell = line[column.index]
        if named := ISO.ids_in(cell) or CIS.ids_in(cell):
            entries.append(Entry(column, line, numbers.number_of(named[0]), is_bare=False))
        elif number := numbers.bare_number(cell):
            entries.append(Entry(column, line, number, is_bare=True))
    return entries


def _clauses(entries: Sequence[Entry]) -> set[Entry]:
    """Return those that are clauses of the main body, if the file is one of ISO 27001."""
    clauses: set[Entry] = set()
    marked = {e.number for e in entries if _ANNEX.search(e.text[:30])}
    for _, in_sheet in itertools.groupby(entries, lambda entry: id(entry.column.table.grid)):
        unmarked = [entry for entry in in_sheet if not _ANNEX.search(entry.text[:30])]
        places = numbers.clause_places([entry.number for entry in unmarked])
        clauses.update(unmarked[place] for place in places)
        if unmarked and all(numbers.is_clause(entry.number) for entry in unmarked):
            column = unmarked[0].column
            about = f"{column.heading} {column.table.title} {column.table.grid.name}"
            is_named = "clause" in meanings(about) and not _ANNEX.search(about)
            clauses.update(unmarked if is_named or len(marked) > len(unmarked) else ())
    return clauses


def _misfits(framework: Framework, entries: Sequence[Entry]) -> list[str]:
    """Return the numbers that the framework lacks, unless they are few enough to be slips."""
    shown = {entry.number: entry.shown for entry in entries}
    lacking = [text for number, text in shown.items() if not fits(framework, number)]
    return lacking if len(lacking) > max(len(shown) // 10, 1) else []


def _framework_of(path: Path, entries: Sequence[Entry], texts: Sequence[str]) -> Framework:
    """Return the framework that the IDs fit, if the file names no other."""
    kinds = Counter(entry.column.kind for entry in entries if not entry.is_bare)
    is_prefixed = 2 * kinds.total() > len(entries)
    prefixed = [f for f in (ISO, CIS) if kinds[f.name] > 1 and kinds[f.name] == max(kinds.values())]
    named = standards.nearest_ours(texts, {ISO.name, CIS.name})
    options = prefixed or [f for f in (ISO, CIS) if f.name in named] or [ISO, CIS]
    clauses = _clauses(entries)
    controls = {ISO: [entry for entry in entries if entry not in clauses], CIS: entries}
    fitting = [f for f in options if controls[f] and not _misfits(f, controls[f])]
    exact = [f for f in fitting if all(fits(f, entry.number) for entry in controls[f])]
    is_only_2022 = exact == [ISO] and any(e.number[1] > _HIGHEST_ELSEWHERE for e in entries)
    for framework in fitting or options:
        rival = standards.rival_of(framework.name, texts, is_prefixed)
        if rival and not (is_only_2022 and rival.startswith("ISO")):
            raise refusals.names_another(path, rival, fitting)
    if ISO in options and not controls[ISO] and named != {CIS.name}:
        raise refusals.only_clauses(path, fitting)
    sure = (
        exact if prefixed or named else [f for f in exact if f is CIS or len(clauses) != 1] or exact
    )
    sure = sure or (fitting if prefixed or named else [])
    if len(sure) == 2 and len(clauses) >= LEAST_IDS:
        return ISO
    if len(sure) == 2:
        raise refusals.either(path, entries[0].shown)
    if not sure:
        unfit = [[e.shown for e in controls[f] if not fits(f, e.number)] for f in options]
        fewest = min((shown for shown in unfit if shown), key=len)
        raise refusals.misfits(path, dict.fromkeys(fewest), options)
    return sure[0]


def _restored(
    path: Path, framework: Framework, entries: Sequence[Entry]
) -> tuple[dict[Entry, Number], list[str]]:
    """Return the number of each bare ID with any zero that it lost, and what to warn of."""
    restored: dict[Entry, Number] = {}
    unsure = []
    for column, in_column in itertools.groupby(entries, lambda entry: entry.column):
        bare = [entry for entry in in_column if entry.is_bare]
        mended = numbers.with_lost_zeros(framework, [entry.number for entry in bare])
        restored |= dict(zip(bare, mended, strict=True))
        if any(entry.number[1] % 10 == 0 for entry in bare):
            continue
        counts = Counter(mended)
        open_ = [e for e in bare if numbers.may_lack_zero(framework, restored[e], counts)]
        repeated = {number for number, count in counts.items() if count > 1}
        if repeated and repeated <= {entry.number for entry in open_}:
            twins = [entry for entry in open_ if entry.number == min(repeated)]
            raise InputError(
                f"{path}: {twins[0].shown} stands in {listed(e.address for e in twins)}, and one "
                f"may be {twins[0].shown}0 without its zero. Write them as text, such as "
                f"{framework.form.format(*twins[0].number)}0."
            )
        is_workbook = bool(column.table.grid.name) and not column.table.grid.delimiter
        if is_workbook and (mended != sorted(mended) and not column.is_in_order):
            unsure += [f"{entry.address} ({entry.shown})" for entry in open_]
    warning = f"These IDs are read as they stand, but may have lost a final zero: {listed(unsure)}."
    return restored, [warning] * bool(unsure)


def _by_standard(column: IdColumn) -> list[IdColumn]:
    """Split a column by the standard that another names in each row, as if that were its title."""
    table = column.table
    lines = [line for line in table.lines if line.number in column.ids]
    for c in (c for c, heading in table.header.items() if means(heading, "standard")):
        names = dict.fromkeys(line[c] for line in lines)
        if len(names) <= _MOST_STANDARDS and all(map(cites, names)):
            rows = {name: [line for line in lines if line[c] == name] for name in names}
            parts = (replace(table, label=n, title=n, lines=rows[n]) for n in names)
            return [column.within(part) for part in parts]
    return [column]


def _of_one_standard(
    path: Path, grids: Sequence[Grid], columns: Sequence[IdColumn], given: Framework | None
) -> list[IdColumn]:
    """Return the columns to read, where their headings and titles name different standards."""
    standard_of = {}
    for column in columns:
        texts = standards.texts_about(path, grids, column.table, column.index)[:2]
        named = {column.kind} - {BARE} or standards.nearest_ours(texts, {ISO.name, CIS.name})
        rivals = (standards.rival_of(n, texts, column.kind != BARE) for n in named or [CIS.name])
        standard_of[column] = next(filter(None, rivals), min(named) if len(named) == 1 else "")
    sizes = Counter[str]()
    for column, standard in standard_of.items():
        sizes[standard] += len(column.ids) if standard in (ISO.name, CIS.name) else 0
    wanted = given.name if given else max(sizes, key=sizes.__getitem__)
    ours = [c for c in columns if standard_of[c] in ("", wanted if sizes[wanted] else "")]
    return ours if sum(len(column.ids) for column in ours) >= LEAST_IDS else [*columns]


def layout_of(
    path: Path, grids: Sequence[Grid], columns: Sequence[IdColumn], given: Framework | None
) -> Layout:
    """Return the grids with the bare numbers of the ID columns spelled out."""
    every = [part for column in columns for part in _by_standard(column)]
    columns = _of_one_standard(path, grids, every, given)
    foreign = [column for column in every if column not in columns]
    entries = [entry for column in columns for entry in _entries(column)]
    largest = max(columns, key=lambda column: len(column.ids))
    texts = standards.texts_about(path, grids, largest.table, largest.index)
    if not given:
        cells = [line[column.index] for column in columns for line in column.table.lines]
        is_named = standards.nearest_ours(texts, {ISO.name, CIS.name})
        refusals.refuse_three_parts(path, cells, texts, len(entries) // (1 if is_named else 2))
    framework = given or _framework_of(path, entries, texts)
    clauses = _clauses(entries) if framework is ISO else set()
    if len(clauses) == len(entries):
        raise refusals.only_clauses(path, ())
    restored, warnings = _restored(path, framework, [e for e in entries if e not in clauses])
    if given and (rival := standards.rival_of(given.name, texts, largest.kind != BARE)):
        warnings.append(f"The file names {rival}, but is read as {given.title}, as you asked.")
    spelled = {
        e: framework.form.format(*restored.get(e, e.number)) + numbers.after_number(e.text)
        for e in entries
        if e.is_bare
    }
    mended = [f"{e.address} as {n[0]}.{n[1]}" for e, n in restored.items() if n != e.number]
    left_out = [entry.shown for entry in entries if entry in clauses]
    notes = [f"IDs that lost their final zero are read by their place: {listed(mended)}."] * bool(
        mended
    )
    notes += [f"Clauses of the management system are left out: {listed(left_out)}."] * bool(clauses)
    lines = frozenset((entry.column.table.grid.name, entry.line.number) for entry in clauses)
    lines |= {(column.table.grid.name, number) for column in foreign for number in column.ids}
    labels = listed(quoted(column.table.label) for column in foreign)
    notes += [f"Tables of another standard are left out: {labels}."] * bool(foreign)
    return Layout(framework, rewritten(grids, spelled), lines, tuple(notes), tuple(warnings))
