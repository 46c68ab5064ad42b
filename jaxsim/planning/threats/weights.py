"""Share a plan's places and weight among the motives of a sector."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean

from jaxsim.errors import Facts, InputError
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats import rated
from jaxsim.knowledge.threats.records import FRAUD
from jaxsim.planning.threats.ranking import Match

RANSOMWARE_SHARE = 0.8  # of criminal intrusions; an assumption
FRAUD_SHARE = 0.1  # of the criminals' weight; an assumption
CRIME = ("ransomware", "criminal")
FRAUD_FROM = 5  # places; a shorter list has none for it
_TITLES = {
    "ransomware": "ransomware and extortion",
    "criminal": "other crime",
    "state": "states",
    "hacktivist": "hacktivists",
    "unknown": "unknown motives",
}


@dataclass(frozen=True)
class Ranked:
    weight: float  # among the ranked ones
    why: str


def motive_shares(pack: Pack, sector: str | None) -> dict[str, float]:
    shares = {motive: own.share for motive, own in rated.motives(pack.edition, sector).items()}
    crime = 1 - sum(shares.values())
    split = {"ransomware": crime * RANSOMWARE_SHARE, "criminal": crime * (1 - RANSOMWARE_SHARE)}
    return split | shares | {"unknown": 0.01}


def _motive(pack: Pack, entry: str) -> str:
    kind = pack.ratings["groups"][entry,].values["type"]
    return "ransomware" if entry in pack.operations and kind == "criminal" else kind


def _queues(
    pack: Pack, matches: Mapping[str, Match], motives: Collection[str], balanced: bool
) -> dict[str, list[str]]:
    """Return each motive's candidates, in the order in which they get its places."""
    queues = {}
    for motive in motives:
        candidates = [entry for entry in matches if _motive(pack, entry) == motive]
        local = [entry for entry in candidates if not matches[entry].elsewhere]
        if not balanced:
            queues[motive] = local or candidates
        elif motive == "criminal" and queues["ransomware"]:  # which then takes its share
            queues[motive] = local
        else:
            queues[motive] = local + [entry for entry in candidates if entry not in local]
    return queues


def _limit_sole_adversaries(
    shares: dict[str, float],
    seated: Mapping[str, list[str]],
    scores: Mapping[str, float],
    places: int,
) -> None:
    """Move to the largest motive what the sole adversary of another has above an equal share.

    One that scores below the largest motive's mean keeps that much less. What other crime gives up
    stays with crime.
    """
    present = [motive for motive in shares if seated[motive]]
    largest = max(present, key=shares.__getitem__)
    equal_share = sum(shares[motive] for motive in present) / places
    usual_score = fmean(scores[entry] for entry in seated[largest])
    for motive in present:
        if motive != largest and len(seated[motive]) == 1:
            limit = equal_share * min(scores[seated[motive][0]] / usual_score, 1)
            surplus = max(shares[motive] - limit, 0)
            heir = "ransomware" if motive == "criminal" and seated["ransomware"] else largest
            shares[motive] -= surplus
            shares[heir] += surplus


def by_motive(
    pack: Pack,
    found: Mapping[str, Match],
    sector: str | None,
    places: int,
    fraud: bool = False,
    balanced: bool = False,
) -> dict[str, Ranked]:
    """Places go to motives as seats go to parties, by Sainte-Lague's method.

    Each motive's share is then split among its adversaries by how well they match. The largest
    motive stands first, so that the sole adversary of a small one does not head the list.
    """
    shares = motive_shares(pack, rated.PLANT if pack.catalogue.domain == "ics" else sector)
    fraud = fraud and places >= FRAUD_FROM and bool(found)
    waiting = _queues(pack, found, shares, balanced)
    seated: dict[str, list[str]] = {motive: [] for motive in shares}
    for _ in range(min(places - fraud, sum(map(len, waiting.values())))):
        open_ = (motive for motive in shares if waiting[motive])
        motive = max(open_, key=lambda m: shares[m] / (2 * len(seated[m]) + 1))
        seated[motive].append(waiting[motive].pop(0))
    for kept, other in (("ransomware", "criminal"), ("criminal", "ransomware")):
        if seated[kept] and not seated[other]:
            shares[kept] += shares[other]
    if balanced and (taken := sum(map(len, seated.values()))):
        scores = {entry: match.score for entry, match in found.items()}
        _limit_sole_adversaries(shares, seated, scores, taken + fraud)
    total, ranked = sum(shares[motive] for motive in shares if seated[motive]), {}
    crime = sum(shares[motive] for motive in CRIME if seated[motive])
    if fraud and not crime:  # it is then the only criminal
        total += (crime := sum(shares[motive] for motive in CRIME)) * FRAUD_SHARE
    for motive in CRIME if fraud else ():
        shares[motive] *= 1 - FRAUD_SHARE
    for motive, entries in seated.items():
        for entry in entries:
            share = shares[motive] / total
            part = found[entry].score / sum(found[e].score for e in entries)
            why = f"{part:.0%} of the {share:.0%} that goes to {_TITLES[motive]}"
            ranked[entry] = Ranked(share * part, why)
    order = sorted(ranked, key=lambda e: (-shares[_motive(pack, e)], -ranked[e].weight))
    why = f"the {FRAUD_SHARE:.0%} of crime that is assumed to be email fraud"
    last = {FRAUD: Ranked(crime * FRAUD_SHARE / total, why)} if fraud else {}
    return {entry: ranked[entry] for entry in order} | last


def with_own_weights(weights: Mapping[str, float], own: Mapping[str, float]) -> dict[str, float]:
    """The others share what the user's figures leave. Figures for all may be on any scale."""
    given, others = sum(own.values()), [entry for entry in weights if entry not in own]
    if others and given >= 1:
        raise InputError(
            f"--weight: these come to {given:g}, which leaves nothing for the other adversaries. "
            "Give shares that come to less than 1, or a weight for every adversary.",
            Facts("weights", amount=given),
        )
    if not others:
        if not given:
            raise InputError("--weight: all of them are 0. Raise one.")
        return {entry: own[entry] / given for entry in weights}
    scale = (1 - given) / sum(weights[entry] for entry in others)
    return {entry: own.get(entry, weight * scale) for entry, weight in weights.items()}


def shared_out(entries: Collection[str], ranked: Mapping[str, Ranked]) -> dict[str, float]:
    """Those that the user named keep an equal share, and the ranked ones split the rest."""
    rest = len(ranked) / len(entries)
    return {e: rest * ranked[e].weight if e in ranked else 1 / len(entries) for e in entries}
