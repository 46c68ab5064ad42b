"""The model-written first steps and everyday names of mitigations, and practice labels."""

from dataclasses import dataclass

from jaxsim import shipped
from jaxsim.sources.delimited import read_rows, split_list

_STEPS = ("step_1", "step_2", "step_3")


@dataclass(frozen=True)
class Guidance:
    summary: str = "This mitigation has no first steps here yet. See its ATT&CK page."
    steps: tuple[str, ...] = ()


def mitigation_guidance() -> dict[str, Guidance]:
    rows = read_rows(shipped.DATA / "guidance" / "mitigations.csv", ("mitigation", "summary"))
    return {r["mitigation"]: Guidance(r["summary"], tuple(r[s] for s in _STEPS)) for r in rows}


def practice_labels() -> dict[str, str]:
    rows = read_rows(shipped.DATA / "guidance" / "practices.csv", ("practice", "label"))
    return {row["practice"]: row["label"] for row in rows}


@dataclass(frozen=True)
class Everyday:
    name: str
    other_names: tuple[str, ...]
    detects: bool  # it is mainly of use for detection and response


def with_ics_twin(mitigation: str) -> tuple[str, str]:
    """ICS numbers the controls that it shares with Enterprise alike: M1032 is M0932."""
    return mitigation, mitigation.replace("M10", "M09")


def everyday_names() -> dict[str, Everyday]:
    """Of the well-known controls."""
    return {
        m: Everyday(r["name"], split_list(r["other_names"]), r["mainly"] == "detection")
        for r in read_rows(shipped.DATA / "guidance" / "everyday.csv", ("mitigation", "name"))
        for m in with_ics_twin(r["mitigation"])
    }


def prerequisites() -> dict[str, tuple[str, ...]]:
    rows = read_rows(shipped.DATA / "guidance" / "prerequisites.csv", ("mitigation", "needs"))
    return {row["mitigation"]: split_list(row["needs"]) for row in rows}
