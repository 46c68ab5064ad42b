"""The platforms that an organisation has, and the techniques and work items that go with them."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from jaxsim import shipped
from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.files.delimited import read_rows, split_list
from jaxsim.knowledge.catalogue import Catalogue

# ATT&CK's names, each with the everyday ones that mean it. A product may mean several.
PLATFORMS = {
    "Windows": "PCs, Windows Server, Active Directory",
    "macOS": "Macs, Mac, MacBooks, OS X",
    "Linux": "Ubuntu, Debian, RHEL, Red Hat, Unix",
    "ESXi": "VMware, vSphere",
    "Network Devices": "network, routers, switches, firewalls, VPN appliances, Active Directory",
    "Containers": "Docker, Kubernetes, K8s",
    "IaaS": "AWS, Amazon Web Services, Azure, GCP, Google Cloud, cloud",
    "SaaS": "Salesforce, Slack, GitHub, cloud",
    "Identity Provider": "Okta, Entra ID, Entra, Azure AD, IdP, Google Workspace, Microsoft 365, "
    "M365, Office 365, O365, G Suite, cloud",
    "Office Suite": "Google Workspace, Microsoft 365, M365, Office 365, O365, G Suite, cloud",
}
# The guidance tables name this beside the platforms. It is implied by them, and never typed.
OWN_NETWORK = "own network"
_ON_PREMISES = frozenset({"Network Devices", "ESXi"})
_HOSTED = frozenset({"IaaS", "SaaS", "Identity Provider", "Office Suite"})


def lacked(absent: frozenset[str]) -> frozenset[str]:
    """Return the absent platforms, with OWN_NETWORK if the others imply none.

    Beside hosted services, computers alone are taken to be laptops and cloud servers.
    """
    has_network = not absent.issuperset(_ON_PREMISES) or absent.issuperset(_HOSTED)
    return absent if has_network else absent | {OWN_NETWORK}


def _normalised(name: str) -> str:
    """Return a name without letter case, punctuation or a plural's s, for comparing."""
    return "".join(char for char in name[:100].casefold() if char.isalnum()).removesuffix("s")


def platforms_named(texts: Iterable[str]) -> tuple[str, ...]:
    """Return ATT&CK's names for the platforms that the texts name, in the order of PLATFORMS.

    Each text may list several, with commas or semicolons between them.
    """
    names_of = {
        platform: (platform, *everyday.split(", ")) for platform, everyday in PLATFORMS.items()
    }
    parts = (part.strip() for text in texts for part in re.split("[,;]", text))
    named: set[str] = set()
    for written in filter(None, parts):
        meant = {
            platform
            for platform, names in names_of.items()
            if _normalised(written) in map(_normalised, names)
        }
        if not meant:
            hint = suggestion(written, (name for names in names_of.values() for name in names))
            raise InputError(
                f"unknown platform {quoted(written)}.{hint} "
                f"The platforms: {listed(PLATFORMS, 20)}. "
                "Everyday names work too, such as Macs, AWS, Okta, Microsoft 365 and VMware."
            )
        named |= meant
    return tuple(platform for platform in PLATFORMS if platform in named)


@functools.cache
def _listed_by_mitigation(column: str) -> dict[str, tuple[str, ...]]:
    rows = read_rows(shipped.DATA / "guidance" / "platforms.csv", ("mitigation", column))
    return {row["mitigation"]: split_list(row[column]) for row in rows}


@functools.cache
def _domain_techniques() -> frozenset[str]:
    """Return the techniques that attack a Windows domain, which takes a network of one's own."""
    rows = read_rows(shipped.DATA / "guidance" / "domain_techniques.csv", ("technique",))
    return frozenset(row["technique"] for row in rows)


@dataclass(frozen=True)
class Platforms:
    """Which techniques and mitigations apply to an organisation, given the platforms it lacks.

    A technique or mitigation that names no platform applies everywhere. The platforms are the
    office's, so they never filter the plant, even where ATT&CK says that it runs Windows too.
    """

    catalogue: Catalogue = field(hash=False, compare=False)
    absent: frozenset[str] = frozenset()

    @property
    def present(self) -> tuple[str, ...]:
        return tuple(platform for platform in PLATFORMS if platform not in self.absent)

    @functools.cached_property
    def _lacked(self) -> frozenset[str]:
        return lacked(self.absent)

    @property
    def has_own_network(self) -> bool:
        return OWN_NETWORK not in self._lacked

    def _applies(self, platforms: Iterable[str]) -> bool:
        """Tell whether one of these platforms is present, or none is named."""
        return not self.absent or not platforms or not self._lacked.issuperset(platforms)

    def _is_in_plant(self, technique: str) -> bool:
        entry = self.catalogue.techniques.get(technique)
        return self.catalogue.domain == "ics" or bool(
            entry and entry.tactics[0] in self.catalogue.plant
        )

    def _office_platforms(self, technique: str) -> tuple[str, ...]:
        return () if self._is_in_plant(technique) else self.catalogue.platforms.get(technique, ())

    def analytics_of(self, technique: str) -> list[tuple[int, ...]]:
        """Return the technique's counts of data components, for each platform that is present."""
        absent = frozenset() if self._is_in_plant(technique) else self.absent
        by_platform = self.catalogue.analytics.get(technique, {})
        return [counts for platform, counts in by_platform.items() if platform not in absent]

    def has_technique(self, technique: str) -> bool:
        """Tell whether the technique can be used on a platform that is present."""
        if not self.has_own_network and technique in _domain_techniques():
            return False
        return self._applies(self._office_platforms(technique))

    def allows_mitigation(self, mitigation: str, technique: str = "") -> bool:
        """Tell whether the mitigation can be put in place on a platform that is present.

        If the mitigation and `technique` have platforms in common, one of those must be present,
        since that is where the one would meet the other.
        """
        protected = _listed_by_mitigation("platforms").get(mitigation, ())
        if added := self.catalogue.added.get(mitigation):
            protected = added.platforms
        required = _listed_by_mitigation("only_with").get(mitigation, ())
        attacked = self._office_platforms(technique)
        shared = [platform for platform in protected if platform in attacked]
        return self._applies(required) and self._applies(protected) and self._applies(shared)
