"""Data packs on disk.

A pack is `<root>/<domain>/` beside `<root>/ratings/`. The shipped `data/` is one.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from jaxsim import shipped
from jaxsim.errors import InputError, listed
from jaxsim.files.delimited import Row, read_rows, split_list
from jaxsim.files.memo import unless_changed
from jaxsim.files.reading import check_version, checked, read_bytes, read_json
from jaxsim.knowledge.catalogue import BOTH, DOMAINS, SENSORS, Catalogue, Group, Tactic, Technique
from jaxsim.knowledge.csf import Framework
from jaxsim.knowledge.flows.reader import Flow
from jaxsim.knowledge.packs.joined import joined
from jaxsim.knowledge.packs.pack import Pack, Source, needed_ratings
from jaxsim.knowledge.ratings import read_ratings
from jaxsim.knowledge.threats import storage
from jaxsim.output import csv_text, json_text, staged_folder, write_file

FORMAT_VERSION = 3
_HEADERS = {
    "tactics": ("id", "name", "short_name"),
    "techniques": ("id", "name", "tactics", "stix_id"),
    "mitigations": ("id", "name"),
    "links": ("technique", "mitigation"),
    "groups": ("id", "name", "aliases", "techniques", "software_techniques"),
    "revoked": ("id", "successor"),
    "targets": ("group", "sectors", "countries", "motives"),
    "csf": ("id", "status", "successors"),
    "csf_crosswalk": ("csf_1_1", "csf_2_0"),
}
_ADDED_HEADERS = {  # by the format version that added the tables
    2: {**storage.HEADERS, "deprecated": ("id",)},
    3: {"platforms": ("technique", "platforms"), "analytics": ("technique", "platform", *SENSORS)},
}


class _Manifest(BaseModel):
    format_version: int
    domain: str
    attack_version: str
    csf_version: str
    release_year: int | None = None
    sources: dict[str, list[Source]]
    tables: dict[str, str]  # file name to SHA-256


def _headers(version: int) -> dict[str, tuple[str, ...]]:
    """Return the columns of each table that a pack of this format version has."""
    headers = dict(_HEADERS)
    for since, added in _ADDED_HEADERS.items():
        if since <= version:
            headers |= added
    return headers


def _table_rows(pack: Pack) -> dict[str, Iterable[Sequence[Any]]]:
    """Return the rows of each of the pack's tables, with cells in the order of its header."""
    catalogue = pack.catalogue
    tables: dict[str, Iterable[Sequence[Any]]] = {
        "tactics": storage.record_rows(catalogue.tactics, _HEADERS["tactics"]),
        "techniques": storage.record_rows(catalogue.techniques.values(), _HEADERS["techniques"]),
        "mitigations": catalogue.mitigations.items(),
        "links": catalogue.links,
        "groups": storage.record_rows(catalogue.groups.values(), _HEADERS["groups"]),
        "revoked": catalogue.revoked.items(),
        "targets": storage.target_rows(pack.targets),
        "csf": [
            *((subcategory, "live", ()) for subcategory in pack.framework.live),
            *((old, "withdrawn", new) for old, new in pack.framework.withdrawn.items()),
        ],
        "csf_crosswalk": pack.crosswalk.items(),
    }
    if pack.threats:
        tables |= storage.rows_of(pack.threats)
        tables["deprecated"] = [(technique,) for technique in catalogue.deprecated]
        tables["platforms"] = catalogue.platforms.items()
        tables["analytics"] = [
            (technique, platform, *counts)
            for technique, by_platform in catalogue.analytics.items()
            for platform, counts in by_platform.items()
        ]
    return tables


def write_tables(pack: Pack, root: Path) -> None:
    """Write `<root>/<domain>/`. The same pack gives the same bytes."""
    version = FORMAT_VERSION if pack.threats else 1  # only format 1 has no tables of threats
    headers = _headers(version)
    files = {
        f"{name}.csv": csv_text(headers[name], ([_cell(value) for value in row] for row in rows))
        for name, rows in _table_rows(pack).items()
    }
    lines = (json.dumps(dataclasses.asdict(flow), separators=(",", ":")) for flow in pack.flows)
    files["flows.json"] = "[\n" + ",\n".join(lines) + "\n]\n"
    manifest = _Manifest(
        format_version=version,
        domain=pack.catalogue.domain,
        attack_version=pack.catalogue.version,
        csf_version=pack.framework.version,
        release_year=pack.threats.release_year if pack.threats else None,
        sources=pack.sources,
        tables={name: _digest(text.encode(errors="replace")) for name, text in files.items()},
    )
    files["manifest.json"] = json_text(manifest.model_dump())
    with staged_folder(root / pack.catalogue.domain) as folder:
        for name, text in files.items():
            write_file(folder / name, text)


def domains_in(root: Path) -> list[str]:
    return [domain for domain in DOMAINS if (root / domain / "manifest.json").is_file()]


def load_pack(root: Path | str | None = None, domain: str | None = None) -> Pack:
    """Load one domain of the pack at `root`, or both joined.

    By default the pack is the shipped one, and the domain is Enterprise unless it has only ICS.
    """
    root = Path(root or shipped.DATA)
    present = domains_in(root)
    if not present:
        raise InputError(f"{root}: not a data pack. Make one with `jaxsim data build`.")
    if domain == BOTH:
        return joined(*(load_pack(root, part) for part in DOMAINS))
    if domain and domain not in present:
        raise InputError(f"{root}: this pack has no {domain} tables, only {listed(present)}.")
    folder = root / (domain or present[0])
    return unless_changed(_read_pack, folder, [*folder.glob("*"), *root.glob("ratings/*")])


def _read_pack(folder: Path) -> Pack:
    root = folder.parent
    manifest = _read_manifest(folder)
    headers = _headers(manifest.format_version)
    rows = {name: read_rows(folder / f"{name}.csv", header) for name, header in headers.items()}
    threats = storage.threats_in(rows, manifest.release_year) if "operations" in rows else None
    catalogue = _catalogue(manifest, rows)
    ratings = read_ratings(root / "ratings")
    needed = needed_ratings(catalogue)
    if threats:
        needed["groups"] += [(operation,) for operation in threats.operations]
    for name, keys in needed.items():
        if missing := [" ".join(key) for key in keys if key not in ratings[name]]:
            raise InputError(f"{root / 'ratings' / name}.csv: no row for {listed(missing)}.")
    return Pack(
        catalogue=catalogue,
        framework=_framework(manifest, rows["csf"]),
        crosswalk={row["csf_1_1"]: split_list(row["csf_2_0"]) for row in rows["csf_crosswalk"]},
        targets={row["group"]: storage.targets_in(row) for row in rows["targets"]},
        flows=read_flows(folder / "flows.json"),
        ratings=ratings,
        sources=manifest.sources,
        threats=threats,
    )


def read_flows(path: Path) -> tuple[Flow, ...]:
    return checked(tuple[Flow, ...], read_json(path), path, "a list of flows")


def _read_manifest(folder: Path) -> _Manifest:
    """Read a domain's manifest, and check every table against its checksum there."""
    path = folder / "manifest.json"
    content = read_json(path)
    check_version(content, FORMAT_VERSION, path, "a data pack")
    manifest = checked(_Manifest, content, path, "a data pack")
    for name in [*(f"{table}.csv" for table in _headers(manifest.format_version)), "flows.json"]:
        if _digest(read_bytes(folder / name)) != manifest.tables.get(name):
            raise InputError(
                f"{folder / name}: changed or damaged since the pack was built. "
                "Build the pack again; only its ratings are meant for editing."
            )
    return manifest


def _framework(manifest: _Manifest, rows: list[Row]) -> Framework:
    return Framework(
        version=manifest.csf_version,
        live=tuple(row["id"] for row in rows if row["status"] == "live"),
        withdrawn={
            row["id"]: split_list(row["successors"]) for row in rows if row["status"] != "live"
        },
    )


def _technique(row: Row) -> Technique:
    return Technique(
        id=row["id"], name=row["name"], tactics=split_list(row["tactics"]), stix_id=row["stix_id"]
    )


def _group(row: Row) -> Group:
    return Group(
        id=row["id"],
        name=row["name"],
        aliases=split_list(row["aliases"]),
        techniques=split_list(row["techniques"]),
        software_techniques=split_list(row["software_techniques"]),
    )


def _catalogue(manifest: _Manifest, rows: dict[str, list[Row]]) -> Catalogue:
    analytics: dict[str, dict[str, tuple[int, ...]]] = {}
    for row in rows.get("analytics", ()):
        by_platform = analytics.setdefault(row["technique"], {})
        by_platform[row["platform"]] = tuple(int(row[sensor]) for sensor in SENSORS)
    return Catalogue(
        domain=manifest.domain,
        version=manifest.attack_version,
        tactics=tuple(
            Tactic(id=row["id"], name=row["name"], short_name=row["short_name"])
            for row in rows["tactics"]
        ),
        techniques={row["id"]: _technique(row) for row in rows["techniques"]},
        mitigations={row["id"]: row["name"] for row in rows["mitigations"]},
        links=tuple((row["technique"], row["mitigation"]) for row in rows["links"]),
        groups={row["id"]: _group(row) for row in rows["groups"]},
        revoked={row["id"]: row["successor"] for row in rows["revoked"]},
        deprecated=tuple(row["id"] for row in rows.get("deprecated", ())),
        platforms={
            row["technique"]: split_list(row["platforms"]) for row in rows.get("platforms", ())
        },
        analytics=analytics,
    )


def _digest(data: bytes) -> str:
    """Return a file's SHA-256, which is the same with Windows line endings as without."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _cell(value: object) -> object:
    """Return a value as it is stored: a tuple becomes the text that `split_list` reads."""
    return "|".join(value) if isinstance(value, tuple) else value
