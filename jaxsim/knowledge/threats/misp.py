"""Whom each group is known to target, from the MISP galaxy."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from jaxsim.files.reading import checked, read_json
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.threats.places import find_country, find_sector
from jaxsim.knowledge.threats.rated import definitions

FILES = ("tidal-groups.json", "threat-actor.json")
_SECTOR_FIELDS = ("target_categories", "cfr-target-category", "targeted-sector")
_COUNTRY_FIELDS = ("observed_countries", "cfr-suspected-victims")


@dataclass(frozen=True)
class Targets:
    sectors: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    motives: tuple[str, ...] = ()

    def __or__(self, other: "Targets") -> "Targets":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Targets(*(tuple(sorted({*one, *two})) for one, two in pairs))


class _Entry(BaseModel):
    value: str
    meta: dict[str, Any] = {}

    def words(self, field: str) -> list[str]:
        found = self.meta.get(field)
        return [w for w in (found if isinstance(found, list) else [found]) if isinstance(w, str)]


class Cluster(BaseModel):
    version: int
    values: list[_Entry]


def read_clusters(folder: Path) -> list[Cluster]:
    return [checked(Cluster, read_json(folder / f), folder / f, "a MISP cluster") for f in FILES]


def targets_of(tidal: Cluster, actors: Cluster, catalogue: Catalogue) -> dict[str, Targets]:
    """Tidal's entries match by ATT&CK ID; the others only where the match is unambiguous."""
    entries = defaultdict(list)
    for entry in tidal.values:
        for group in entry.words("group_attack_id"):
            entries[catalogue.revoked.get(group, group)].append(entry)
    by_name, by_synonym = defaultdict(list), defaultdict(list)
    for entry in actors.values:
        by_name[_key(entry.value)].append(entry)
        for synonym in {_key(word) for word in entry.words("synonyms")}:
            by_synonym[synonym].append(entry)
    targets = {}
    for known in catalogue.groups.values():
        name = _key(known.name)
        named = by_name[name] or by_synonym[_key(known.id)] or by_synonym[name]
        own = entries[known.id] + (named if len(named) == 1 else [])
        if (found := _targets(own)) != Targets():
            targets[known.id] = found
    return targets


def operation_targets(tidal: Cluster) -> dict[str, Targets]:
    """Of each ransomware operation, from the entries that its definition names."""
    found = {
        d.id: _targets([e for e in tidal.values if e.value in d.galaxy]) for d in definitions()
    }
    return {operation: own for operation, own in found.items() if own != Targets()}


def _targets(entries: list[_Entry]) -> Targets:
    return Targets(
        _collect(entries, _SECTOR_FIELDS, find_sector),
        _collect(entries, _COUNTRY_FIELDS, find_country),
        _collect(entries, ("observed_motivations",), str.lower),
    )


def _key(name: str) -> str:
    return re.sub(r"\W", "", name).casefold()


def _collect(
    entries: list[_Entry], fields: tuple[str, ...], normal: Callable[[str], str | None]
) -> tuple[str, ...]:
    words = (normal(word) for entry in entries for field in fields for word in entry.words(field))
    return tuple(sorted({word for word in words if word}))
