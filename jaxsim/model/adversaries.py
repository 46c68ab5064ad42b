"""An adversary, and the evidence for each of its techniques."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.records import AFFILIATE, FRAUD, FRAUD_NAME

# How much a technique's corpus frequency counts for one adversary.
OWN_WEIGHT = 1.0
DEPLOYER_WEIGHT = 0.6  # seen with a criminal who deployed the operation's payload
SOFTWARE_WEIGHT = 0.4
ASSUMED_WEIGHT = 0.6  # for the commonest technique of ransomware affiliates, and less for others
UNSEEN_WEIGHT = 0.02


@dataclass(frozen=True)
class Adversary:
    id: str
    name: str
    techniques: Mapping[str, float]  # the observed ones, each with its weight
    type: str = "unknown"
    resources: str = "medium"
    sophistication: str = "medium"
    effort: Mapping[str, int] = field(default_factory=dict)  # where it differs from the ratings
    assumed: frozenset[str] = frozenset()  # techniques that only affiliates in general show


def adversary_name(pack: Pack, entry: str) -> str:
    """An operation's name, with that of the group behind it where the two differ."""
    if entry == FRAUD:
        return FRAUD_NAME
    group, operation = pack.catalogue.groups.get(entry), pack.operations.get(entry)
    if not operation:
        return pack.catalogue.groups[entry].name
    return operation.name + (
        f" ({group.name})" if group and operation.name not in group.name else ""
    )


def _assumed(pack: Pack, entry: str) -> dict[str, float]:
    """What ransomware affiliates do in common. With nothing else known, that is all it does."""
    assert pack.threats
    shares, own = pack.threats.affiliates, pack.operations[entry]
    scale = ASSUMED_WEIGHT if own.techniques or entry in pack.catalogue.groups else OWN_WEIGHT
    return {t: scale * share / max(shares.values()) for t, share in shares.items()}


def group_adversary(pack: Pack, group: str) -> Adversary:
    """Of a group, an operation, the two as one, or email fraud."""
    if group == FRAUD:
        return Adversary(FRAUD, FRAUD_NAME, dict.fromkeys(pack.fraud, OWN_WEIGHT), "criminal")
    known, operation = pack.catalogue.groups.get(group), pack.operations.get(group)
    assumed = _assumed(pack, group) if operation else {}
    evidence = [
        (known.software_techniques if known else (), SOFTWARE_WEIGHT),
        (operation.deployer_techniques if operation else (), DEPLOYER_WEIGHT),
        (known.techniques if known else (), OWN_WEIGHT),
        (operation.techniques if operation else (), OWN_WEIGHT),
    ]
    seen = {t: weight for techniques, weight in evidence for t in techniques}
    weights = {t: max(seen.get(t, 0), assumed.get(t, 0)) for t in {**seen, **assumed}}
    rating = pack.ratings["groups"][group,].values
    traits = (rating[column] for column in ("type", "resources", "sophistication"))
    found = Adversary(group, adversary_name(pack, group), weights, *traits)  # type: ignore[arg-type]
    return dataclasses.replace(found, assumed=frozenset(assumed.keys() - seen))


def every_adversary(pack: Pack) -> tuple[Adversary, ...]:
    """Operations of which ATT&CK knows nothing would only repeat the typical affiliate."""
    blank = {i for i, own in pack.operations.items() if not own.techniques} - {AFFILIATE}
    blank.add(FRAUD)  # it is ours, and not ATT&CK's
    kept = (i for i in pack.adversaries if i in pack.catalogue.groups or i not in blank)
    return tuple(group_adversary(pack, entry) for entry in kept)
