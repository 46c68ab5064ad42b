"""Read an ATT&CK STIX 2.0 or 2.1 bundle."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.reading import MB, checked, decode, parse_json, read_bytes
from jaxsim.knowledge.catalogue import SENSORS, Catalogue, Group, Tactic, Technique
from jaxsim.knowledge.roles import sensor_of

MAX_BUNDLE = 128 * MB
MAX_BUNDLE_VALUES = 5_000_000  # Enterprise ATT&CK holds about 500,000
_PUBLISHED = re.compile(r"\(((?:19|20)\d\d)[,)]")
# Many ICS citations have no brackets, as in "Author 2018, May 10 Title" or "Author 2019 Title".
_BARE = re.compile(r"(?<![\w./-])((?:19|20)\d\d)(?=, [A-Z][a-z]+\b| [A-Z])")
_MATRIX_DOMAINS = {"enterprise-attack": "enterprise", "ics-attack": "ics"}


class _Reference(BaseModel):
    source_name: str = ""
    external_id: str = ""
    description: str = ""


class _Phase(BaseModel):
    phase_name: str


class _LogSource(BaseModel):
    x_mitre_data_component_ref: str = ""


class StixObject(BaseModel):
    type: str
    id: str
    name: str = ""
    description: str = ""
    modified: str = ""
    revoked: bool = False
    x_mitre_deprecated: bool = False
    x_mitre_shortname: str = ""
    x_mitre_version: str = ""
    external_references: tuple[_Reference, ...] = ()
    kill_chain_phases: tuple[_Phase, ...] = ()
    aliases: tuple[str, ...] = ()
    tactic_refs: tuple[str, ...] = ()
    x_mitre_platforms: tuple[str, ...] = ()
    x_mitre_analytic_refs: tuple[str, ...] = ()
    x_mitre_log_source_references: tuple[_LogSource, ...] = ()
    relationship_type: str = ""
    source_ref: str = ""
    target_ref: str = ""

    @property
    def live(self) -> bool:
        return not (self.revoked or self.x_mitre_deprecated)

    @property
    def years(self) -> set[int]:
        """In which its citations were published. The days on which they were read do not count."""
        texts = (r.description.partition("Retrieved")[0] for r in self.external_references)
        dated = (text for text in texts if "(n.d" not in text)
        found = (_PUBLISHED.search(text) or _BARE.search(text) for text in dated)
        return {int(own[1]) for own in found if own}

    @property
    def attack_id(self) -> str:
        ours = (r for r in self.external_references if r.source_name.startswith("mitre-"))
        return next((r.external_id for r in ours if r.external_id), "")


class _Objects(BaseModel):
    objects: list[StixObject]


@dataclass(frozen=True)
class Bundle:
    path: Path
    sha256: str  # of the unpacked JSON
    objects: dict[str, StixObject]

    def live(self, kind: str) -> list[StixObject]:
        found = (o for o in self.objects.values() if o.type == kind and o.live and o.attack_id)
        return sorted(found, key=lambda o: o.attack_id)

    def related(self, kind: str) -> Iterator[tuple[StixObject, StixObject, StixObject]]:
        """(source, relationship, target) wherever all three are live."""
        for link in self.objects.values():
            if link.relationship_type == kind and link.live:
                source, target = map(self.objects.get, (link.source_ref, link.target_ref))
                if source and target and source.live and target.live:
                    yield source, link, target

    @property
    def stated_version(self) -> str | None:
        collections = (o for o in self.objects.values() if o.type == "x-mitre-collection")
        return next((o.x_mitre_version for o in collections), None)


def plain_text(description: str) -> str:
    """ATT&CK's Markdown without its citations, link targets and code tags."""
    text = re.sub(r"\(Citation:[^)]{0,300}\)|</?code>", "", description)
    return " ".join(re.sub(r"\[([^\]]{1,200})\]\(http[^)]{0,300}\)", r"\1", text).split())


def read_bundle(path: Path) -> Bundle:
    return parse_bundle(read_bytes(path, MAX_BUNDLE), path)


def parse_bundle(data: bytes, path: Path) -> Bundle:
    parsed = parse_json(decode(data, path), path, MAX_BUNDLE_VALUES)
    content = checked(_Objects, parsed, path, "a STIX bundle")
    return Bundle(path, hashlib.sha256(data).hexdigest(), {o.id: o for o in content.objects})


def catalogue_of(bundle: Bundle, version: str | None = None) -> Catalogue:
    """The release is `version`, else what the bundle states, else the number in its file name."""
    matrices = [m for m in bundle.live("x-mitre-matrix") if m.attack_id in _MATRIX_DOMAINS]
    if len(matrices) != 1:
        raise InputError(f"{bundle.path}: expected one ATT&CK matrix, Enterprise or ICS.")
    named = re.search(r"\d+\.\d+", bundle.path.name)
    version = version or bundle.stated_version or (named[0] if named else None)
    if not version:
        raise InputError(f"{bundle.path}: it does not state its release. Add --attack-version.")
    if missing := [ref for ref in matrices[0].tactic_refs if ref not in bundle.objects]:
        raise InputError(f"{bundle.path}: the matrix names {missing[0]}, which is missing.")
    tactics = tuple(
        Tactic(o.attack_id, o.name, o.x_mitre_shortname)
        for o in (bundle.objects[ref] for ref in matrices[0].tactic_refs)
    )
    techniques = {}
    for o in bundle.live("attack-pattern"):
        phases = {phase.phase_name for phase in o.kill_chain_phases}
        if own := tuple(t.id for t in tactics if t.short_name in phases):
            techniques[o.attack_id] = Technique(o.attack_id, o.name, own, o.id)
    mitigations = {
        o.attack_id: o.name for o in bundle.live("course-of-action") if o.attack_id[0] == "M"
    }
    pairs = {(t.attack_id, m.attack_id) for m, _, t in bundle.related("mitigates")}
    links = tuple(sorted((t, m) for t, m in pairs if t in techniques and m in mitigations))
    groups = _groups(bundle, techniques)
    if not (techniques and links and groups):
        raise InputError(f"{bundle.path}: it lacks techniques, mitigation links or groups.")
    domain = _MATRIX_DOMAINS[matrices[0].attack_id]
    revoked = _revoked(bundle, {*techniques, *groups})
    every = {o.attack_id for o in bundle.objects.values() if o.type == "attack-pattern"}
    deprecated = tuple(sorted(every - {*techniques, *revoked, ""}))
    platforms = {t: _platforms(bundle.objects[own.stix_id]) for t, own in techniques.items()}
    return Catalogue(
        *(domain, version, tactics, techniques, mitigations, links, groups, revoked, deprecated),
        platforms=platforms,
        analytics=_analytics(bundle, techniques),
    )


def _platforms(own: StixObject) -> tuple[str, ...]:
    return tuple(sorted(set(own.x_mitre_platforms) - {"None"}))


def _analytics(bundle: Bundle, known: Container[str]) -> dict[str, dict[str, tuple[int, ...]]]:
    """Releases before 18 have none. An analytic of no platform stands under the empty name."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for strategy, _, technique in bundle.related("detects"):
        analytics = map(bundle.objects.get, strategy.x_mitre_analytic_refs)
        for own in (a for a in analytics if a and a.live and technique.attack_id in known):
            refs = {
                source.x_mitre_data_component_ref for source in own.x_mitre_log_source_references
            }
            for platform, ref in product(_platforms(own) or [""], refs & bundle.objects.keys()):
                sensor = sensor_of(bundle.objects[ref].name, platform)
                counts[technique.attack_id, platform][sensor] += 1
    found: dict[str, dict[str, tuple[int, ...]]] = {}
    for (t, platform), seen in sorted(counts.items()):
        found.setdefault(t, {})[platform] = tuple(seen[sensor] for sensor in SENSORS)
    return found


def _groups(bundle: Bundle, techniques: dict[str, Technique]) -> dict[str, Group]:
    used: dict[str, set[str]] = defaultdict(set)
    software: dict[str, set[str]] = defaultdict(set)
    campaigns: dict[str, set[str]] = defaultdict(set)
    for source, _, target in bundle.related("uses"):
        if target.type in ("malware", "tool"):
            software[source.id].add(target.id)
        elif target.attack_id in techniques:
            used[source.id].add(target.attack_id)
    for campaign, _, group in bundle.related("attributed-to"):
        campaigns[group.id].add(campaign.id)
    groups = {}
    for o in bundle.live("intrusion-set"):
        actors = {o.id, *campaigns[o.id]}
        own = {t for actor in actors for t in used[actor]}
        tooled = {t for actor in actors for tool in software[actor] for t in used[tool]}
        aliases = tuple(alias for alias in o.aliases if alias != o.name)
        groups[o.attack_id] = Group(
            o.attack_id, o.name, aliases, tuple(sorted(own)), tuple(sorted(tooled - own))
        )
    return groups


def _revoked(bundle: Bundle, live: set[str]) -> dict[str, str]:
    objects = bundle.objects
    successor = {
        objects[o.source_ref].attack_id: objects[o.target_ref].attack_id
        for o in objects.values()
        if o.relationship_type == "revoked-by" and {o.source_ref, o.target_ref} <= objects.keys()
    }
    revoked = {}
    for old in sorted(successor.keys() - live - {""}):
        new, seen = old, set()
        while new in successor and new not in live and new not in seen:
            seen.add(new)
            new = successor[new]
        if new in live:
            revoked[old] = new
    return revoked
