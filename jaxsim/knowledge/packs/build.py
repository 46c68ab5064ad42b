"""Compute a data pack from public sources. The shipped tables stand in for those not given."""

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import read_bytes
from jaxsim.knowledge.attack.bundle import Bundle, catalogue_of, read_bundle
from jaxsim.knowledge.attack.procedures import remember_procedures
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.csf import read_crosswalk, read_framework
from jaxsim.knowledge.flows.carry_over import borrowed, carried_over, same_entries
from jaxsim.knowledge.flows.reader import Flow, FlowReading, flow_files, read_flow
from jaxsim.knowledge.packs.overrides import overridden, overrides_text
from jaxsim.knowledge.packs.pack import Pack, Source
from jaxsim.knowledge.packs.rating_rules import by_rule, missing_ratings
from jaxsim.knowledge.packs.storage import domains_in, load_pack, write_tables
from jaxsim.knowledge.ratings import TABLES, Ratings, read_ratings, table_text
from jaxsim.knowledge.threats import misp
from jaxsim.knowledge.threats.importer import threats_of
from jaxsim.output import write_file


@dataclass(frozen=True)
class Sources:
    """The files to build a pack from. The shipped pack stands in for each one that is None."""

    attack: Path | None = None
    attack_version: str | None = None
    domain: str | None = None
    flows: Sequence[Path] | None = None
    csf: Path | None = None
    crosswalk: Path | None = None
    misp: Path | None = None


@dataclass(frozen=True)
class Build:
    """A pack that was just computed, with what its builder should look over."""

    pack: Pack
    readings: dict[str, FlowReading]  # what was repaired or dropped in each flow, by file
    review: Ratings  # the ratings that a formula made, and that nobody has judged yet


def _source(path: Path, version: str = "unstated") -> Source:
    digest = hashlib.sha256(read_bytes(path)).hexdigest()
    return Source(name=path.name, version=version, sha256=digest)


def _base_pack(given: Sources, bundle: Bundle | None) -> tuple[Pack, Catalogue]:
    """Return the pack that a build starts from, and the shipped catalogue.

    It is the shipped pack. Given a bundle, it has that release's catalogue, and its flows and its
    groups' targets are translated to that release's IDs.
    """
    if not bundle:
        shipped_pack = load_pack(None, given.domain)
        return shipped_pack, shipped_pack.catalogue
    new = catalogue_of(bundle, given.attack_version)
    if given.domain not in (None, new.domain):
        raise InputError(f"{given.attack}: this is {new.domain} ATT&CK. Drop --domain.")
    remember_procedures(bundle, new)
    shipped_pack = load_pack(None, new.domain)
    old = shipped_pack.catalogue
    targets = {}
    for group in new.groups:
        for same_group in same_entries(group, old, new):
            if same_group in shipped_pack.targets:
                targets[group] = shipped_pack.targets[same_group]
                break
    flows = [carried_over(flow, old, new) for flow in shipped_pack.flows]
    attack_source = Source(name="attack", version=new.version, sha256=bundle.sha256)
    pack = dataclasses.replace(
        shipped_pack,
        catalogue=new,
        targets=targets,
        flows=tuple(flow for flow in flows if flow.moves),
        sources=shipped_pack.sources | {"attack": [attack_source]},
    )
    return pack, old


def _read_flows(
    files: Sequence[Path], catalogue: Catalogue
) -> tuple[tuple[Flow, ...], dict[str, FlowReading]]:
    """Return the flows that have moves, and the reading of each file.

    ICS also borrows the order of tactics from the Enterprise techniques in the same files.
    """
    readings = {str(path): read_flow(path, catalogue) for path in files}
    flows = [reading.flow for reading in readings.values()]
    if catalogue.domain == "ics":
        enterprise = load_pack().catalogue
        flows += [
            borrowed(read_flow(path, enterprise).flow, enterprise, catalogue) for path in files
        ]
    if not any(flow.moves for flow in flows):
        raise InputError(
            f"--flows: no action in them has a technique of {catalogue.domain} ATT&CK."
        )
    return tuple(flow for flow in flows if flow.moves), readings


def build_pack(given: Sources, out: Path, bundle: Bundle | None = None) -> Build:
    """Compute a pack for the folder `out`, without writing it.

    Ratings that `out` holds already are kept, since a user may have edited them. A `bundle` that
    has been read already takes the place of `given.attack`.
    """
    if not bundle and given.attack:
        bundle = read_bundle(given.attack)
    pack, old_catalogue = _base_pack(given, bundle)
    catalogue = pack.catalogue
    sources = dict(pack.sources)
    operation_targets = pack.threats.targets if pack.threats else {}
    readings: dict[str, FlowReading] = {}
    if given.csf:
        pack = dataclasses.replace(pack, framework=read_framework(given.csf))
        sources["csf"] = [_source(given.csf, pack.framework.version)]
    if given.crosswalk:
        pack = dataclasses.replace(pack, crosswalk=read_crosswalk(given.crosswalk))
        sources["crosswalk"] = [_source(given.crosswalk)]
    if given.misp:
        tidal, actors = misp.read_clusters(given.misp)
        pack = dataclasses.replace(pack, targets=misp.targets_of(tidal, actors, catalogue))
        operation_targets = misp.operation_targets(tidal)
        sources["misp"] = [
            _source(given.misp / name, str(cluster.version))
            for name, cluster in zip(misp.FILES, (tidal, actors), strict=True)
        ]
    if given.flows:
        files = flow_files(given.flows)
        flows, readings = _read_flows(files, catalogue)
        pack = dataclasses.replace(pack, flows=flows)
        sources["flows"] = [_source(file) for file in files]
    if (out / "ratings").exists():
        pack = overridden(pack, read_ratings(out / "ratings"))
    pack = overridden(pack, missing_ratings(pack.ratings, old_catalogue, catalogue))
    threats = threats_of(bundle, catalogue, pack.ratings) if bundle else pack.threats
    if threats:
        targets = {
            operation: operation_targets[operation]
            for operation in threats.operations
            if operation in operation_targets
        }
        threats = dataclasses.replace(threats, targets=targets)
    pack = dataclasses.replace(pack, sources=sources, threats=threats)
    return Build(pack=pack, readings=readings, review=by_rule(pack.ratings, catalogue))


def review_file(out: Path, domain: str) -> Path:
    """Return the path of the file that lists the ratings which a formula made."""
    return out / f"review-{domain}.csv"


def write_pack(built: Build, out: Path, replace: bool) -> None:
    """Write a pack's ratings, its tables and its review file into `out`.

    The ratings go first. They only gain rows, so they still fit the old tables, and a write that is
    interrupted leaves a pack that loads.
    """
    domain = built.pack.catalogue.domain
    if (out / domain).exists() and not (replace and domain in domains_in(out)):
        fix = "Add --force to replace it" if domain in domains_in(out) else "It is no pack; move it"
        raise InputError(f"{out / domain} exists already. {fix}, or choose another --out.")
    for name, table in TABLES.items():
        write_file(out / "ratings" / f"{name}.csv", table_text(table, built.pack.ratings[name]))
    write_tables(built.pack, out)
    if any(built.review.values()):
        write_file(review_file(out, domain), overrides_text(built.review))
