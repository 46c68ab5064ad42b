"""Read and write the sheet of controls."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_MONEY
from jaxsim.output import csv_text
from jaxsim.sources.catalogue import NEVER_SELECTABLE, Catalogue
from jaxsim.sources.controls.figures import amounts_in, shares_in
from jaxsim.sources.controls.names import MitigationNames
from jaxsim.sources.guidance import everyday_names, prerequisites
from jaxsim.sources.tables.cutting import tables_in
from jaxsim.sources.tables.grids import read_grids
from jaxsim.sources.tables.types import Line, Table
from jaxsim.sources.tables.vocabulary import meanings, means

FORMAT_VERSION = 1  # a sheet without the column is of this version
_FIELDS = ("deployed", "cost", "needs")
_BLANK = re.compile(r"[-\u2013\u2014?]*|n/?a|tb[cd]|unknown|null", re.IGNORECASE)


@dataclass(frozen=True)
class Controls:
    """By mitigation ID. What is not listed keeps the model's own figure."""

    deployed: Mapping[str, float] = field(default_factory=dict)  # from 0 to 1
    costs: Mapping[str, float] = field(default_factory=dict)  # of finishing it
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    currency: str | None = None
    source: str = "your controls"

    def __post_init__(self) -> None:
        for what, figures, most in (
            ("deployed", self.deployed, 1),
            ("cost", self.costs, MAX_MONEY),
        ):
            for m, value in figures.items():
                if not (
                    isinstance(value, Real) and math.isfinite(value) and 0 <= float(value) <= most
                ):
                    raise InputError(f"{m}: {what} is {quoted(value)}. Give 0 to {most:,}.")


def _field(heading: str) -> str | None:
    """`Cost to complete` is a cost, and `Target coverage` is nothing."""
    said = meanings(heading)
    if said & {"target", "previous"} and "cost" not in said:
        return None
    return next((name for name in ("needs", "cost", "deployed") if name in said), None)


def _columns(table: Table, path: Path) -> dict[str, int]:
    found: dict[str, int] = {}
    for name in _FIELDS:
        own = [c for c, heading in table.header.items() if _field(heading) == name]
        own = [c for c in own if any(line[c] for line in table.lines)] or own[:1]
        if len(own) > 1 and name == "deployed":  # a status in words often stands beside a figure
            own = [c for c in own if not means(table.header[c], "status")] or own
        if len(own) > 1:
            raise InputError(
                f"{path}: several columns may say '{name}': "
                f"{listed(quoted(table.name(c)) for c in own)}. Keep one, or rename the others."
            )
        found |= {name: own[0]} if own else {}
    return found


def _rows(
    table: Table, columns: Mapping[str, int], names: MitigationNames, path: Path
) -> Iterator[tuple[str, Line]]:
    """Every row that gives a figure must name one mitigation, unless it is a total."""
    free = [c for c in table.header if c not in columns.values()]
    found = {c: sum(bool(names.find(line[c])) for line in table.lines) for c in free}
    keys = [c for c in free if found[c] and 2 * found[c] >= max(found.values())]
    keys = [c for c in keys if "key" in meanings(table.header[c])] or keys
    version = next((c for c, name in table.header.items() if name == "format_version"), None)
    for line in table.lines:
        if version is not None and not re.fullmatch(
            rf"({FORMAT_VERSION}([.,]0+)?)?", line[version]
        ):
            raise InputError(f"{path}: a later format of controls. Upgrade mitigation-jaxsim.")
        given = [line[c] for c in columns.values() if not _BLANK.fullmatch(line[c])]
        texts = {line[c] for c in table.header} - {""}
        named = {m for c in keys for m in names.find(line[c])}
        if not given or (not named and len(texts) == 1 < sum(bool(line[c]) for c in table.header)):
            continue  # nothing is said, or it is a caption that was merged across the row
        first = next((c for c in [*keys, *free] if line[c]), min(table.header))
        place = f"{path}, cell {table.address(line, first)}"
        if len(named) > 1:
            raise InputError(f"{place}: this row names both {listed(sorted(named))}. Keep one.")
        if named or not any("summary" in meanings(line[c]) for c in free):
            yield named.pop() if named else names.checked(line[first], place), line


def controls_from(path: Path, catalogue: Catalogue) -> Controls:
    names = MitigationNames(catalogue)
    grids = [grid for grid in read_grids(path, names.find) if not grid.hidden]
    tables = [(t, _columns(t, path)) for grid in grids for t in tables_in(grid, names.find)]
    if not any(columns for _, columns in tables):
        cause = "no column headed Deployed or Cost" if tables else "no mitigation that it knows"
        raise InputError(f"{path}: found {cause}. Start from `jaxsim template --controls FILE`.")
    cells: dict[str, dict[str, str]] = {name: {} for name in _FIELDS}
    headings, owner = dict.fromkeys(_FIELDS, ""), {}
    for table, columns in tables:
        for m, line in _rows(table, columns, names, path):
            if (
                table.grid.delimiter == ","
                and line[max(c for c, h in table.header.items() if h) + 1]
            ):
                raise InputError(
                    f"{path}, row {line.number + 1}: more cells than the header. Put quotation "
                    "marks around a figure that has a comma."
                )
            for name, c in columns.items():
                if not _BLANK.fullmatch(line[c]) and m not in NEVER_SELECTABLE:
                    place = f"{path}, cell {table.address(line, c)}"
                    cells[name][place], owner[place] = line[c], m
                    headings[name] = table.header[c]

    def by_mitigation(values: Mapping[str, Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for place, value in values.items():
            if found.setdefault(owner[place], value) != value:
                twice = catalogue.mitigations[owner[place]]
                raise InputError(f"{place}: {twice} has another figure above. Keep one row.")
        return found

    costs, currency = amounts_in(cells["cost"], headings["cost"], grids[0].delimiter)
    needs = {
        place: () if means(text, "no") else tuple(sorted(names.in_lists([text], place)))
        for place, text in cells["needs"].items()
    }
    return Controls(
        by_mitigation(shares_in(cells["deployed"], headings["deployed"])),
        by_mitigation({place: float(cost) for place, cost in costs.items()}),
        by_mitigation(needs),
        currency,
        path.name,
    )


def controls_template(catalogue: Catalogue) -> str:
    """The well-known controls come first."""
    everyday, needs = everyday_names(), prerequisites()
    ids = dict.fromkeys(
        m for m in (*everyday, *catalogue.mitigations) if m in catalogue.mitigations
    )
    rows = (
        [
            m,
            catalogue.mitigations[m],
            everyday[m].name if m in everyday else "",
            "",
            "",
            "; ".join(needs.get(m, ())),
            FORMAT_VERSION,
        ]
        for m in ids
        if m not in NEVER_SELECTABLE
    )
    header = ["ID", "Mitigation", "Also known as", "Deployed", "Cost", "Needs", "format_version"]
    return csv_text(header, rows)
