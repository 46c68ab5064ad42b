"""Which framework a file's scores are about, judged by its ID columns and what it names."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.sheets.assessment.frameworks import (
    id_choice,
    numbered,
    refusals,
    standards,
    whole_controls,
)
from jaxsim.sheets.assessment.frameworks.catalogue import (
    CIS,
    CSF,
    FRAMEWORKS,
    ISO,
    SP_800_53,
    Framework,
    checked_framework,
)
from jaxsim.sheets.assessment.frameworks.id_choice import IdColumn
from jaxsim.sheets.assessment.frameworks.layout import BARE, LEAST_IDS, Layout
from jaxsim.sheets.assessment.frameworks.numbers import (
    after_number,
    bare_number,
    fits,
    is_clause,
    is_plain_numbering,
    number_of,
)
from jaxsim.sheets.assessment.ids import ids_in
from jaxsim.sheets.assessment.legends import searched_rows
from jaxsim.sheets.assessment.statuses import is_status
from jaxsim.sheets.tables.cutting import tables_in
from jaxsim.sheets.tables.types import Grid, Keys, Table
from jaxsim.sheets.tables.vocabulary import meanings, words

_MOST_TABLES = 400
_FAMILY_AND_NUMBER = re.compile(r"[A-Z]{2,4}-\d{1,2}(?!\d)")
_MOST_DISTINCT = 100  # more numbers than this are IDs, however often each stands


def _bare_ids(cell: str) -> tuple[str, ...]:
    if not (number := bare_number(cell)):
        return ()
    named = CIS.ids_in(CIS.form.format(*number) + after_number(cell))
    return tuple("{}.{}".format(*number_of(name)) for name in named)


_KINDS: dict[str, Keys] = {
    CSF: ids_in,
    **{name: framework.ids_in for name, framework in FRAMEWORKS.items()},
    BARE: _bare_ids,
}


@functools.lru_cache(1 << 16)
def _any_ids_in(cell: str) -> tuple[str, ...]:
    return next(filter(None, (keys(cell) for keys in _KINDS.values())), ())


def _foreign_families(column: IdColumn) -> list[str]:
    """Return the IDs such as HR-1 in a column like SP 800-53's, if there are many of them."""
    cells = dict.fromkeys(line[column.index] for line in column.table.lines)
    alike = [match[0] for match in map(_FAMILY_AND_NUMBER.match, cells) if match]
    foreign = [name for name in alike if not any(map(SP_800_53.has, SP_800_53.ids_in(name)))]
    return foreign if 4 * len(foreign) > len(alike) else []


@dataclass(frozen=True)
class _Survey:
    """The columns of IDs in a file, and what the flags say about them."""

    path: Path
    grids: list[Grid]
    given: Framework | None
    id_column: str | None
    doubts: dict[IdColumn, list[IdColumn]] = field(default_factory=dict)

    def texts(self, column: IdColumn) -> list[str]:
        return standards.texts_about(self.path, self.grids, column.table, column.index)

    def _are_ids(self, column: IdColumn) -> bool:
        """Whether bare numbers are IDs. Unlike scores, they seldom repeat and go beyond 5."""
        numbers = [number_of(ids[0]) for ids in column.distinct]
        said = meanings(column.heading)
        if said & {"score", "target", "gap"} and not said & {"key", "identifier", "framework"}:
            return False
        if 2 * len(numbers) <= min(len(column.ids), 2 * _MOST_DISTINCT):
            return False
        is_named = self.given or standards.ours_in(column.heading) or column.is_plainly_headed
        return bool(is_named) or max(numbers)[0] > 5 or min(numbers)[0] == 5

    def _may_be_ours(self, column: IdColumn) -> bool:
        """Whether bare numbers are likely enough to be ISO's or CIS's to rival IDs that say so."""
        numbers, texts = {number_of(ids[0]) for ids in column.distinct}, self.texts(column)
        named = standards.nearest_ours(texts[:3], {ISO.name, CIS.name})
        for framework in (ISO, CIS):
            misfits = [n for n in numbers if not fits(framework, n) and not is_clause(n)]
            if len(misfits) > len(numbers) // 10 or standards.rival_of(
                framework.name, texts, False
            ):
                continue
            is_headed = framework.name in standards.ours_in(column.heading)
            if is_headed or (
                not is_plain_numbering(numbers, framework)
                and (framework.name in named or not misfits)
            ):
                return True
        return False

    def _is_of_another_standard(self, column: IdColumn) -> bool:
        if column.kind == SP_800_53.name:
            return bool(_foreign_families(column))
        if column.kind not in (ISO.name, CIS.name):
            return False
        return bool(standards.rival_of(column.kind, self.texts(column)[:2], is_prefixed=True))

    def columns(self, table: Table) -> list[IdColumn]:
        kinds = [self.given.name, *[BARE] * (self.given is not SP_800_53)] if self.given else _KINDS
        every = [c for kind in kinds for c in id_choice.columns_with(table, kind, _KINDS[kind])]
        return [column for column in every if column.kind != BARE or self._are_ids(column)]

    def id_column_of(self, columns: Sequence[IdColumn]) -> IdColumn:
        if self.id_column and (named := id_choice.named_column(columns, self.id_column)):
            return named
        by_size = sorted(columns, key=lambda column: len(column.ids))
        columns = list({column.index: column for column in by_size}.values())
        columns = [*id_choice.on_scored_lines(columns).values()]
        likely = [
            c
            for c in columns
            if (
                self.given or self._may_be_ours(c)
                if c.kind == BARE
                else not self._is_of_another_standard(c)
            )
        ]
        if all(c.is_reference for c in likely):  # they give way to an edition that is refused
            likely = [
                c for c in columns if c.kind not in (BARE, CSF) and not c.is_reference
            ] or likely
        titled = standards.nearest_ours(self.texts(columns[0])[1:3], {CSF, *FRAMEWORKS})
        titled |= {BARE} if titled & {ISO.name, CIS.name} else set()
        best, *rivals = id_choice.contenders(likely or columns, titled)
        if any(rival.kind != best.kind or best.kind == BARE for rival in rivals):
            self.doubts[best] = [best, *rivals]
        return best

    def check_standard(self, column: IdColumn) -> None:
        """Ask before a file of another standard is read by its references or lookalike IDs."""
        if self.given or self.id_column:
            return
        texts = self.texts(column)[1:3]
        named = next(filter(None, map(standards.others_in, texts)), None)
        if named and column.is_reference and not standards.nearest_ours(texts, {column.kind}):
            raise refusals.only_references(self.path, named[0], column.name)
        if column.kind == SP_800_53.name and (foreign := _foreign_families(column)):
            if named:
                raise refusals.names_another(self.path, named[0], [SP_800_53])
            raise refusals.misfits(self.path, foreign, [SP_800_53])


def _count(columns: Sequence[IdColumn]) -> int:
    return len({name for column in columns for ids in column.distinct for name in ids})


def _only_csf(path: Path, grids: Sequence[Grid]) -> bool:
    """Whether there are enough CSF IDs, and nothing that could rival them. This saves a survey."""
    cells = {cell for grid in grids for row in searched_rows(grid) for cell in row if cell}
    csf = {ids for ids in map(ids_in, cells) if ids}
    others = {ids for ids in map(_any_ids_in, cells) if ids} - csf
    names_cis = standards.nearest_ours(standards.texts_of_file(path, grids), {CIS.name})
    return len(csf) > LEAST_IDS > len(others) and not names_cis


def _tables(grids: Sequence[Grid], sheet: str | None, keys: Keys) -> list[Table]:
    shown = [grid for grid in grids if sheet or not grid.hidden]
    tables = [table for grid in shown for table in tables_in(grid, keys, is_status)]
    named = [t for t in tables if sheet and words(sheet) in (words(t.label), words(t.grid.name))]
    return (named or tables)[:_MOST_TABLES]


def _as_whole_controls(
    path: Path, grids_for: Callable[[Keys], list[Grid]], sheet: str | None, given: Framework | None
) -> Layout | None:
    grids = grids_for(whole_controls.whole_ids)
    tables = _tables(grids, sheet, whole_controls.whole_ids)
    return whole_controls.layout_of(path, grids, tables, given)


def detected(
    path: Path,
    grids_for: Callable[[Keys], list[Grid]],
    name: str | None,
    sheet: str | None,
    id_column: str | None,
) -> Layout:
    """Return the framework of the columns that the scores are about, and the grids to read."""
    given, as_csf = checked_framework(name), Layout(None, grids_for(ids_in))
    if name == CSF or (not given and not id_column and _only_csf(path, as_csf.grids)):
        return as_csf
    survey = _Survey(path, grids_for(_any_ids_in), given, id_column)
    pools = id_choice.pooled(_tables(survey.grids, sheet, _any_ids_in))
    surveyed = [survey.columns(pool) for pool in pools]
    every = [column for columns in surveyed for column in columns]
    if id_column and not id_choice.named_column(every, id_column):
        raise id_choice.no_such_column(path, every, id_column)
    chosen = [survey.id_column_of(columns) for columns in surveyed if columns]
    scored = [c for c in chosen if id_choice.scored_lines(c.table, [c, *survey.doubts.get(c, ())])]
    scored = scored if _count(scored) >= LEAST_IDS else chosen
    for column in (c for c in scored if c in survey.doubts):
        if 2 * len(column.ids) > max(len(other.ids) for other in scored):
            raise id_choice.which_column(path, survey.doubts[column])
    counts = Counter({kind: _count([c for c in scored if c.kind == kind]) for kind in _KINDS})
    kind, count = counts.most_common(1)[0]
    if count and not id_column and all(column.is_reference for column in scored):
        with contextlib.suppress(InputError):  # the references can still be read
            if whole := _as_whole_controls(path, grids_for, sheet, given):
                return whole
    if counts[CSF] > LEAST_IDS or (kind == CSF and count):
        return as_csf
    if count >= LEAST_IDS:
        survey.check_standard(max((c for c in scored if c.kind == kind), key=lambda c: len(c.ids)))
    elif whole := _as_whole_controls(path, grids_for, sheet, given):
        return whole
    elif not given:
        refusals.refuse_another_standard(path, as_csf.grids, survey.grids)
        return as_csf
    if kind == SP_800_53.name or not count:
        framework = given or SP_800_53
        return Layout(framework, grids_for(framework.ids_in))
    columns = [c for c in chosen if c.kind == kind or (c in scored and c.kind == BARE)]
    columns += [c for c in scored if kind == BARE and c.kind in (ISO.name, CIS.name)]
    parts = [column.within(table) for column in columns for table in pools[column.table]]
    return numbered.layout_of(path, survey.grids, [part for part in parts if part.ids], given)
