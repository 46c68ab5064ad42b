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
_ADDED = {  # by each later format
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
    return _HEADERS | {k: v for n, more in _ADDED.items() if n <= version for k, v in more.items()}


def write_tables(pack: Pack, root: Path) -> None:
    """Write `<root>/<domain>/`. The same pack gives the same bytes."""
    c, csf = pack.catalogue, pack.framework
    tables: dict[str, Iterable[Sequence[Any]]] = {
        "tactics": map(dataclasses.astuple, c.tactics),
        "techniques": map(dataclasses.astuple, c.techniques.values()),
        "mitigations": c.mitigations.items(),
        "links": c.links,
        "groups": map(dataclasses.astuple, c.groups.values()),
        "revoked": c.revoked.items(),
        "targets": ((g, *dataclasses.astuple(t)) for g, t in pack.targets.items()),
        "csf": [(i, "live", ()) for i in csf.live]
        + [(i, "withdrawn", new) for i, new in csf.withdrawn.items()],
        "csf_crosswalk": pack.crosswalk.items(),
    }
    version = FORMAT_VERSION if pack.threats else 1
    if pack.threats:
        tables |= {**storage.rows_of(pack.threats), "deprecated": zip(c.deprecated)}
        tables["platforms"] = c.platforms.items()
        tables["analytics"] = (
            (t, platform, *n) for t, own in c.analytics.items() for platform, n in own.items()
        )
    files = {
        f"{name}.csv": csv_text(
            _headers(version)[name], ([_joined(v) for v in row] for row in rows)
        )
        for name, rows in tables.items()
    }
    lines = (json.dumps(dataclasses.asdict(flow), separators=(",", ":")) for flow in pack.flows)
    files["flows.json"] = "[\n" + ",\n".join(lines) + "\n]\n"
    manifest = _Manifest(
        format_version=version,
        domain=c.domain,
        attack_version=c.version,
        csf_version=csf.version,
        release_year=pack.threats.release_year if pack.threats else None,
        sources=pack.sources,
        tables={name: _digest(text.encode(errors="replace")) for name, text in files.items()},
    )
    with staged_folder(root / c.domain) as folder:
        for name, text in {**files, "manifest.json": json_text(manifest.model_dump())}.items():
            write_file(folder / name, text)


def domains_in(root: Path) -> list[str]:
    return [domain for domain in DOMAINS if (root / domain / "manifest.json").is_file()]


def load_pack(root: Path | str | None = None, domain: str | None = None) -> Pack:
    """The shipped pack by default; its Enterprise domain unless it has only another."""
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
    root, manifest = folder.parent, _read_manifest(folder)
    headers = _headers(manifest.format_version)
    rows = {name: read_rows(folder / f"{name}.csv", header) for name, header in headers.items()}
    threats = storage.threats_in(rows, manifest.release_year) if "operations" in rows else None
    catalogue = _catalogue(manifest, rows)
    ratings = read_ratings(root / "ratings")
    needed = needed_ratings(catalogue)
    needed["groups"] += [(operation,) for operation in (threats.operations if threats else ())]
    for name, keys in needed.items():
        if missing := [" ".join(key) for key in keys if key not in ratings[name]]:
            raise InputError(f"{root / 'ratings' / name}.csv: no row for {listed(missing)}.")
    framework = Framework(
        manifest.csf_version,
        tuple(r["id"] for r in rows["csf"] if r["status"] == "live"),
        {r["id"]: split_list(r["successors"]) for r in rows["csf"] if r["status"] != "live"},
    )
    crosswalk = {r["csf_1_1"]: split_list(r["csf_2_0"]) for r in rows["csf_crosswalk"]}
    targets = {r["group"]: storage.targets_in(r) for r in rows["targets"]}
    flows = read_flows(folder / "flows.json")
    return Pack(catalogue, framework, crosswalk, targets, flows, ratings, manifest.sources, threats)


def read_flows(path: Path) -> tuple[Flow, ...]:
    return checked(tuple[Flow, ...], read_json(path), path, "a list of flows")


def _read_manifest(folder: Path) -> _Manifest:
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


def _catalogue(manifest: _Manifest, rows: dict[str, list[Row]]) -> Catalogue:
    analytics: dict[str, dict[str, tuple[int, ...]]] = {}
    for r in rows.get("analytics", ()):
        analytics.setdefault(r["technique"], {})[r["platform"]] = tuple(int(r[s]) for s in SENSORS)
    return Catalogue(
        manifest.domain,
        manifest.attack_version,
        tuple(Tactic(r["id"], r["name"], r["short_name"]) for r in rows["tactics"]),
        {
            r["id"]: Technique(r["id"], r["name"], split_list(r["tactics"]), r["stix_id"])
            for r in rows["techniques"]
        },
        {r["id"]: r["name"] for r in rows["mitigations"]},
        tuple((r["technique"], r["mitigation"]) for r in rows["links"]),
        {
            r["id"]: Group(r["id"], r["name"], *(split_list(r[c]) for c in _HEADERS["groups"][2:]))
            for r in rows["groups"]
        },
        {r["id"]: r["successor"] for r in rows["revoked"]},
        tuple(r["id"] for r in rows.get("deprecated", ())),
        {r["technique"]: split_list(r["platforms"]) for r in rows.get("platforms", ())},
        analytics,
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _joined(value: object) -> object:
    return "|".join(value) if isinstance(value, tuple) else value
