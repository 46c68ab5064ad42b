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
    attack: Path | None = None
    attack_version: str | None = None
    domain: str | None = None
    flows: Sequence[Path] | None = None
    csf: Path | None = None
    crosswalk: Path | None = None
    misp: Path | None = None


@dataclass(frozen=True)
class Build:
    pack: Pack
    readings: dict[str, FlowReading]  # by file
    review: Ratings


def _source(path: Path, version: str = "unstated") -> Source:
    digest = hashlib.sha256(read_bytes(path)).hexdigest()
    return Source(name=path.name, version=version, sha256=digest)


def _with_release(given: Sources, bundle: Bundle | None) -> tuple[Pack, Catalogue]:
    """The shipped pack moved to the given release, and the catalogue that it had."""
    if not bundle:
        base = load_pack(None, given.domain)
        return base, base.catalogue
    new = catalogue_of(bundle, given.attack_version)
    if given.domain not in (None, new.domain):
        raise InputError(f"{given.attack}: this is {new.domain} ATT&CK. Drop --domain.")
    remember_procedures(bundle, new)
    base = load_pack(None, new.domain)
    old, targets = base.catalogue, {}
    for group in new.groups:
        if known := [g for g in same_entries(group, old, new) if g in base.targets]:
            targets[group] = base.targets[known[0]]
    flows = tuple(flow for f in base.flows if (flow := carried_over(f, old, new)).moves)
    sources = {
        **base.sources,
        "attack": [Source(name="attack", version=new.version, sha256=bundle.sha256)],
    }
    moved = dataclasses.replace(base, catalogue=new, targets=targets, flows=flows, sources=sources)
    return moved, old


def _flows(files: Sequence[Path], c: Catalogue) -> tuple[tuple[Flow, ...], dict[str, FlowReading]]:
    readings = {str(path): read_flow(path, c) for path in files}
    flows = [reading.flow for reading in readings.values()]
    if c.domain == "ics":
        lender = load_pack().catalogue
        flows += [borrowed(read_flow(path, lender).flow, lender, c) for path in files]
    if not any(flow.moves for flow in flows):
        raise InputError(f"--flows: no action in them has a technique of {c.domain} ATT&CK.")
    return tuple(flow for flow in flows if flow.moves), readings


def build_pack(given: Sources, out: Path, bundle: Bundle | None = None) -> Build:
    """Ratings that `out` holds already are kept, since a user may have edited them."""
    bundle = bundle or (read_bundle(given.attack) if given.attack else None)
    pack, old = _with_release(given, bundle)
    aimed = pack.threats.targets if pack.threats else {}
    readings: dict[str, FlowReading] = {}
    c, sources = pack.catalogue, dict(pack.sources)
    if given.csf:
        pack = dataclasses.replace(pack, framework=read_framework(given.csf))
        sources["csf"] = [_source(given.csf, pack.framework.version)]
    if given.crosswalk:
        pack = dataclasses.replace(pack, crosswalk=read_crosswalk(given.crosswalk))
        sources["crosswalk"] = [_source(given.crosswalk)]
    if given.misp:
        clusters = misp.read_clusters(given.misp)
        pack = dataclasses.replace(pack, targets=misp.targets_of(clusters[0], clusters[1], c))
        aimed = misp.operation_targets(clusters[0])
        versions = zip(misp.FILES, clusters, strict=True)
        sources["misp"] = [_source(given.misp / name, str(own.version)) for name, own in versions]
    if given.flows:
        files = flow_files(given.flows)
        flows, readings = _flows(files, c)
        pack, sources["flows"] = dataclasses.replace(pack, flows=flows), [*map(_source, files)]
    if (out / "ratings").exists():
        pack = overridden(pack, read_ratings(out / "ratings"))
    pack = overridden(pack, missing_ratings(pack.ratings, old, c))
    if threats := threats_of(bundle, c, pack.ratings) if bundle else pack.threats:
        own = {
            operation: aimed[operation] for operation in threats.operations if operation in aimed
        }
        threats = dataclasses.replace(threats, targets=own)
    pack = dataclasses.replace(pack, sources=sources, threats=threats)
    return Build(pack, readings, by_rule(pack.ratings, c))


def review_file(out: Path, domain: str) -> Path:
    return out / f"review-{domain}.csv"


def write_pack(built: Build, out: Path, replace: bool) -> None:
    """Ratings only gain rows and are written first, so the pack is whole at every moment."""
    domain = built.pack.catalogue.domain
    if (out / domain).exists() and not (replace and domain in domains_in(out)):
        fix = "Add --force to replace it" if domain in domains_in(out) else "It is no pack; move it"
        raise InputError(f"{out / domain} exists already. {fix}, or choose another --out.")
    for name, table in TABLES.items():
        write_file(out / "ratings" / f"{name}.csv", table_text(table, built.pack.ratings[name]))
    write_tables(built.pack, out)
    if any(built.review.values()):
        write_file(review_file(out, domain), overrides_text(built.review))
