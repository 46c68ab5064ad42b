"""The model-written first steps and everyday names of mitigations, and practice labels."""

import functools
from dataclasses import dataclass
from pathlib import Path

from jaxsim import shipped
from jaxsim.files.delimited import read_rows, split_list
from jaxsim.knowledge.catalogue import AddedItem, Catalogue
from jaxsim.knowledge.platforms import lacked

_STEPS = ("step_1", "step_2", "step_3")


@dataclass(frozen=True)
class Guidance:
    summary: str = "This mitigation has no first steps here yet. See its ATT&CK page."
    steps: tuple[str, ...] = ()


def mitigation_guidance(absent: frozenset[str] = frozenset()) -> dict[str, Guidance]:
    """Some have other words where certain platforms are `absent`."""
    usual, others = (
        read_rows(shipped.DATA / "guidance" / name, ("mitigation", "summary"))
        for name in ("mitigations.csv", "platform_steps.csv")
    )
    rows = usual + [r for r in others if lacked(absent).issuperset(split_list(r["without"]))]
    return {r["mitigation"]: Guidance(r["summary"], tuple(r[s] for s in _STEPS)) for r in rows}


def added_guidance(item: AddedItem) -> Guidance:
    """Return an added item's summary and first steps. Its name stands for a missing summary."""
    summary = item.description.summary or f"Put {item.name} in place"
    ending = "" if summary.endswith((".", "!", "?")) else "."
    return Guidance(summary + ending, item.description.steps)


def gaps_closed() -> dict[str, tuple[str, ...]]:
    """For each mitigation, the practices as evidence of which an auditor would accept it."""
    rows = read_rows(shipped.DATA / "guidance" / "closes.csv", ("mitigation", "practices"))
    return {m: split_list(r["practices"]) for r in rows for m in with_ics_twin(r["mitigation"])}


def evidence_of_done() -> dict[str, str]:
    """What shows that a work item is finished. The key "" has the words for any other."""
    rows = read_rows(shipped.DATA / "guidance" / "done.csv", ("mitigation", "evidence"))
    found = {m: row["evidence"] for row in rows for m in with_ics_twin(row["mitigation"])}
    return found | {"": "A record of the change, and a test that shows it works where it applies."}


def practice_labels() -> dict[str, str]:
    rows = read_rows(shipped.DATA / "guidance" / "practices.csv", ("practice", "label"))
    return {row["practice"]: row["label"] for row in rows}


@dataclass(frozen=True)
class Everyday:
    name: str
    other_names: tuple[str, ...]
    detects: bool  # it is mainly of use for detection and response


def with_ics_twin(mitigation: str) -> tuple[str, str]:
    """Twins in the plant are numbered alike: M1032 is M0932, X001 X101."""
    return mitigation, mitigation.replace("M10", "M09").replace("X0", "X1")


@functools.cache
def _well_known() -> dict[str, Everyday]:
    return {
        m: Everyday(r["name"], split_list(r["other_names"]), r["mainly"] == "detection")
        for r in read_rows(shipped.DATA / "guidance" / "everyday.csv", ("mitigation", "name"))
        for m in with_ics_twin(r["mitigation"])
    }


def everyday_names(catalogue: Catalogue) -> dict[str, Everyday]:
    """Return the everyday names of the catalogue's well-known controls and of its added items."""
    names = {m: everyday for m, everyday in _well_known().items() if m in catalogue.mitigations}
    for mitigation, item in catalogue.added.items():
        name, *other_names = item.description.other_names or (item.name,)
        names[mitigation] = Everyday(name, tuple(other_names), detects=False)
    return names


def names_of_parts() -> dict[str, tuple[str, ...]]:
    """Products that cover only part of a work item."""
    rows = read_rows(shipped.DATA / "guidance" / "parts.csv", ("mitigation", "names"))
    return {m: split_list(r["names"]) for r in rows for m in with_ics_twin(r["mitigation"])}


def prerequisites(edition: Path) -> dict[str, tuple[str, ...]]:
    rows = read_rows(edition / "guidance" / "prerequisites.csv", ("mitigation", "needs"))
    return {row["mitigation"]: split_list(row["needs"]) for row in rows}
