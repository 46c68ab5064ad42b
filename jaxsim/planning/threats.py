"""Which adversaries a plan faces: those that the user names, and the likeliest others."""

import math
from collections import Counter
from collections.abc import Sequence

from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.sources.catalogue import Catalogue, Group
from jaxsim.sources.misp import Targets
from jaxsim.sources.pack import Pack
from jaxsim.sources.places import SECTOR_WORDS, SECTORS, find_country, find_sector

COUNTRY_WEIGHT = 0.4  # against 1 for the sector
FOCUS_WEIGHT = 0.4  # the part of a match that depends on how few other targets the group has
WELL_KNOWN = 25  # techniques; a group with fewer is discounted, since less is known of it
# Public reporting is mostly of espionage, so each group of a type already chosen counts less.
REPEATED_TYPE = 0.95


def _spelling(name: str) -> str:
    return "".join(c for c in name.casefold() if c.isalnum())


def find_group(catalogue: Catalogue, text: str) -> str:
    """By ID or own name, else by an alias that only one group has."""
    groups, wanted = catalogue.groups.values(), _spelling(text)
    if (successor := catalogue.revoked.get(wanted.upper())) in catalogue.groups:
        return successor
    found = [g for g in groups if wanted in (g.id.lower(), _spelling(g.name))]
    found = found or [g for g in groups if wanted in map(_spelling, g.aliases)]
    if len(found) > 1:
        both = " and ".join(f"{g.name} ({g.id})" for g in found)
        raise InputError(f"the adversary {quoted(text)} may mean {both}. Give the ID.")
    if not found:
        hint = suggestion(text, (name for g in groups for name in (g.name, *g.aliases)))
        raise InputError(
            f"{catalogue.domain} ATT&CK {catalogue.version} has no group {quoted(text)}."
            f"{hint or ' Give its ATT&CK ID, or describe it with --layer.'}"
        )
    return found[0].id


def checked_sector(text: str) -> str:
    if sector := find_sector(text):
        return sector
    hint = suggestion(text, SECTOR_WORDS, cutoff=0.75)
    raise InputError(f"unknown --sector {quoted(text)}.{hint} The sectors: {listed(SECTORS, 30)}.")


def checked_country(text: str) -> str:
    if country := find_country(text):
        return country
    raise InputError(f"unknown --country {quoted(text)}. Give its English name or its ISO code.")


def _match(wanted: str | None, known: Sequence[str]) -> float:
    """Presence among the known targets, blended with the cosine of the two sets."""
    return 1 - FOCUS_WEIGHT + FOCUS_WEIGHT / math.sqrt(len(known)) if wanted in known else 0.0


def _evidence(group: Group) -> float:
    known = len(group.techniques) + len(group.software_techniques) / 4
    return min(math.sqrt(known / WELL_KNOWN), 1)


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def _why(group: Group, targets: Targets, sector: str | None, country: str | None) -> str:
    sectors = _counted(len(targets.sectors), "sector", "sectors")
    countries = _counted(len(targets.countries), "country", "countries")
    parts = [f"{sector} (of {sectors})"] if sector in targets.sectors else []
    parts += [f"{country} (of {countries})"] if country in targets.countries else []
    start = f"targets {' and '.join(parts)}" if parts else f"active in {sectors} and {countries}"
    return f"{start}; {_counted(len(group.techniques), 'known technique', 'known techniques')}"


def likely_groups(
    pack: Pack, sector: str | None, country: str | None
) -> tuple[dict[str, str], str | None]:
    """Group IDs in rank order, each with its reason, and a note if nothing could be matched."""
    groups = [g for g in pack.catalogue.groups.values() if _evidence(g)]
    targets = {g.id: pack.targets.get(g.id, Targets()) for g in groups}
    scores, note = {}, None
    for g in groups:
        in_sector = _match(sector, targets[g.id].sectors)
        in_country = _match(country, targets[g.id].countries)
        if in_sector or (in_country and not sector):
            scores[g.id] = (in_sector + COUNTRY_WEIGHT * in_country) * _evidence(g)
    if not scores:
        wanted = sector or country
        cause = (
            f"No group is known to target {wanted}"
            if wanted
            else "No sector or adversary was given"
        )
        note = f"{cause}, so the plan faces the most widely active groups."
        for g in groups:
            breadth = (1 + len(targets[g.id].sectors)) * (1 + len(targets[g.id].countries))
            scores[g.id] = math.log1p(breadth) * _evidence(g)
    ranked: dict[str, str] = {}
    kind, chosen = {g: pack.ratings["groups"][g,].values["type"] for g in scores}, Counter[str]()
    while scores:
        best = max(scores, key=lambda g: scores[g] * REPEATED_TYPE ** chosen[kind[g]])
        chosen[kind[best]] += 1
        del scores[best]
        ranked[best] = _why(pack.catalogue.groups[best], targets[best], sector, country)
    return ranked, note
