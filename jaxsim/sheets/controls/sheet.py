"""Read and write the sheet of controls."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import TypeVar

from jaxsim import shipped
from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.delimited import is_known_version
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE, Catalogue
from jaxsim.limits import MAX_MONEY
from jaxsim.output import csv_text
from jaxsim.sheets.assessment.rows import excludes
from jaxsim.sheets.controls.figures import (
    amounts_in,
    currency_named,
    heading_currency,
    same_currency,
    shares_in,
)
from jaxsim.sheets.controls.handback import WORKBOOK_VERSION, Handback, handback_in
from jaxsim.sheets.controls.headings import AMOUNTS, Heading, headings_of
from jaxsim.sheets.controls.names import MitigationNames
from jaxsim.sheets.controls.terms import with_remarks, with_terms
from jaxsim.sheets.guidance import everyday_names, prerequisites
from jaxsim.sheets.tables.cutting import tables_in
from jaxsim.sheets.tables.grids import read_grids
from jaxsim.sheets.tables.types import Line, Table
from jaxsim.sheets.tables.vocabulary import meanings, means

T = TypeVar("T")

FORMAT_VERSION = 1  # of the blank sheet, and of a sheet without the column
_FIELDS = ("deployed", "cost", "yearly", "needs")
MOST_UNKNOWN = 200  # lines that the model lacks
_LEAST_WHOLE = 1000  # beside a number of users, costs that are all lower may be for each
_BLANK = re.compile(r"[-\u2013\u2014?]*|n/?a|tb[cd]|unknown|null", re.IGNORECASE)


@dataclass(frozen=True)
class Controls:
    """By mitigation ID. What is not listed keeps the model's own figure."""

    deployed: Mapping[str, float] = field(default_factory=dict)  # from 0 to 1
    costs: Mapping[str, float] = field(default_factory=dict)  # of finishing it
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    currency: str | None = None
    source: str = "your controls"
    notes: tuple[str, ...] = ()  # on how its sheet was read
    yearly: Mapping[str, float] = field(default_factory=dict)  # of running it
    excluded: tuple[str, ...] = ()  # what does not apply
    only_yearly: tuple[str, ...] = ()  # work whose rows have no place for a one-off cost
    warnings: tuple[str, ...] = ()  # those of the notes that cast doubt on a figure
    started: tuple[str, ...] = ()  # work that a plan's workbook marks as begun
    echoed: tuple[str, ...] = ()  # work whose deployed share a workbook only repeated
    implied: Mapping[str, float] = field(default_factory=dict)  # by the tiers of the last plan
    reopened: tuple[str, ...] = ()  # work that a workbook had as complete, until it was edited

    def __post_init__(self) -> None:
        for what, figures, most in (
            ("deployed", self.deployed, 1),
            ("the implied share", self.implied, 1),
            ("cost", self.costs, MAX_MONEY),
            ("the yearly cost", self.yearly, MAX_MONEY),
        ):
            for m, value in figures.items():
                if not (
                    isinstance(value, Real) and math.isfinite(value) and 0 <= float(value) <= most
                ):
                    raise InputError(f"{m}: {what} is {quoted(value)}. Give 0 to {most:,}.")
        if lacking := sorted(set(self.only_yearly) - set(self.yearly)):
            raise InputError(f"{listed(lacking)}: only_yearly names it, but it has no yearly cost.")


@dataclass(frozen=True)
class _Entry:
    """One row, which is about one mitigation."""

    mitigation: str
    part: bool  # it covers only part of that work
    table: Table
    line: Line
    columns: Mapping[str, Heading]

    def __getitem__(self, name: str) -> str:
        return self.line[self.columns[name].column] if name in self.columns else ""

    def gives(self, name: str) -> bool:
        return not (_BLANK.fullmatch(self[name]) or means(self[name], "out"))

    def place(self, path: Path, name: str) -> str:
        return f"{path}, cell {self.table.address(self.line, self.columns[name].column)}"

    @property
    def does_not_apply(self) -> bool:
        """N/A as a cost says that there is no such cost, and nothing of the control."""
        unpriced = not (self["deployed"] or self.gives("yearly"))
        out = means(self["deployed"], "out") or (unpriced and means(self["cost"], "ruled out"))
        return not self.part and (out or _is_out_of_scope(self.line, self.columns))

    @property
    def has_no_one_off_cost(self) -> bool:
        return "cost" not in self.columns or means(self["cost"], "out")


def _is_out_of_scope(line: Line, columns: Mapping[str, Heading]) -> bool:
    return "scope" in columns and excludes(columns["scope"].text, line[columns["scope"].column])


def _entries(
    table: Table,
    columns: Mapping[str, Heading],
    names: MitigationNames,
    path: Path,
    lacking: list[str],
) -> Iterator[_Entry]:
    """A row with a figure names one mitigation, is a total, or joins what is `lacking`."""
    free = [c for c in table.header if c not in {own.column for own in columns.values()}]
    found = {c: sum(bool(names.find(line[c])) for line in table.lines) for c in free}
    keys = [c for c in free if found[c] and 2 * found[c] >= max(found.values())]
    keys = [c for c in keys if "key" in meanings(table.header[c])] or keys
    version = next((c for c, name in table.header.items() if name == "format_version"), None)
    last = max(c for c, heading in table.header.items() if heading)
    for line in table.lines:
        if version is not None and not is_known_version(line[version], WORKBOOK_VERSION):
            raise InputError(f"{path}: a later format of controls. Upgrade mitigation-jaxsim.")
        given = [line[own.column] for name, own in columns.items() if name in _FIELDS]
        texts = {line[c] for c in table.header} - {""}
        named = {m for c in keys for m in names.find(line[c])}
        merged = not named and len(texts) == 1 < sum(bool(line[c]) for c in table.header)
        blank = all(_BLANK.fullmatch(cell) and not means(cell, "out") for cell in given)
        if merged or (blank and not _is_out_of_scope(line, columns)):
            continue  # nothing is said, or it is a caption that was merged across the row
        first = next((c for c in [*keys, *free] if line[c]), min(table.header))
        place, cells = f"{path}, cell {table.address(line, first)}", [line[c] for c in keys]
        if len(named) > 1:
            raise InputError(f"{place}: this row names both {listed(sorted(named))}. Keep one.")
        if not named and any("summary" in meanings(line[c]) for c in free):
            continue
        if not named and len(lacking) < MOST_UNKNOWN and names.is_foreign(line[first]):
            lacking.append(quoted(line[first]))
            continue
        if table.grid.delimiter == "," and line[last + 1]:
            raise InputError(
                f"{path}, row {line.number + 1}: more cells than the header. Put quotation "
                "marks around a figure that has a comma."
            )
        names.hear(cells)
        m = named.pop() if named else names.checked(line[first], place)
        if m not in NEVER_SELECTABLE:
            part = all(names.is_part(cell) for cell in cells if names.find(cell))
            entry = _Entry(m, part, table, line, columns)
            if any(map(entry.gives, AMOUNTS)):
                entry = replace(entry, columns=with_terms(table, line, columns, path))
            yield entry


def _with_products_as_parts(entries: list[_Entry], names: MitigationNames) -> list[_Entry]:
    """Let quotes for several products of one item add up, as for a mail gateway and its filter."""
    is_product = [any(map(names.is_product, entry.line.cells)) for entry in entries]
    products = Counter(entry.mitigation for entry in itertools.compress(entries, is_product))
    return [
        replace(entry, part=True) if product and products[entry.mitigation] > 1 else entry
        for entry, product in zip(entries, is_product, strict=True)
    ]


def _times(entry: _Entry, name: str, path: Path) -> Decimal:
    if not (own := entry.columns[name]).each:
        return Decimal(own.times)
    if "units" not in entry.columns:
        raise InputError(
            f"{path}: {quoted(own.text)} is for each user or device. Add a column headed "
            "Users, or give the whole cost."
        )
    place = entry.place(path, "units")
    return own.times * amounts_in({place: entry["units"]}, "", ",")[0][place]


def _check_whole(heading: Heading, entries: list[_Entry], most: Decimal, path: Path) -> None:
    """An amount beside a number of units must say whether it is for one of them or for all."""
    counted = [e.columns["units"] for e in entries if e.gives("units") and e["units"] != "1"]
    if heading.each or not counted or "line total" in meanings(heading.text):
        return
    if most < _LEAST_WHOLE or "quantity" in meanings(counted[0].text):
        raise InputError(
            f"{path}: {quoted(heading.text)} may be for one of the {quoted(counted[0].text)} or "
            "for all. Name it Unit cost or Total cost."
        )


def _currency(entries: list[_Entry], found: list[str | None], path: Path) -> str | None:
    """The one that the amounts, their headings and any column of currencies agree on."""
    known = None
    told = (e for e in entries if e.gives("currency") and any(map(e.gives, AMOUNTS)))
    for entry in told:
        if (own := currency_named(entry["currency"])) == "?":
            place = entry.place(path, "currency")
            raise InputError(f"{place}: {quoted(entry['currency'])} is no currency. Give its code.")
        found = [*dict.fromkeys([*found, own])]
    for own in filter(None, found):
        if not same_currency(known, own):
            raise InputError(f"{path}: it has costs in {known} and in {own}. Use one currency.")
        known = max(known or "", own, key=len)
    return known


def _by_mitigation(
    entries: list[_Entry], name: str, values: Mapping[str, T], path: Path, catalogue: Catalogue
) -> dict[str, T]:
    """Of the rows that cover the whole of their work."""
    found: dict[str, T] = {}
    for entry in (entry for entry in entries if entry.gives(name) and not entry.part):
        value = values[place := entry.place(path, name)]
        if found.setdefault(entry.mitigation, value) != value:
            twice = catalogue.mitigations[entry.mitigation]
            raise InputError(f"{place}: {twice} has another figure above. Keep one row.")
    return found


def _by_heading(entries: list[_Entry], name: str) -> dict[Heading, list[_Entry]]:
    found: dict[Heading, list[_Entry]] = {}
    for entry in (entry for entry in entries if entry.gives(name)):
        found.setdefault(entry.columns[name], []).append(entry)
    return found


def _shares(entries: list[_Entry], path: Path, catalogue: Catalogue) -> dict[str, float]:
    shares = {}
    for heading, own in _by_heading(entries, "deployed").items():
        cells = {entry.place(path, "deployed"): entry["deployed"] for entry in own}
        pasted = path.suffix.lower() == ".md" and not re.search(r"[.,]\d", " ".join(cells.values()))
        typed = pasted or bool(own[0].table.grid.delimiter)
        for place, share in shares_in(cells, heading.text, typed).items():
            shares[place] = round(1 - share, 12) if heading.inverted else share
    return _by_mitigation(entries, "deployed", shares, path, catalogue)


def _amounts(
    entries: list[_Entry], name: str, path: Path, catalogue: Catalogue
) -> tuple[dict[str, float], list[str | None]]:
    """The parts of one work item add up. Also gives the currency of each column."""
    amounts, currencies = dict[str, float](), []
    for heading, own in _by_heading(entries, name).items():
        cells = {entry.place(path, name): entry[name] for entry in own}
        times = {entry.place(path, name): _times(entry, name, path) for entry in own}
        about = heading_currency(heading.text) or heading_currency(own[0]["currency"]) or ""
        found, currency = amounts_in(cells, about, own[0].table.grid.delimiter, times)
        _check_whole(heading, own, max(found.values()), path)
        amounts |= {place: float(value) for place, value in found.items()}
        currencies.append(currency)
    whole = _by_mitigation(entries, name, amounts, path, catalogue)
    for entry in (entry for entry in entries if entry.gives(name) and entry.part):
        whole[entry.mitigation] = whole.get(entry.mitigation, 0) + amounts[entry.place(path, name)]
    return whole, currencies


def _handed_back(controls: Controls, handback: Handback) -> Controls:
    """Return the controls of a plan's own workbook, with what its other sheets say of them."""
    deployed = {**handback.behind_exclusions(controls.excluded), **controls.deployed}
    deployed |= dict.fromkeys(handback.done, 1.0)
    echoed = handback.unedited(deployed)
    doubts = handback.warnings(controls.costs, controls.yearly)
    if handback.unknown:
        doubts.append(
            f"the status of {listed(map(quoted, handback.unknown))} is left out, since this plan "
            "has no such work. If it is your own, give its file with --items."
        )
    warnings = tuple(f"{controls.source}: {doubt}" for doubt in doubts)
    only_yearly = {*controls.only_yearly, *handback.only_yearly} & controls.yearly.keys()
    return replace(
        controls,
        deployed=deployed,
        notes=(*controls.notes, *warnings),
        warnings=warnings,
        only_yearly=tuple(sorted(only_yearly)),
        started=handback.started,
        echoed=echoed,
        implied={m: handback.implied[m] for m in echoed},
        reopened=handback.reopened(deployed),
    )


def controls_from(path: Path, catalogue: Catalogue) -> Controls:
    names, lacking = MitigationNames(catalogue), list[str]()
    grids = read_grids(path, names.find)
    handback = handback_in(grids, names, path)
    grids = [handback.controls] if handback else [grid for grid in grids if not grid.hidden]
    tables = [(t, headings_of(t, path)) for grid in grids for t in tables_in(grid, names.find)]
    notes = [f"{path.name}: {note}" for _, own in tables for note in own.notes]
    if not (used := [(t, own.columns) for t, own in tables if own.columns.keys() & {*_FIELDS}]):
        cause = "no column headed Deployed or Cost" if tables else "no mitigation that it knows"
        near = (
            names.near_miss(cell) for grid in grids for row in grid.rows[:30] for cell in row[:5]
        )
        notes += [] if tables else [*itertools.islice(filter(None, near), 5)]
        fix = "Start from `jaxsim template --controls FILE`."
        raise InputError(" ".join([f"{path}: found {cause}.", fix, *notes]))
    used = [(table, {**with_remarks(table, columns, path)}) for table, columns in used]
    entries = [entry for own in used for entry in _entries(*own, names, path, lacking)]
    entries = _with_products_as_parts(entries, names)
    excluded = sorted({entry.mitigation for entry in entries if entry.does_not_apply})
    if not handback or handback.is_first_version:  # later ones keep quotes, for the estimates
        entries = [entry for entry in entries if not entry.does_not_apply]
    (costs, first), (yearly, second) = (_amounts(entries, n, path, catalogue) for n in AMOUNTS)
    only_yearly = yearly.keys() - {e.mitigation for e in entries if not e.has_no_one_off_cost}
    unpriced = {e.mitigation for e in entries if means(e["cost"], "out") and not e["deployed"]}
    if unpriced := unpriced - {*costs, *yearly, *excluded}:
        notes.append(
            f"{path.name}: N/A is taken as no quote for "
            f"{listed(catalogue.mitigations[m] for m in sorted(unpriced))}. To rule a control "
            "out, write N/A under Deployed."
        )
    if lacking:
        notes.append(f"{path.name}: not modelled, and so left out: {listed(lacking, 20)}.")
    if any(entry.part and entry.gives("deployed") for entry in entries):
        notes.append(f"{path.name}: how far a part is deployed is not taken for the whole work.")
    cells = {e.place(path, "needs"): e["needs"] for e in entries if e.gives("needs")}
    needs = {
        place: () if means(text, "no") else tuple(sorted(names.in_lists([text], place)))
        for place, text in cells.items()
    }
    controls = Controls(
        deployed=_shares(entries, path, catalogue),
        costs=costs,
        needs=_by_mitigation(entries, "needs", needs, path, catalogue),
        currency=_currency(entries, first + second, path),
        source=path.name,
        notes=(*dict.fromkeys(notes), *names.notes(path.name)),
        yearly=yearly,
        excluded=tuple(excluded),
        only_yearly=tuple(sorted(only_yearly)),
    )
    return _handed_back(controls, handback) if handback else controls


def controls_template(catalogue: Catalogue) -> str:
    """The well-known controls come first."""
    everyday, needs = everyday_names(catalogue), prerequisites(shipped.DATA)
    # A filled cell would switch the item's set on, and its prerequisites hold without one.
    needs |= {m: item.needs for m, item in catalogue.added.items() if not item.work_set}
    ids = dict.fromkeys((*everyday, *catalogue.mitigations))
    rows = (
        [
            m,
            catalogue.mitigations[m],
            everyday[m].name if m in everyday else "",
            "",
            "",
            "",
            "; ".join(needs.get(m, ())),
            FORMAT_VERSION,
        ]
        for m in ids
        if m not in NEVER_SELECTABLE
    )
    header = ["ID", "Mitigation", "Also known as", "Deployed", "Cost", "Yearly cost"]
    header += ["Needs", "format_version"]
    return csv_text(header, rows)
