"""Compute a data pack from its public sources."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim import shipped
from jaxsim.sources import misp
from jaxsim.sources.attack import catalogue_of, read_bundle
from jaxsim.sources.csf import read_crosswalk, read_framework
from jaxsim.sources.files import read_bytes
from jaxsim.sources.flows import FlowReading, flow_files, read_flow
from jaxsim.sources.pack import Pack, Source
from jaxsim.sources.ratings import read_ratings


@dataclass(frozen=True)
class Build:
    pack: Pack
    readings: dict[str, FlowReading]  # by file name
    skipped: dict[str, str]  # file name to cause


def _source(path: Path, version: str = "unstated") -> Source:
    digest = hashlib.sha256(read_bytes(path)).hexdigest()
    return Source(name=path.name, version=version, sha256=digest)


def why_skipped(reading: FlowReading) -> str | None:
    return None if reading.flow.moves else "none of its actions has a technique of this domain"


def build_pack(
    attack: Path, flows: Sequence[Path], csf: Path, crosswalk: Path, galaxy: Path
) -> Build:
    bundle = read_bundle(attack)
    catalogue = catalogue_of(bundle)
    framework = read_framework(csf)
    tidal, actors = misp.read_clusters(galaxy)
    files = flow_files(flows)
    readings = {path.name: read_flow(path, catalogue) for path in files}
    skipped = {name: why for name, r in readings.items() if (why := why_skipped(r))}
    sources = {
        "attack": [Source(name="attack", version=catalogue.version, sha256=bundle.sha256)],
        "csf": [_source(csf, framework.version)],
        "crosswalk": [_source(crosswalk)],
        "misp": [
            _source(galaxy / name, str(cluster.version))
            for name, cluster in zip(misp.FILES, (tidal, actors), strict=True)
        ],
        "flows": [_source(path) for path in files],
    }
    pack = Pack(
        catalogue,
        framework,
        read_crosswalk(crosswalk),
        misp.targets_of(tidal, actors, catalogue),
        tuple(r.flow for name, r in readings.items() if name not in skipped),
        read_ratings(shipped.DATA / "ratings"),
        sources,
    )
    return Build(pack, readings, skipped)
