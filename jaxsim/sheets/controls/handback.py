"""What a plan's own workbook says when it is given back, beside its sheet of controls.

Its tasks have a status. From version 2 a hidden sheet also records what the workbook echoed, so
that a figure which the user left alone can be told from one which the user typed.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError, listed
from jaxsim.sheets.controls.names import MitigationNames
from jaxsim.sheets.tables.types import Grid
from jaxsim.sheets.tables.vocabulary import means

WORKBOOK_VERSION = 2
CONTROLS_SHEET, TASKS_SHEET, ECHOES_SHEET = "Controls", "Tasks", "Echoes"
TASK_HEADER = ("Cycle", "ID", "Work", "Task", "Evidence of done", "Owner", "Date", "Status")
ECHO_HEADER = ("ID", "Deployed", "Implied by the tiers", "Only yearly", "Does not apply")
STARTED = "Started"


@dataclass(frozen=True, kw_only=True)
class Handback:
    """The mappings and the lists are by mitigation ID."""

    controls: Grid
    is_first_version: bool
    done: tuple[str, ...]  # all of its tasks are done
    started: tuple[str, ...]  # some are started or done, but not all are done
    unknown: tuple[str, ...]  # the IDs of tasks that have a status, and name no known work
    echoes: Mapping[str, float] = field(default_factory=dict)  # the shares that were filled in
    implied: Mapping[str, float] = field(default_factory=dict)  # by the tiers, when they were
    only_yearly: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()  # written as N/A, in the place of any share

    def behind_exclusions(self, excluded: tuple[str, ...]) -> dict[str, float]:
        """Return the shares that an unedited N/A stands in the place of."""
        return {m: self.echoes[m] for m in self.excluded if m in excluded and m in self.echoes}

    def unedited(self, deployed: Mapping[str, float]) -> tuple[str, ...]:
        """Return the work whose share in `deployed` is still the one that was echoed."""
        return tuple(
            m
            for m, share in deployed.items()
            if m in self.implied and m in self.echoes and m not in self.done
            if math.isclose(share, self.echoes[m], abs_tol=1e-9)
        )

    def reopened(self, deployed: Mapping[str, float]) -> tuple[str, ...]:
        """Return the work that was echoed as complete, and is not complete in `deployed`."""
        return tuple(m for m, echo in self.echoes.items() if echo == 1 != deployed.get(m))

    def warnings(self, costs: Mapping[str, float], yearly: Mapping[str, float]) -> list[str]:
        """Version 1 repeated a yearly cost as the one-off cost, if the sheet had no such column."""
        doubled = [m for m, amount in yearly.items() if amount and costs.get(m) == amount]
        if not (self.is_first_version and doubled):
            return []
        return [
            f"the cost of {listed(doubled, 20)} equals its yearly cost, and both are counted. An "
            "earlier release may have copied it there. If it is only yearly, clear it under Cost."
        ]


def _records(grid: Grid | None) -> Iterator[dict[str, str]]:
    header, *rows = grid.rows if grid else [[]]
    return (dict(zip(header, row, strict=False)) for row in rows)


def _recorded_shares(
    echoes: Grid | None, heading: str, names: MitigationNames, path: Path
) -> dict[str, float]:
    shares: dict[str, float] = {}
    for row in (row for row in _records(echoes) if row.get(heading)):
        try:
            share = float(row[heading])
        except ValueError:
            share = math.nan
        if not 0 <= share <= 1:
            raise InputError(f"{path}: the hidden sheet {ECHOES_SHEET} was changed. Delete it.")
        shares |= dict.fromkeys(names.find(row.get("ID", "")), share)
    return shares


def handback_in(grids: list[Grid], names: MitigationNames, path: Path) -> Handback | None:
    """Return what a plan's workbook says, and None for any other file."""
    sheets = {grid.name: grid for grid in grids if grid.rows}
    controls, tasks, echoes = map(sheets.get, (CONTROLS_SHEET, TASKS_SHEET, ECHOES_SHEET))
    if not controls or controls.hidden or "format_version" not in controls.rows[0]:
        return None
    statuses: dict[str, list[str]] = {}
    unknown: dict[str, None] = {}
    for task in _records(tasks if tasks and not tasks.hidden else None):
        named = names.find(task.get("ID", ""))
        for m in named:
            statuses.setdefault(m, []).append(task.get("Status", ""))
        if task.get("ID") and task.get("Status") and not named:
            unknown[task["ID"]] = None
    done = tuple(m for m in statuses if all(means(status, "yes") for status in statuses[m]))
    begun = (
        m
        for m in statuses
        if any(means(s, "yes") or s.casefold() == STARTED.casefold() for s in statuses[m])
    )
    _, deployed, implied, only_yearly, excluded = ECHO_HEADER
    return Handback(
        controls=controls,
        is_first_version=any(row["format_version"] == "1" for row in _records(controls)),
        done=done,
        unknown=tuple(unknown),
        started=tuple(m for m in begun if m not in done),
        echoes=_recorded_shares(echoes, deployed, names, path),
        implied=_recorded_shares(echoes, implied, names, path),
        only_yearly=tuple(_recorded_shares(echoes, only_yearly, names, path)),
        excluded=tuple(_recorded_shares(echoes, excluded, names, path)),
    )
