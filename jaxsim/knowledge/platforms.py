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
    "Network Devices": "network, routers, switches, firewalls, VPN appliances",
    "Containers": "Docker, Kubernetes, K8s",
    "IaaS": "AWS, Amazon Web Services, Azure, GCP, Google Cloud, cloud",
    "SaaS": "Salesforce, Slack, GitHub, cloud",
    "Identity Provider": "Okta, Entra ID, Entra, Azure AD, IdP, Google Workspace, Microsoft 365, "
    "M365, Office 365, O365, G Suite, cloud",
    "Office Suite": "Google Workspace, Microsoft 365, M365, Office 365, O365, G Suite, cloud",
}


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
def _platforms_by_mitigation() -> dict[str, tuple[str, ...]]:
    rows = read_rows(shipped.DATA / "guidance" / "platforms.csv", ("mitigation", "platforms"))
    return {row["mitigation"]: split_list(row["platforms"]) for row in rows}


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

    def _applies(self, platforms: Iterable[str]) -> bool:
        """Tell whether one of these platforms is present, or none is named."""
        return not self.absent or not platforms or not self.absent.issuperset(platforms)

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
        return self._applies(self._office_platforms(technique))

    def allows_mitigation(self, mitigation: str, technique: str = "") -> bool:
        """Tell whether the mitigation can be put in place on a platform that is present.

        If the mitigation and `technique` have platforms in common, one of those must be present,
        since that is where the one would meet the other.
        """
        protected = _platforms_by_mitigation().get(mitigation, ())
        attacked = self._office_platforms(technique)
        shared = [platform for platform in protected if platform in attacked]
        return self._applies(protected) and self._applies(shared)
