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

# The ID prefixes of the CSF practices about incident response. Only rules in which adversaries can
# be evicted (`Features.response`) read them.
RESPONSE_PRACTICES = ("ID.IM", "RS.", "RC.")


class Source(BaseModel, frozen=True):
    """A public file that a pack was computed from."""

    name: str
    version: str
    sha256: str


@dataclass(frozen=True)
class Pack:
    catalogue: Catalogue
    framework: Framework
    crosswalk: dict[str, tuple[str, ...]]  # CSF 1.1 IDs to CSF 2.0 IDs
    targets: dict[str, Targets]  # the sectors and countries that each group attacks
    flows: tuple[Flow, ...]
    ratings: Ratings
    sources: dict[str, list[Source]]  # by kind, such as "attack" or "flows"
    threats: Threats | None = None  # None in a pack of format 1
    edition: Path = shipped.DATA  # the folder from which motives and prerequisites are read
    borrowed: tuple[str, ...] = ()  # names the tables that it lacked and took from the shipped pack
    fraud: tuple[str, ...] = ()  # the techniques of email fraud, under rules that know it

    @property
    def operations(self) -> dict[str, Operation]:
        return self.threats.operations if self.threats else {}

    @property
    def adversaries(self) -> tuple[str, ...]:
        """The IDs of ATT&CK's groups, of the other ransomware operations, and of email fraud."""
        ids = tuple(dict.fromkeys([*self.catalogue.groups, *self.operations]))
        return (*ids, FRAUD) if self.fraud else ids

    @property
    def practices(self) -> tuple[str, ...]:
        """The IDs of the CSF subcategories that the pack rates."""
        return tuple(sorted(key[0] for key in self.ratings["practices"]))

    @property
    def core_practices(self) -> tuple[str, ...]:
        """The IDs of the practices that every version of the rules reads."""
        return tuple(
            practice for practice in self.practices if not practice.startswith(RESPONSE_PRACTICES)
        )


def needed_ratings(catalogue: Catalogue) -> dict[str, list[Key]]:
    """Return the keys that each rating table must have for this catalogue."""
    return {
        "effectiveness": list(catalogue.links),
        "mitigations": [(mitigation,) for mitigation in catalogue.mitigations],
        "techniques": [(technique,) for technique in catalogue.techniques],
        "groups": [(group,) for group in catalogue.groups],
    }
