"""Compute the ransomware operations, and when each adversary was last reported, from ATT&CK."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from jaxsim.knowledge.attack.bundle import Bundle
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.ratings import Ratings
from jaxsim.knowledge.threats.rated import Definition, definitions
from jaxsim.knowledge.threats.records import Operation, Threats

ENCRYPTION = "T1486"  # a criminal who is seen with it is taken to deploy ransomware
# An affiliate is assumed to use the techniques that at least this share of such criminals use.
MIN_AFFILIATE_SHARE = 0.15


class _Reports:
    """What each group, campaign and piece of malware uses, and in which years it was reported.

    All is keyed by ATT&CK ID. A campaign that is attributed to a group counts as that group.
    """

    def __init__(self, bundle: Bundle, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        years_modified = (entry.modified[:4] for entry in bundle.objects.values())
        self.release_year = max(
            (int(year) for year in years_modified if year.isdecimal()), default=None
        )
        attributions = list(bundle.related("attributed-to"))
        groups_behind = defaultdict(list)
        for campaign, _, group in attributions:
            groups_behind[campaign.attack_id].append(group.attack_id)
        self.uses: dict[str, set[str]] = defaultdict(set)
        self.years: dict[str, set[int]] = defaultdict(set)
        for kind in ("intrusion-set", "campaign", "malware"):
            for entry in bundle.live(kind):
                for actor in groups_behind[entry.attack_id] or [entry.attack_id]:
                    self.years[actor] |= entry.years
        for source, link, target in [*bundle.related("uses"), *attributions]:
            for actor in groups_behind[source.attack_id] or [source.attack_id]:
                self.uses[actor].add(target.attack_id)
                self.years[actor] |= link.years
            if target.type == "malware":
                self.years[target.attack_id] |= link.years
        self.unattributed_campaigns = [
            campaign.attack_id
            for campaign in bundle.live("campaign")
            if not groups_behind[campaign.attack_id]
        ]

    def techniques(self, *actors: str) -> set[str]:
        """Return the live techniques that any of the actors uses."""
        used = {entry for actor in actors for entry in self.uses[actor]}
        return used & self.catalogue.techniques.keys()

    def last_reported(self, *actors: str) -> int | None:
        """Return the latest year, up to the release's, in which any of the actors was reported."""
        years = [year for actor in actors for year in self.years[actor]]
        if self.release_year:
            years = [year for year in years if year <= self.release_year]
        return max(years, default=None)


def _ransomware_intruders(
    reports: _Reports, ratings: Ratings, payloads: set[str]
) -> dict[str, set[str]]:
    """Return the techniques of each criminal group or unattributed campaign that encrypts data.

    The techniques of the ransomware payloads that it deploys count as its techniques.
    """
    criminals = [
        group
        for group in reports.catalogue.groups
        if ratings["groups"][group,].values["type"] == "criminal"
    ]
    techniques_of = {
        actor: reports.techniques(actor, *(reports.uses[actor] & payloads))
        for actor in (*criminals, *reports.unattributed_campaigns)
    }
    return {actor: used for actor, used in techniques_of.items() if ENCRYPTION in used}


def _affiliate_shares(intruders: dict[str, set[str]]) -> dict[str, float]:
    """Return the share of the intruders that use each technique, for the common techniques."""
    counts = Counter(technique for used in intruders.values() for technique in used)
    shares = {
        technique: round(count / len(intruders), 3) for technique, count in sorted(counts.items())
    }
    return {technique: share for technique, share in shares.items() if share >= MIN_AFFILIATE_SHARE}


def _operation(definition: Definition, reports: _Reports, intruders: Iterable[str]) -> Operation:
    """Return an operation with the techniques of its ransomware, and of those who deployed it."""
    payloads = set(definition.software)
    payload_techniques = reports.techniques(*payloads)
    deployers = [actor for actor in intruders if reports.uses[actor] & payloads]
    deployer_techniques = (
        reports.techniques(*deployers) - payload_techniques - reports.techniques(definition.id)
    )
    return Operation(
        id=definition.id,
        name=definition.name,
        aliases=definition.aliases,
        techniques=tuple(sorted(payload_techniques)),
        deployer_techniques=tuple(sorted(deployer_techniques)),
        ended=definition.ended,
    )


def threats_of(bundle: Bundle, catalogue: Catalogue, ratings: Ratings) -> Threats:
    """Compute a bundle's `Threats`, apart from the targets, which ATT&CK does not give.

    The release's year is that of its latest change.
    """
    reports = _Reports(bundle, catalogue)
    defined = definitions()
    payloads = {software for definition in defined for software in definition.software}
    intruders = _ransomware_intruders(reports, ratings, payloads)
    affiliates = _affiliate_shares(intruders)
    last_reported = {group: reports.last_reported(group) for group in catalogue.groups}
    operations = {}
    if affiliates:  # a domain without ransomware intruders has no operations
        for definition in defined:
            operations[definition.id] = _operation(definition, reports, intruders)
            last_reported[definition.id] = reports.last_reported(
                definition.id, *definition.software
            )
    return Threats(
        release_year=reports.release_year,
        last_reported={actor: year for actor, year in sorted(last_reported.items()) if year},
        operations=operations,
        affiliates=affiliates,
        targets={},
    )
