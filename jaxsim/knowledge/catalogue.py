"""The facts that one ATT&CK release states about one domain."""

import functools
import re
import unicodedata
from dataclasses import dataclass, field

DOMAINS = ("enterprise", "ics")
BOTH = "both"  # the domain that joins Enterprise and ICS
PLANT_PREFIX = "ics-"  # begins the short names of ICS tactics, where the domains are joined
SENSORS = ("endpoint", "network", "identity", "cloud")
WORK_SETS = ("identity", "email", "cloud")  # the shipped sets of further work items
NEVER_SELECTABLE = frozenset({"M1055", "M1056", "M0816"})  # they are not work items

# Release 19 split Defense Evasion into Stealth, which kept its ID, and Defense Impairment. Any of
# these names may stand for any other.
_EVASION = ("defenseevasion", "TA0005", "stealth", "TA0112", "defenseimpairment", "defenceevasion")
_TECHNIQUE_ID = re.compile(r"(?<![A-Z0-9])(?<!AML\.)T\d{4}(?:[./]\d{3})?(?![.]?\d)")


@dataclass(frozen=True)
class Tactic:
    id: str
    name: str
    short_name: str


@dataclass(frozen=True)
class Technique:
    id: str
    name: str
    tactics: tuple[str, ...]  # IDs, in the order of the matrix
    stix_id: str


@dataclass(frozen=True)
class Group:
    id: str
    name: str
    aliases: tuple[str, ...]
    techniques: tuple[str, ...]  # seen with the group or its campaigns
    software_techniques: tuple[str, ...]  # seen only in its software


@dataclass(frozen=True, kw_only=True)
class Description:
    """What a report says of an added work item. Any part may be empty."""

    other_names: tuple[str, ...]  # its everyday names; reports show the first
    summary: str
    steps: tuple[str, ...]
    done: str  # the evidence that it is finished


@dataclass(frozen=True, kw_only=True)
class AddedItem:
    """A work item from a user's file or from a shipped set.

    Its cost, its complexity and its ratings for blocking stand in the pack's rating tables.
    """

    name: str
    work_set: str | None  # which of WORK_SETS it belongs to, or None for a user's own
    in_plant: bool
    blocks: bool
    senses: dict[str, int]  # by technique, how well it sees an attempt, from 1 to 5
    softens: dict[str, int]  # by tactic ID, how much of the loss it takes away, from 1 to 5
    platforms: tuple[str, ...]  # where it applies; none means everywhere
    practices: tuple[str, ...]  # those that it rests on
    needs: tuple[str, ...]  # the work that must come first
    description: Description

    @property
    def does(self) -> tuple[str, ...]:
        """The names of the effects that the work item has."""
        return tuple(effect for effect in ("blocks", "senses", "softens") if getattr(self, effect))


@dataclass(frozen=True)
class Catalogue:
    """The tactics, techniques, mitigations and groups of one ATT&CK release, by their IDs."""

    domain: str
    version: str
    tactics: tuple[Tactic, ...]  # in the order of the matrix
    techniques: dict[str, Technique]
    mitigations: dict[str, str]  # ID to name
    links: tuple[tuple[str, str], ...]  # (technique, mitigation)
    groups: dict[str, Group]
    revoked: dict[str, str]  # old ID to its live successor
    deprecated: tuple[str, ...] = ()  # techniques that were withdrawn with no successor
    platforms: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by technique
    # By technique and platform: how many of the data components that its detection analytics read
    # come from each of SENSORS.
    analytics: dict[str, dict[str, tuple[int, ...]]] = field(default_factory=dict)
    added: dict[str, AddedItem] = field(default_factory=dict)  # they are among `mitigations` too

    @property
    def work_sets(self) -> tuple[str, ...]:
        """The shipped sets whose items have been added."""
        present = {item.work_set for item in self.added.values()}
        return tuple(name for name in WORK_SETS if name in present)

    @property
    def parts(self) -> tuple[str, ...]:
        """The ATT&CK domains that the catalogue holds, which are two if it joins them."""
        return DOMAINS if self.domain == BOTH else (self.domain,)

    @functools.cached_property
    def plant(self) -> tuple[str, ...]:
        """The IDs of the ICS tactics if the catalogue joins both domains, and otherwise none."""
        return tuple(
            tactic.id for tactic in self.tactics if tactic.short_name.startswith(PLANT_PREFIX)
        )

    def is_plant_tactic(self, tactic: str) -> bool:
        return self.domain == "ics" or tactic in self.plant

    def is_plant_work(self, mitigation: str) -> bool:
        """Tell whether a work item belongs to the plant, that is, to the ICS domain."""
        added = self.added.get(mitigation)
        return added.in_plant if added else has_plant_id(mitigation)

    def live_technique(self, technique: str) -> str | None:
        """Return the technique's ID, or its successor's if it was revoked, or None if unknown."""
        current = self.revoked.get(technique, technique)
        return current if current in self.techniques else None

    def find_tactic(self, text: str) -> str | None:
        """Return the ID of the tactic that the text gives by ID, name or short name, or None."""
        wanted = re.sub(r"[\W_]", "", text).lower()
        for tactic in self.tactics:
            if wanted in (tactic.id.lower(), tactic.short_name.replace("-", "")):
                return tactic.id
        return None

    def tactic_for(self, technique: str, text: str) -> str | None:
        """Return the ID of the technique's tactic that the text names, or None.

        The text may name the tactic as an earlier or a later release does.
        """
        short_names = {
            tactic.id: tactic.short_name.removeprefix(PLANT_PREFIX).replace("-", "")
            for tactic in self.tactics
        }
        if written_id := re.search(r"TA\d{4}", text[:200].upper()):
            wanted = written_id[0]
        else:
            wanted = re.sub(r"[\W_]", "", text[:200].replace("&", "and")).lower()
        synonyms = _EVASION if wanted in _EVASION else ()
        for name in (wanted, *synonyms):
            for tactic in self.techniques[technique].tactics:
                if name in (tactic, short_names[tactic]):
                    return tactic
        return None

    def technique_name(self, technique: str) -> str:
        """Return a technique's name. That of a sub-technique reads "Parent: Name"."""
        parent = self.techniques.get(technique.partition(".")[0])
        name = self.techniques[technique].name
        return f"{parent.name}: {name}" if parent and parent.id != technique else name


def technique_ids_in(text: str) -> list[str]:
    """Return the technique IDs in a field, whatever their letter case and stray characters."""
    text = unicodedata.normalize("NFKC", text[:500]).upper()
    text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    text = re.sub(r"(?<=\d)\s*[.,_-]\s*(?=\d{3}\b)", ".", text)  # "T1566 - 001" is "T1566.001"
    ids = (written.replace("/", ".") for written in _TECHNIQUE_ID.findall(text))
    return list(dict.fromkeys(ids))


def technique_id_in(text: str) -> str | None:
    """Return the technique ID in a field, or None if it holds none or several."""
    ids = technique_ids_in(text)
    return ids[0] if len(ids) == 1 else None


def has_plant_id(mitigation: str) -> bool:
    """Tell from its ID whether a work item that was not added belongs to the plant.

    ATT&CK numbers its ICS mitigations from M0800, and this project its plant items from X101.
    """
    return mitigation.startswith(("M0", "X1"))
