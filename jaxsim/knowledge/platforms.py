"""The platforms that an organisation has, and the techniques and work items that go with them."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from jaxsim import shipped
from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.files.delimited import read_rows, split_list
from jaxsim.knowledge.catalogue import Catalogue

# ATT&CK's names, each with the everyday ones that mean it. A product may be several.
PLATFORMS = {
    "Windows": "PCs, Windows Server, Active Directory",
    "macOS": "Macs, Mac, MacBooks, OS X",
    "Linux": "Ubuntu, Debian, RHEL, Red Hat, Unix",
    "ESXi": "VMware, vSphere",
    "Network Devices": "network, routers, switches, firewalls, VPN appliances",
    "Containers": "Docker, Kubernetes, K8s",
    "IaaS": "AWS, Amazon Web Services, Azure, GCP, Google Cloud, cloud",
    "SaaS": "Salesforce, Slack, GitHub, cloud",
    "Identity Provider": "Okta, Entra ID, Entra, Azure AD, IdP, Google Workspace, Microsoft 365, "
    "M365, Office 365, O365, G Suite, cloud",
    "Office Suite": "Google Workspace, Microsoft 365, M365, Office 365, O365, G Suite, cloud",
}


def _spelling(name: str) -> str:
    return "".join(c for c in name[:100].casefold() if c.isalnum()).removesuffix("s")


def platforms_named(texts: Iterable[str]) -> tuple[str, ...]:
    """ATT&CK's names for them, in its order. Each text may list several, with commas."""
    names = {own: (own, *others.split(", ")) for own, others in PLATFORMS.items()}
    found: set[str] = set()
    for text in filter(None, (part.strip() for own in texts for part in re.split("[,;]", own))):
        meant = {own for own, known in names.items() if _spelling(text) in map(_spelling, known)}
        if not meant:
            hint = suggestion(text, (name for known in names.values() for name in known))
            raise InputError(
                f"unknown platform {quoted(text)}.{hint} The platforms: {listed(PLATFORMS, 20)}. "
                "Everyday names work too, such as Macs, AWS, Okta, Microsoft 365 and VMware."
            )
        found |= meant
    return tuple(own for own in PLATFORMS if own in found)


@functools.cache
def _applicable() -> dict[str, tuple[str, ...]]:
    rows = read_rows(shipped.DATA / "guidance" / "platforms.csv", ("mitigation", "platforms"))
    return {row["mitigation"]: split_list(row["platforms"]) for row in rows}


@dataclass(frozen=True)
class Platforms:
    """What names no platform, as all of ICS does, holds anywhere."""

    catalogue: Catalogue = field(hash=False, compare=False)
    absent: frozenset[str] = frozenset()

    @property
    def present(self) -> tuple[str, ...]:
        return tuple(own for own in PLATFORMS if own not in self.absent)

    def _any(self, platforms: Iterable[str]) -> bool:
        return not self.absent or not platforms or not self.absent.issuperset(platforms)

    def hold(self, technique: str) -> bool:
        return self._any(self.catalogue.platforms.get(technique, ()))

    def allow(self, mitigation: str, technique: str = "") -> bool:
        """Whether it can be put in place, and if a technique is named, where that is used."""
        own, used = _applicable().get(mitigation, ()), self.catalogue.platforms.get(technique, ())
        return self._any(own) and self._any([name for name in own if name in used])
