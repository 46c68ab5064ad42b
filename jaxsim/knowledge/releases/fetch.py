"""Download an ATT&CK release or NIST's CSF export, and check it before it is kept."""

import hashlib
import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from jaxsim.errors import InputError, quoted
from jaxsim.files.reading import MB
from jaxsim.knowledge.attack.bundle import MAX_BUNDLE, Bundle, catalogue_of, parse_bundle
from jaxsim.knowledge.attack.procedures import remember_procedures
from jaxsim.knowledge.csf import parse_definitions
from jaxsim.output import write_file

ATTACK_URL = "https://raw.githubusercontent.com/mitre-attack/attack-stix-data/master"
CSF_URL = (
    "https://csrc.nist.gov/extensions/nudp/services/json/nudp/framework/version/csf_2_0_0/"
    "export/json?element=all"
)
CSF_FILE = "csf-2.0.json"
# A download may take this many times its time-out, so that a server that trickles cannot stall it.
DEADLINE_IN_TIMEOUTS = 30


def bundle_name(domain: str, release: str) -> str:
    return f"{domain}-attack-{release}.json"


@dataclass(frozen=True)
class Download:
    """How to download: how long to wait, which checksum to expect, and where to report progress."""

    timeout: float  # seconds of silence
    sha256: str | None
    progress: Callable[[int, int | None], None]  # bytes so far, and in all

    def _read(self, response: http.client.HTTPResponse, url: str) -> bytes:
        data = bytearray()
        total = response.length  # None if the server does not say
        deadline = time.monotonic() + DEADLINE_IN_TIMEOUTS * self.timeout
        # The limit holds for the size that the server states, and for what it really sends.
        while max(total or 0, len(data)) <= MAX_BUNDLE:
            chunk = response.read1(MB)
            if not chunk:
                if len(data) < (total or 0):
                    raise InputError(
                        f"{url}: cut off at {len(data):,} of {total:,} bytes. Try again."
                    )
                return bytes(data)
            if time.monotonic() > deadline:
                raise TimeoutError("too slow")
            data += chunk
            self.progress(len(data), total)
        raise InputError(f"{url}: larger than the limit of {MAX_BUNDLE // MB} MB.")

    def get(self, url: str) -> bytes:
        if not url.lower().startswith(("http://", "https://")):
            raise InputError(f"--url {quoted(url)}: give an address that starts with https://.")
        try:
            request = urllib.request.Request(url, headers={"User-Agent": "mitigation-jaxsim"})
            with urllib.request.urlopen(request, timeout=self.timeout) as response:
                data = self._read(response, url)
        except urllib.error.HTTPError as error:
            fix = "Check the release and --domain" if error.code == 404 else "Try again later"
            raise InputError(f"{url}: the server answered {error.code}. {fix}.") from error
        except InputError:  # it is a ValueError, which the next clause would reword
            raise
        except (OSError, http.client.HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            fix = "raise --timeout" if isinstance(cause, TimeoutError) else "the address"
            raise InputError(
                f"{url}: download failed ({cause}). Check the network, or {fix}."
            ) from error
        if self.sha256 and (digest := hashlib.sha256(data).hexdigest()) != self.sha256.lower():
            raise InputError(
                f"{url}: its SHA-256 is {digest}, not that of --sha256. Nothing was kept."
            )
        return data


def fetch_attack(
    release: str, domain: str, base: str | None, out: Path, download: Download
) -> Path:
    """Download an ATT&CK release into the folder `out`, and return its path.

    `base` is the address of a mirror to use in place of MITRE's repository.
    """
    if not re.fullmatch(r"v?\d{1,3}(\.\d{1,3})?", release, re.ASCII):
        raise InputError(f"{quoted(release)} is not a release. Give one such as 19.1, or csf.")
    release = release.removeprefix("v") + ("" if "." in release else ".0")
    path = out / bundle_name(domain, release)
    url = f"{(base or ATTACK_URL).rstrip('/')}/{domain}-attack/{path.name}"
    data, bundle = download_bundle(url, domain, release, download)
    write_file(path, data)
    remember_procedures(bundle, catalogue_of(bundle))
    return path


def download_bundle(
    url: str, domain: str, release: str, download: Download
) -> tuple[bytes, Bundle]:
    """Download a bundle and check its domain and release. Return its bytes and what they hold."""
    data = download.get(url)
    bundle = parse_bundle(data, Path(f"the download of {bundle_name(domain, release)}"))
    catalogue = catalogue_of(bundle)
    if (catalogue.domain, catalogue.version) != (domain, release):
        raise InputError(
            f"{url}: this is {catalogue.domain} ATT&CK {catalogue.version}. Nothing was kept."
        )
    return data, bundle


def fetch_csf(url: str | None, out: Path, download: Download) -> Path:
    """Download NIST's export of CSF 2.0 into the folder `out`, and return its path."""
    data = download.get(url or CSF_URL)
    parse_definitions(data, Path(f"the download of {CSF_FILE}"))  # refuses any other content
    write_file(out / CSF_FILE, data)
    return out / CSF_FILE
