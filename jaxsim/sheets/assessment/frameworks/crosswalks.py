"""From the controls of another framework to CSF practices and work items."""

import functools
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from jaxsim import shipped
from jaxsim.files.delimited import read_rows, split_list
from jaxsim.output import csv_text
from jaxsim.sheets.assessment.frameworks.catalogue import (
    CIS,
    FRAMEWORKS,
    ISO,
    SP_800_53,
    Framework,
)
from jaxsim.sheets.guidance import practice_labels, with_ics_twin

TABLES = shipped.DATA / "crosswalks"
_SOURCES = {ISO: "iso27001-2022-annex-a.csv", CIS: "cis-v8.1.csv", SP_800_53: "sp800-53r5.2.csv"}


@dataclass
class Links:
    practices: list[str] = field(default_factory=list)
    decides: tuple[str, ...] = ()  # the practices that this control plainly is
    work: tuple[str, ...] = ()


def imported(folder: Path) -> str:
    """The text of `nist.csv`: each control, with the model's practices that NIST pairs it with."""
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for own, name in _SOURCES.items():
        for row in read_rows(folder / name, ("csf_2_0", "reference")):
            ids = own.ids_in("CIS " * (own is CIS) + row["reference"])
            if ids and row["csf_2_0"] in practice_labels():
                found[own.name, ids[0]].append(row["csf_2_0"])
    rows = ([*key, "|".join(practices), "NIST"] for key, practices in sorted(found.items()))
    return csv_text(["framework", "control", "practices", "basis"], rows)


@functools.cache
def links_of(framework: Framework) -> dict[str, Links]:
    found: dict[str, Links] = defaultdict(Links)
    for name in ("nist.csv", "completed.csv"):
        for row in read_rows(TABLES / name, ("framework", "control", "practices")):
            if FRAMEWORKS[row["framework"]] is framework:
                own = found[row["control"]]
                own.decides, own.work = split_list(row["decides"]), split_list(row["work"])
                own.practices = sorted(
                    {*own.practices, *split_list(row["practices"]), *own.decides}
                )
    return dict(found)


def _links(framework: Framework, control: str) -> Links:
    """An enhancement that has none of its own counts towards its control's practices."""
    table = links_of(framework)
    return table.get(control) or Links(table.get(control.partition("(")[0], Links()).practices)


def carried_over(
    framework: Framework, tiers: Mapping[str, Sequence[float]]
) -> dict[str, tuple[float, list[str]]]:
    """Each practice's tier and its controls: the lowest of those that decide it, else the mean."""
    behind: dict[str, list[str]] = defaultdict(list)
    for control in tiers:
        for practice in _links(framework, control).practices:
            behind[practice].append(control)
    found = {}
    for practice, controls in behind.items():
        deciding = [c for c in controls if practice in _links(framework, c).decides]
        scores = [fmean(tiers[control]) for control in deciding or controls]
        found[practice] = min(scores) if deciding else fmean(scores), deciding or controls
    return found


def by_work_item(framework: Framework, scored: Collection[str]) -> dict[str, tuple[str, ...]]:
    found: dict[str, list[str]] = defaultdict(list)
    for control in scored:
        for m in (twin for own in _links(framework, control).work for twin in with_ics_twin(own)):
            found[m].append(control)
    return {m: tuple(controls) for m, controls in found.items()}


@functools.cache
def controls_of_work(framework: Framework) -> dict[str, tuple[str, ...]]:
    """Return, by work item, the one control that is the item, and then any that are its parts."""
    rows = read_rows(TABLES / "work_items.csv", ("framework", "work", "control", "parts"))
    return {
        row["work"]: (row["control"], *split_list(row["parts"]))
        for row in rows
        if row["framework"] == framework.name
    }


def template(framework: Framework) -> str:
    """The controls that lead to a practice. They are described by our labels of those."""
    labels, table = practice_labels(), links_of(framework)
    ordered = sorted(table, key=lambda c: (framework.ids.index(c.partition("(")[0]), len(c), c))
    about = {c: table[c].decides or table[c].practices[:3] for c in ordered}
    rows = ([c, "", "; ".join(labels[p] for p in own)] for c, own in about.items() if own)
    return csv_text(["control", "tier", "description"], rows)
