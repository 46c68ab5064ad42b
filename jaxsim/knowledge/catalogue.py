"""The facts that one ATT&CK release states about one domain."""

import functools
import re
import unicodedata
from dataclasses import dataclass, field

DOMAINS = ("enterprise", "ics")
BOTH = "both"  # the two joined
PLANT_PREFIX = "ics-"  # of the short names of ICS tactics, where they are joined
SENSORS = ("endpoint", "network", "identity", "cloud")
NEVER_SELECTABLE = frozenset({"M1055", "M1056", "M0816"})  # they are not work items

# Release 19 split Defense Evasion in two. Stealth kept its ID.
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
    tactics: tuple[str, ...]
    stix_id: str


@dataclass(frozen=True)
class Group:
    id: str
    name: str
    aliases: tuple[str, ...]
    techniques: tuple[str, ...]  # seen with the group or its campaigns
    software_techniques: tuple[str, ...]  # seen only in its software


@dataclass(frozen=True)
class Catalogue:
    domain: str
    version: str
    tactics: tuple[Tactic, ...]  # in the order of the matrix
    techniques: dict[str, Technique]
    mitigations: dict[str, str]  # ID to name
    links: tuple[tuple[str, str], ...]  # (technique, mitigation)
    groups: dict[str, Group]
    revoked: dict[str, str]  # old ID to its live successor
    deprecated: tuple[str, ...] = ()  # techniques that were withdrawn with no successor
    platforms: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of each technique
    # By technique and platform, how many data components of its analytics each of SENSORS has.
    analytics: dict[str, dict[str, tuple[int, ...]]] = field(default_factory=dict)

    @property
    def parts(self) -> tuple[str, ...]:
        return DOMAINS if self.domain == BOTH else (self.domain,)

    @functools.cached_property
    def plant(self) -> tuple[str, ...]:
        """The IDs of the ICS tactics, where the domains are joined."""
        return tuple(t.id for t in self.tactics if t.short_name.startswith(PLANT_PREFIX))

    def live_technique(self, technique: str) -> str | None:
        """The ID itself, its successor if it was revoked, or None."""
        current = self.revoked.get(technique, technique)
        return current if current in self.techniques else None

    def find_tactic(self, text: str) -> str | None:
        """A tactic's ID from its ID, name or short name."""
        wanted = re.sub(r"[\W_]", "", text).lower()
        for tactic in self.tactics:
            if wanted in (tactic.id.lower(), tactic.short_name.replace("-", "")):
                return tactic.id
        return None

    def tactic_for(self, technique: str, text: str) -> str | None:
        """That of a technique's own tactics which the text names, in any release."""
        names = {
            t.id: t.short_name.removeprefix(PLANT_PREFIX).replace("-", "") for t in self.tactics
        }
        found = re.search(r"TA\d{4}", text[:200].upper())
        wanted = found[0] if found else re.sub(r"[\W_]", "", text[:200].replace("&", "and")).lower()
        own = self.techniques[technique].tactics
        for name in (wanted, *(_EVASION if wanted in _EVASION else ())):
            if tactic := next((t for t in own if name in (t, names[t])), None):
                return tactic
        return None

    def technique_name(self, technique: str) -> str:
        """The name, after its parent's for a sub-technique."""
        parent = self.techniques.get(technique.partition(".")[0])
        name = self.techniques[technique].name
        return f"{parent.name}: {name}" if parent and parent.id != technique else name


def technique_ids_in(text: str) -> list[str]:
    """The technique IDs in a field, whatever their letter case and stray characters."""
    plain = unicodedata.normalize("NFKC", text[:500]).upper()
    plain = "".join(c for c in plain if unicodedata.category(c) != "Cf")
    found = _TECHNIQUE_ID.findall(re.sub(r"(?<=\d)\s*[.,_-]\s*(?=\d{3}\b)", ".", plain))
    return list(dict.fromkeys(own.replace("/", ".") for own in found))


def technique_id_in(text: str) -> str | None:
    """The ID, if the field holds just one."""
    return found[0] if len(found := technique_ids_in(text)) == 1 else None


def is_plant_work(mitigation: str) -> bool:
    """ICS mitigations are numbered from M0800, and our twins for the plant from X101."""
    return mitigation.startswith(("M0", "X1"))
