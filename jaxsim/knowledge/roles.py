"""What work items do beside blocking, and which sensor has which data. Both are rated tables."""

import functools
from dataclasses import dataclass

from jaxsim import shipped
from jaxsim.files.delimited import Row, read_rows, split_list
from jaxsim.knowledge.catalogue import SENSORS

EVERY_TACTIC = "all"
OURS = "X"  # begins the ID of each work item that is this project's, and not ATT&CK's


@dataclass(frozen=True)
class Role:
    domain: str  # it acts on this domain's techniques alone
    name: str  # of a work item that ATT&CK lacks
    blocks: bool  # where ATT&CK links it to a technique
    senses: str  # one of SENSORS, or nothing
    responds: bool
    softens: str  # a tactic's short name, EVERY_TACTIC or nothing
    by: float  # the share of the loss that it takes away at full strength

    @property
    def does(self) -> tuple[str, ...]:
        return tuple(
            own for own in ("blocks", "senses", "responds", "softens") if getattr(self, own)
        )


@functools.cache
def roles() -> dict[str, Role]:
    """A mitigation that is not listed blocks, and does nothing else."""
    rows = read_rows(shipped.DATA / "guidance" / "roles.csv", ("mitigation", "domain", "blocks"))
    return {
        r["mitigation"]: Role(
            domain=r["domain"],
            name=r["name"],
            blocks=r["blocks"] == "yes",
            senses=r["senses"],
            responds=r["responds"] == "yes",
            softens=r["softens"],
            by=float(r["by"] or 0),
        )
        for r in rows
    }


@functools.cache
def _sensors() -> list[Row]:
    return read_rows(shipped.DATA / "guidance" / "sensors.csv", ("sensor", "components"))


def sensor_of(component: str, platform: str) -> str:
    """The first that has such a data component or watches that platform, else the endpoint's."""
    for row in _sensors():
        named = component.startswith(split_list(row["components"]))
        if named or platform in split_list(row["platforms"]):
            return row["sensor"]
    return SENSORS[0]
