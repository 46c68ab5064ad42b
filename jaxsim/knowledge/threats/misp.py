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
        return Targets(
            sectors=tuple(sorted({*self.sectors, *other.sectors})),
            countries=tuple(sorted({*self.countries, *other.countries})),
            motives=tuple(sorted({*self.motives, *other.motives})),
        )


class _Entry(BaseModel):
    value: str
    meta: dict[str, Any] = {}

    def words(self, field: str) -> list[str]:
        """Return the texts in a field of `meta`, which may hold one value or a list."""
        content = self.meta.get(field)
        values = content if isinstance(content, list) else [content]
        return [value for value in values if isinstance(value, str)]


class Cluster(BaseModel):
    """One file of the galaxy, with an entry for each adversary."""

    version: int
    values: list[_Entry]


def read_clusters(folder: Path) -> list[Cluster]:
    """Read Tidal's groups and MISP's threat actors, in that order."""
    paths = [folder / name for name in FILES]
    return [checked(Cluster, read_json(path), path, "a MISP cluster") for path in paths]


def targets_of(tidal: Cluster, actors: Cluster, catalogue: Catalogue) -> dict[str, Targets]:
    """Return the targets of each group that has any.

    Tidal's entries match by ATT&CK ID. A threat actor matches by name or synonym, and only if no
    other does. Tidal lists some groups under an ID of its own, so a group that still has no sector
    takes the Tidal entry of its name.
    """
    tidal_entries = defaultdict(list)
    for entry in tidal.values:
        for group_id in entry.words("group_attack_id"):
            tidal_entries[catalogue.revoked.get(group_id, group_id)].append(entry)
    by_name, by_synonym = defaultdict(list), defaultdict(list)
    for entry in actors.values:
        by_name[_normalised(entry.value)].append(entry)
        for synonym in {_normalised(word) for word in entry.words("synonyms")}:
            by_synonym[synonym].append(entry)
    targets_by_group = {}
    for group in catalogue.groups.values():
        name = _normalised(group.name)
        matches = by_name[name] or by_synonym[_normalised(group.id)] or by_synonym[name]
        unambiguous = matches if len(matches) == 1 else []
        targets = _targets(tidal_entries[group.id] + unambiguous)
        if not targets.sectors:
            namesakes = _targets([e for e in tidal.values if _normalised(e.value) == name])
            targets |= namesakes if namesakes.sectors else Targets()
        if targets != Targets():
            targets_by_group[group.id] = targets
    return targets_by_group


def operation_targets(tidal: Cluster) -> dict[str, Targets]:
    """Return each ransomware operation's targets, from the entries that its definition names."""
    targets_by_operation = {}
    for definition in definitions():
        targets = _targets([entry for entry in tidal.values if entry.value in definition.galaxy])
        if targets != Targets():
            targets_by_operation[definition.id] = targets
    return targets_by_operation


def _targets(entries: list[_Entry]) -> Targets:
    return Targets(
        sectors=_collect(entries, _SECTOR_FIELDS, find_sector),
        countries=_collect(entries, _COUNTRY_FIELDS, find_country),
        motives=_collect(entries, ("observed_motivations",), str.lower),
    )


def _normalised(name: str) -> str:
    return re.sub(r"\W", "", name).casefold()


def _collect(
    entries: list[_Entry], fields: tuple[str, ...], translate: Callable[[str], str | None]
) -> tuple[str, ...]:
    """Return the distinct terms in these fields, without the words that `translate` rejects."""
    words = (word for entry in entries for field in fields for word in entry.words(field))
    return tuple(sorted({term for term in map(translate, words) if term}))
