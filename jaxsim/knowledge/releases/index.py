"""MITRE's index of ATT&CK releases."""

import contextlib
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
    """Return a release's numbers for sorting, or none if it is not final, such as 11.0-beta."""
    if not re.fullmatch(r"\d{1,4}(\.\d{1,4})*", version, re.ASCII):
        return ()
    return tuple(map(int, version.split(".")))


def _bundle_url(index_url: str, domain: str, release: _Version) -> str:
    """Return the address of a release's bundle, which is always on the same host as the index.

    A mirror's index may still list MITRE's addresses. If the listed one is on another host, the
    bundle is looked for beside the index, in the folders that MITRE's repository has.
    """
    with contextlib.suppress(ValueError):
        url = urljoin(index_url, release.url)
        listed, index = urlsplit(url), urlsplit(index_url)
        if release.url and (listed.scheme, listed.netloc) == (index.scheme, index.netloc):
            return url
    return urljoin(index_url, f"{domain}-attack/{bundle_name(domain, release.version)}")


def newest_releases(base: str | None, download: Download) -> dict[str, Release]:
    """Return the newest final release of each domain, from MITRE's index or that at `base`."""
    base = (base or ATTACK_URL).rstrip("/")
    index_url = base if base.endswith(".json") else f"{base}/index.json"
    place = Path("the index of releases")
    content = parse_json(decode(download.get(index_url), place), place)
    releases = {}
    for collection in checked(_Index, content, index_url, "MITRE's index").collections:
        domain = collection.name.partition(" ")[0].lower()
        final = [release for release in collection.versions if order_of(release.version)]
        if domain in DOMAINS and final:
            newest = max(final, key=lambda release: order_of(release.version))
            url = _bundle_url(index_url, domain, newest)
            releases[domain] = Release(version=newest.version, url=url)
    if not releases:
        raise InputError(f"{index_url}: it lists no release of Enterprise or ICS ATT&CK.")
    return releases
