"""The shipped, model-written first steps for each mitigation, and labels for the practices."""

from dataclasses import dataclass

from jaxsim import shipped
from jaxsim.sources.delimited import read_rows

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
