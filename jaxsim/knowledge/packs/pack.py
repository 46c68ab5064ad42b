"""A data pack: the computed tables of one domain, with their ratings."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from jaxsim import shipped
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.csf import Framework
from jaxsim.knowledge.flows.reader import Flow
from jaxsim.knowledge.ratings import Key, Ratings
from jaxsim.knowledge.threats.misp import Targets
from jaxsim.knowledge.threats.records import FRAUD, Operation, Threats

RESPONSE_PRACTICES = ("ID.IM", "RS.", "RC.")  # the starts of the IDs that only `response` reads


class Source(BaseModel, frozen=True):
    name: str
    version: str
    sha256: str


@dataclass(frozen=True)
class Pack:
    catalogue: Catalogue
    framework: Framework
    crosswalk: dict[str, tuple[str, ...]]
    targets: dict[str, Targets]
    flows: tuple[Flow, ...]
    ratings: Ratings
    sources: dict[str, list[Source]]
    threats: Threats | None = None  # None in a pack of format 1
    edition: Path = shipped.DATA  # holds the motives and prerequisites that go with it
    borrowed: tuple[str, ...] = ()  # what it lacks for its rules, and has from the shipped pack
    fraud: tuple[str, ...] = ()  # the techniques of email fraud, under rules that know it

    @property
    def operations(self) -> dict[str, Operation]:
        return self.threats.operations if self.threats else {}

    @property
    def adversaries(self) -> tuple[str, ...]:
        """The IDs of the groups, then of the operations that have no group behind them."""
        return (*{**self.catalogue.groups, **self.operations}, *[FRAUD] * bool(self.fraud))

    @property
    def practices(self) -> tuple[str, ...]:
        return tuple(sorted(key[0] for key in self.ratings["practices"]))

    @property
    def core_practices(self) -> tuple[str, ...]:
        """Those that every version of the rules reads."""
        return tuple(p for p in self.practices if not p.startswith(RESPONSE_PRACTICES))


def needed_ratings(catalogue: Catalogue) -> dict[str, list[Key]]:
    """The rows that each table must have for this catalogue."""
    return {
        "effectiveness": list(catalogue.links),
        "mitigations": [(m,) for m in catalogue.mitigations],
        "techniques": [(t,) for t in catalogue.techniques],
        "groups": [(g,) for g in catalogue.groups],
    }
