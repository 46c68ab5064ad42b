"""MITRE's index of ATT&CK releases."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.reading import checked, decode, parse_json
from jaxsim.knowledge.catalogue import DOMAINS
from jaxsim.knowledge.releases.fetch import ATTACK_URL, Download, bundle_name


class _Version(BaseModel):
    version: str
    url: str = ""


class _Collection(BaseModel):
    name: str
    versions: list[_Version]


class _Index(BaseModel):
    collections: list[_Collection]


class Release(NamedTuple):
    version: str
    url: str


def order_of(version: str) -> tuple[int, ...]:
    """Empty for what is no final release, such as 11.0-beta."""
    return (
        tuple(map(int, version.split(".")))
        if re.fullmatch(r"\d{1,4}(\.\d{1,4})*", version, re.ASCII)
        else ()
    )


def newest_releases(base: str | None, how: Download) -> dict[str, Release]:
    """By domain. Bundles come from the index's own host, so a mirror never sends us elsewhere."""
    base = (base or ATTACK_URL).rstrip("/")
    address = base if base.endswith(".json") else f"{base}/index.json"
    place, found = Path("the index of releases"), {}
    content = parse_json(decode(how.get(address), place), place)
    for collection in checked(_Index, content, address, "MITRE's index").collections:
        domain = collection.name.partition(" ")[0].lower()
        final = [own for own in collection.versions if order_of(own.version)]
        if domain in DOMAINS and final:
            newest = max(final, key=lambda own: order_of(own.version))
            try:
                url = urljoin(address, newest.url)
                same = newest.url and urlsplit(url)[:2] == urlsplit(address)[:2]
            except ValueError:
                same = False
            usual = urljoin(address, f"{domain}-attack/{bundle_name(domain, newest.version)}")
            found[domain] = Release(newest.version, url if same else usual)
    if not found:
        raise InputError(f"{address}: it lists no release of Enterprise or ICS ATT&CK.")
    return found
