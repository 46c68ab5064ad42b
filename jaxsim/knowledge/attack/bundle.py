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
_YEAR_IN_BRACKETS = re.compile(r"\(((?:19|20)\d\d)[,)]")
# Many ICS citations have no brackets, as in "Author 2018, May 10 Title" or "Author 2019 Title".
_BARE_YEAR = re.compile(r"(?<![\w./-])((?:19|20)\d\d)(?=, [A-Z][a-z]+\b| [A-Z])")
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
        """The years in which its citations were published, not those in which they were read."""
        years = set()
        for reference in self.external_references:
            citation = reference.description.partition("Retrieved")[0]
            if "(n.d" in citation:  # "no date"
                continue
            if year := _YEAR_IN_BRACKETS.search(citation) or _BARE_YEAR.search(citation):
                years.add(int(year[1]))
        return years

    @property
    def attack_id(self) -> str:
        """Its ID in ATT&CK, such as T1566, or an empty string if it has none."""
        for reference in self.external_references:
            if reference.source_name.startswith("mitre-") and reference.external_id:
                return reference.external_id
        return ""


class _Objects(BaseModel):
    objects: list[StixObject]


@dataclass(frozen=True)
class Bundle:
    path: Path
    sha256: str  # of the unpacked JSON
    objects: dict[str, StixObject]  # by STIX ID

    def live(self, kind: str) -> list[StixObject]:
        """Return the entries of a STIX type that are not revoked or deprecated, by ATT&CK ID."""
        entries = (
            entry
            for entry in self.objects.values()
            if entry.type == kind and entry.live and entry.attack_id
        )
        return sorted(entries, key=lambda entry: entry.attack_id)

    def related(self, kind: str) -> Iterator[tuple[StixObject, StixObject, StixObject]]:
        """Yield (source, link, target) for each relationship of a kind, if all three are live."""
        for link in self.objects.values():
            if link.relationship_type == kind and link.live:
                source, target = map(self.objects.get, (link.source_ref, link.target_ref))
                if source and target and source.live and target.live:
                    yield source, link, target

    @property
    def stated_version(self) -> str | None:
        """The ATT&CK release that the bundle says it holds, if it says so."""
        for entry in self.objects.values():
            if entry.type == "x-mitre-collection":
                return entry.x_mitre_version
        return None


def plain_text(description: str) -> str:
    """Return ATT&CK's Markdown without its citations, link targets and code tags."""
    text = re.sub(r"\(Citation:[^)]{0,300}\)|</?code>", "", description)
    return " ".join(re.sub(r"\[([^\]]{1,200})\]\(http[^)]{0,300}\)", r"\1", text).split())


def read_bundle(path: Path) -> Bundle:
    return parse_bundle(read_bytes(path, MAX_BUNDLE), path)


def parse_bundle(data: bytes, path: Path) -> Bundle:
    parsed = parse_json(decode(data, path), path, MAX_BUNDLE_VALUES)
    content = checked(_Objects, parsed, path, "a STIX bundle")
    objects = {entry.id: entry for entry in content.objects}
    return Bundle(path=path, sha256=hashlib.sha256(data).hexdigest(), objects=objects)


def catalogue_of(bundle: Bundle, version: str | None = None) -> Catalogue:
    """Build the catalogue of a bundle's live entries.

    Its release is `version`, or else what the bundle states, or else the number in its file name.
    """
    matrix = _matrix(bundle)
    version = version or bundle.stated_version or _version_in_name(bundle.path)
    if not version:
        raise InputError(f"{bundle.path}: it does not state its release. Add --attack-version.")
    tactics = _tactics(bundle, matrix)
    techniques = _techniques(bundle, tactics)
    mitigations = {
        entry.attack_id: entry.name
        for entry in bundle.live("course-of-action")
        if entry.attack_id.startswith("M")
    }
    links = {
        (technique.attack_id, mitigation.attack_id)
        for mitigation, _, technique in bundle.related("mitigates")
        if technique.attack_id in techniques and mitigation.attack_id in mitigations
    }
    groups = _groups(bundle, techniques)
    if not (techniques and links and groups):
        raise InputError(f"{bundle.path}: it lacks techniques, mitigation links or groups.")
    revoked = _revoked(bundle, {*techniques, *groups})
    all_technique_ids = {
        entry.attack_id for entry in bundle.objects.values() if entry.type == "attack-pattern"
    }
    return Catalogue(
        domain=_MATRIX_DOMAINS[matrix.attack_id],
        version=version,
        tactics=tactics,
        techniques=techniques,
        mitigations=mitigations,
        links=tuple(sorted(links)),
        groups=groups,
        revoked=revoked,
        deprecated=tuple(sorted(all_technique_ids - {*techniques, *revoked, ""})),
        platforms={
            technique.id: _platforms(bundle.objects[technique.stix_id])
            for technique in techniques.values()
        },
        analytics=_analytics(bundle, techniques),
    )


def _matrix(bundle: Bundle) -> StixObject:
    matrices = [
        matrix for matrix in bundle.live("x-mitre-matrix") if matrix.attack_id in _MATRIX_DOMAINS
    ]
    if len(matrices) != 1:
        raise InputError(f"{bundle.path}: expected one ATT&CK matrix, Enterprise or ICS.")
    return matrices[0]


def _version_in_name(path: Path) -> str | None:
    number = re.search(r"\d+\.\d+", path.name)
    return number[0] if number else None


def _tactics(bundle: Bundle, matrix: StixObject) -> tuple[Tactic, ...]:
    if missing := [ref for ref in matrix.tactic_refs if ref not in bundle.objects]:
        raise InputError(f"{bundle.path}: the matrix names {missing[0]}, which is missing.")
    return tuple(
        Tactic(id=entry.attack_id, name=entry.name, short_name=entry.x_mitre_shortname)
        for entry in (bundle.objects[ref] for ref in matrix.tactic_refs)
    )


def _techniques(bundle: Bundle, tactics: tuple[Tactic, ...]) -> dict[str, Technique]:
    """Return the live techniques that serve at least one of the tactics, by ID."""
    techniques = {}
    for entry in bundle.live("attack-pattern"):
        phases = {phase.phase_name for phase in entry.kill_chain_phases}
        if tactic_ids := tuple(tactic.id for tactic in tactics if tactic.short_name in phases):
            techniques[entry.attack_id] = Technique(
                id=entry.attack_id, name=entry.name, tactics=tactic_ids, stix_id=entry.id
            )
    return techniques


def _platforms(entry: StixObject) -> tuple[str, ...]:
    return tuple(sorted(set(entry.x_mitre_platforms) - {"None"}))  # ATT&CK writes "None" as a text


def _analytics(bundle: Bundle, techniques: Container[str]) -> dict[str, dict[str, tuple[int, ...]]]:
    """Count the data components that analytics read, by technique, platform and sensor.

    An analytic is ATT&CK's recipe for detecting a technique, and a data component is a kind of log
    that it reads. Releases before 18 have no analytics. An analytic that names no platform counts
    under the platform "".
    """
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for strategy, _, technique in bundle.related("detects"):
        if technique.attack_id not in techniques:
            continue
        for analytic in map(bundle.objects.get, strategy.x_mitre_analytic_refs):
            if not (analytic and analytic.live):
                continue
            log_sources = analytic.x_mitre_log_source_references
            refs = {source.x_mitre_data_component_ref for source in log_sources}
            for platform, ref in product(
                _platforms(analytic) or [""], refs & bundle.objects.keys()
            ):
                sensor = sensor_of(bundle.objects[ref].name, platform)
                counts[technique.attack_id, platform][sensor] += 1
    by_technique: dict[str, dict[str, tuple[int, ...]]] = {}
    for (technique_id, platform), by_sensor in sorted(counts.items()):
        by_platform = by_technique.setdefault(technique_id, {})
        by_platform[platform] = tuple(by_sensor[sensor] for sensor in SENSORS)
    return by_technique


def _groups(bundle: Bundle, techniques: dict[str, Technique]) -> dict[str, Group]:
    """Return the live groups by ID. What a campaign used counts for the group behind it."""
    # All three are keyed by STIX ID.
    techniques_of: dict[str, set[str]] = defaultdict(set)
    software_of: dict[str, set[str]] = defaultdict(set)
    campaigns_of: dict[str, set[str]] = defaultdict(set)
    for source, _, target in bundle.related("uses"):
        if target.type in ("malware", "tool"):
            software_of[source.id].add(target.id)
        elif target.attack_id in techniques:
            techniques_of[source.id].add(target.attack_id)
    for campaign, _, group in bundle.related("attributed-to"):
        campaigns_of[group.id].add(campaign.id)
    groups = {}
    for group in bundle.live("intrusion-set"):
        actors = {group.id, *campaigns_of[group.id]}
        software = {tool for actor in actors for tool in software_of[actor]}
        used_directly = {technique for actor in actors for technique in techniques_of[actor]}
        used_by_software = {technique for tool in software for technique in techniques_of[tool]}
        groups[group.attack_id] = Group(
            id=group.attack_id,
            name=group.name,
            aliases=tuple(alias for alias in group.aliases if alias != group.name),
            techniques=tuple(sorted(used_directly)),
            software_techniques=tuple(sorted(used_by_software - used_directly)),
        )
    return groups


def _revoked(bundle: Bundle, live: set[str]) -> dict[str, str]:
    """Map each revoked ID to the live ID that replaces it, through any number of revocations."""
    objects = bundle.objects
    successor = {
        objects[link.source_ref].attack_id: objects[link.target_ref].attack_id
        for link in objects.values()
        if link.relationship_type == "revoked-by"
        and {link.source_ref, link.target_ref} <= objects.keys()
    }
    revoked = {}
    for old in sorted(successor.keys() - live - {""}):
        new = old
        visited = set()  # revocations may form a cycle
        while new in successor and new not in live and new not in visited:
            visited.add(new)
            new = successor[new]
        if new in live:
            revoked[old] = new
    return revoked
