"""Read two shipped tables: what work items do beside blocking, and which sensor has which data.

A work item is a mitigation of ATT&CK's, or one that this project adds for detection and response.
"""

import functools
import re
from dataclasses import dataclass

from jaxsim import shipped
from jaxsim.files.delimited import Row, read_rows, split_list
from jaxsim.knowledge.catalogue import SENSORS, Catalogue

EVERY_TACTIC = "all"


@dataclass(frozen=True)
class Role:
    """What a work item does: block techniques, sense them, respond to alerts or soften the loss."""

    domain: str  # it acts on this domain's techniques alone
    name: str  # given only for a work item that ATT&CK lacks
    blocks: bool  # whether it blocks the techniques that ATT&CK links it to
    senses: str  # which of SENSORS it is, or empty
    responds: bool  # whether it makes a noticed attempt likelier to end in eviction
    softens: str  # the short name of the tactic whose loss it lowers, EVERY_TACTIC, or empty
    by: float  # the share of the loss that it takes away at full strength

    @property
    def does(self) -> tuple[str, ...]:
        """The names of the effects that the work item has."""
        effects = ("blocks", "senses", "responds", "softens")
        return tuple(effect for effect in effects if getattr(self, effect))


@functools.cache
def roles() -> dict[str, Role]:
    """Return the roles by work item. A mitigation that is not listed blocks, and does no more."""
    rows = read_rows(shipped.DATA / "guidance" / "roles.csv", ("mitigation", "domain", "blocks"))
    return {
        row["mitigation"]: Role(
            domain=row["domain"],
            name=row["name"],
            blocks=row["blocks"] == "yes",
            senses=row["senses"],
            responds=row["responds"] == "yes",
            softens=row["softens"],
            by=float(row["by"] or 0),
        )
        for row in rows
    }


def is_ours(mitigation: str) -> bool:
    """Tell from its ID whether this project defines a work item, and not ATT&CK or the user."""
    return bool(re.fullmatch(r"X\d{3}", mitigation))


def effects_of(catalogue: Catalogue, mitigation: str) -> tuple[str, ...]:
    """Return the names of a work item's effects, under rules that have detection and response."""
    known = catalogue.added.get(mitigation) or roles().get(mitigation)
    return known.does if known else ("blocks",)


@functools.cache
def _sensors() -> list[Row]:
    return read_rows(shipped.DATA / "guidance" / "sensors.csv", ("sensor", "components"))


def sensor_of(component: str, platform: str) -> str:
    """Return the sensor that collects one of ATT&CK's data components on a platform.

    A data component is a kind of log. The sensor is the first that `sensors.csv` lists with the
    component or the platform, or else the endpoint sensor.
    """
    for row in _sensors():
        has_component = component.startswith(split_list(row["components"]))
        if has_component or platform in split_list(row["platforms"]):
            return row["sensor"]
    return SENSORS[0]
