"""Compute recency and ransomware operations from an ATT&CK bundle."""

from collections import Counter, defaultdict

from jaxsim.knowledge.attack.bundle import Bundle
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.ratings import Ratings
from jaxsim.knowledge.threats.rated import definitions
from jaxsim.knowledge.threats.records import Operation, Threats

ENCRYPTION = "T1486"  # a criminal who is seen with it is taken to deploy ransomware
COMMON = 0.15  # of the intruders; a rarer technique is not assumed of an affiliate


class _Graph:
    """By ATT&CK ID. A campaign that is attributed to a group counts as that group."""

    def __init__(self, bundle: Bundle, catalogue: Catalogue) -> None:
        self.year = max(
            (int(o.modified[:4]) for o in bundle.objects.values() if o.modified[:4].isdecimal()),
            default=None,
        )
        attributed = list(bundle.related("attributed-to"))
        owners = defaultdict(list)
        for campaign, _, group in attributed:
            owners[campaign.attack_id].append(group.attack_id)
        self.uses: dict[str, set[str]] = defaultdict(set)
        self.years: dict[str, set[int]] = defaultdict(set)
        for kind in ("intrusion-set", "campaign", "malware"):
            for o in bundle.live(kind):
                for who in owners[o.attack_id] or [o.attack_id]:
                    self.years[who] |= o.years
        for source, link, target in [*bundle.related("uses"), *attributed]:
            for who in owners[source.attack_id] or [source.attack_id]:
                self.uses[who].add(target.attack_id)
                self.years[who] |= link.years
            if target.type == "malware":
                self.years[target.attack_id] |= link.years
        self.campaigns = [o.attack_id for o in bundle.live("campaign") if not owners[o.attack_id]]
        self.catalogue = catalogue

    def techniques(self, *users: str) -> set[str]:
        return {t for user in users for t in self.uses[user] if t in self.catalogue.techniques}

    def last_reported(self, *entries: str) -> int | None:
        years = (year for entry in entries for year in self.years[entry])
        return max((year for year in years if year <= (self.year or year)), default=None)


def threats_of(bundle: Bundle, catalogue: Catalogue, ratings: Ratings) -> Threats:
    """The release's year is that of its latest change."""
    graph, defined = _Graph(bundle, catalogue), definitions()
    dates = {group: graph.last_reported(group) for group in catalogue.groups}
    payloads = {software for own in defined for software in own.software}
    criminals = [g for g in catalogue.groups if ratings["groups"][g,].values["type"] == "criminal"]
    intruders = {
        who: graph.techniques(who, *(graph.uses[who] & payloads))
        for who in (*criminals, *graph.campaigns)
    }
    intruders = {who: used for who, used in intruders.items() if ENCRYPTION in used}
    counts = Counter(t for used in intruders.values() for t in used)
    shares = {t: round(n / len(intruders), 3) for t, n in sorted(counts.items())}
    affiliates = {t: share for t, share in shares.items() if share >= COMMON}

    operations = {}
    for own in defined if affiliates else ():
        payload = graph.techniques(*own.software)
        deployers = [who for who in intruders if graph.uses[who] & set(own.software)]
        others = graph.techniques(*deployers) - payload - graph.techniques(own.id)
        lists = (own.aliases, tuple(sorted(payload)), tuple(sorted(others)))
        operations[own.id] = Operation(own.id, own.name, *lists, own.ended)
        dates[own.id] = graph.last_reported(own.id, *own.software)
    known = {entry: year for entry, year in sorted(dates.items()) if year}
    return Threats(graph.year, known, operations, affiliates, {})
