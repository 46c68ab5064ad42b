"""How well each active adversary matches a sector and a country."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.misp import Targets

COUNTRY_WEIGHT = 0.4  # against 1 for the sector
FOCUS_WEIGHT = 0.4  # the part of a match that depends on how few other targets the group has
WELL_KNOWN = 25  # techniques; a group with fewer is discounted, since less is known of it
WELL_KNOWN_IN_PLANT = 5  # techniques of the plant, whose matrix is about a seventh of the size
ELSEWHERE = 0.5  # the factor on a group whose known targets are all in other countries
DORMANT_AFTER = 3  # years between the last report and the release
YEARLY_FADING = 0.9
OPPORTUNISM = 0.3  # the match of a ransomware operation in a sector where it has not been seen
PLANT_EXPERIENCE = 2.0  # the factor on one that has been seen in a plant, if the plan has one
# Without a table of motives, each group of a type that is already chosen counts less.
REPEATED_TYPE = 0.95


@dataclass(frozen=True)
class Match:
    score: float
    why: str
    elsewhere: bool = False  # all its known targets are in other countries


def _match(wanted: str | None, known: Sequence[str]) -> float:
    """Presence among the known targets, blended with the cosine of the two sets."""
    return 1 - FOCUS_WEIGHT + FOCUS_WEIGHT / math.sqrt(len(known)) if wanted in known else 0.0


def _own_techniques(pack: Pack, entry: str) -> set[str]:
    known = (pack.catalogue.groups.get(entry), pack.operations.get(entry))
    return {t for x in known if x for t in x.techniques}


def _plant_techniques(pack: Pack, entry: str) -> int:
    """Count the techniques that the adversary itself has used in a plant."""
    c = pack.catalogue
    return sum(
        c.domain == "ics" or c.techniques[t].tactics[0] in c.plant
        for t in _own_techniques(pack, entry)
    )


def _in_plant(pack: Pack, entry: str) -> bool:
    return pack.catalogue.domain == "ics" or _plant_techniques(pack, entry) > 0


def _evidence(pack: Pack, entry: str, balanced: bool) -> float:
    """Return the factor on a score for how much is known of the adversary."""
    c = pack.catalogue
    tooled = len(c.groups[entry].software_techniques) if entry in c.groups else 0
    known = min(math.sqrt((len(_own_techniques(pack, entry)) + tooled / 4) / WELL_KNOWN), 1)
    if not balanced:
        return known * PLANT_EXPERIENCE ** (bool(c.plant) and _in_plant(pack, entry))
    experience = min(_plant_techniques(pack, entry) / WELL_KNOWN_IN_PLANT, 1)
    return max(known, math.sqrt(experience)) * PLANT_EXPERIENCE ** (experience * bool(c.plant))


def _activity(pack: Pack, entry: str) -> float:
    """0 for one that is dormant or has ended, and 1 where the data has no dates."""
    if entry in pack.operations and pack.operations[entry].ended:
        return 0
    if not pack.threats or not (release := pack.threats.release_year):
        return 1
    age = release - pack.threats.last_reported.get(entry, release - DORMANT_AFTER)
    return YEARLY_FADING**age if age <= DORMANT_AFTER else 0


def _targets(pack: Pack, entry: str) -> Targets:
    own = pack.threats.targets.get(entry, Targets()) if pack.threats else Targets()
    return pack.targets.get(entry, Targets()) | own


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def _why(known: int, targets: Targets, sector: str | None, country: str | None) -> str:
    sectors = _counted(len(targets.sectors), "sector", "sectors")
    countries = _counted(len(targets.countries), "country", "countries")
    parts = [f"{sector} (of {sectors})"] if sector in targets.sectors else []
    parts += [f"{country} (of {countries})"] if country in targets.countries else []
    start = f"targets {' and '.join(parts)}" if parts else f"active in {sectors} and {countries}"
    if not (targets.sectors or targets.countries):
        start = "our sources list no targets for it"
    return f"{start}; {_counted(known, 'known technique', 'known techniques')}"


def matches(
    pack: Pack,
    sector: str | None,
    country: str | None,
    tailored: bool = False,
    balanced: bool = False,
) -> tuple[dict[str, Match], str | None]:
    """Those that match, the best first, and a note if nothing could be matched.

    If `tailored`, one with no technique of its own is not ranked. One that has been seen in a
    plant may then strike any sector's, as a ransomware operation may strike any sector.

    If `balanced`, a few techniques in a plant make a group well known, and one that is known only
    elsewhere scores less.
    """
    prominence = {
        entry: _evidence(pack, entry, balanced) * _activity(pack, entry)
        for entry in pack.adversaries
    }
    for entry in prominence if tailored else ():
        prominence[entry] *= bool(_own_techniques(pack, entry))
    targets = {entry: _targets(pack, entry) for entry, own in prominence.items() if own}
    fit = {e: (_match(sector, t.sectors), _match(country, t.countries)) for e, t in targets.items()}
    scores = {e: a + COUNTRY_WEIGHT * b for e, (a, b) in fit.items() if a or (b and not sector)}
    note = None
    if scores:
        roving = (e for e in targets if e in pack.operations or (tailored and _in_plant(pack, e)))
        for entry in [e for e in roving if e not in scores]:
            scores[entry] = OPPORTUNISM + COUNTRY_WEIGHT * fit[entry][1]
    else:
        wanted = sector or country
        cause = f"No group is known to target {wanted}" if wanted else "No sector was given"
        note = f"{cause}, so the plan faces the most widely active groups."
        for entry, own in targets.items():
            scores[entry] = math.log1p((1 + len(own.sectors)) * (1 + len(own.countries)))
    found = {}
    for e, score in scores.items():
        own = targets[e]
        away = bool(country and own.countries) and not fit[e][1] and e not in pack.operations
        why = _why(len(_own_techniques(pack, e)), own, sector, country)
        discount = ELSEWHERE if balanced and away else 1
        found[e] = Match(score * prominence[e] * discount, why, elsewhere=tailored and away)
    return dict(sorted(found.items(), key=lambda item: -item[1].score)), note


def varied(pack: Pack, found: dict[str, Match]) -> list[str]:
    """An order that mixes the types, for a pack that has no `Threats`."""
    left, chosen, order = sorted(found, key=pack.adversaries.index), Counter[str](), []
    kind = {entry: pack.ratings["groups"][entry,].values["type"] for entry in left}
    while left:
        order.append(max(left, key=lambda e: found[e].score * REPEATED_TYPE ** chosen[kind[e]]))
        chosen[kind[order[-1]]] += 1
        left.remove(order[-1])
    return order
