"""An adversary, and the evidence for each of its techniques."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.threats.records import AFFILIATE, FRAUD, FRAUD_NAME

# How much a technique's corpus frequency counts for one adversary.
OWN_WEIGHT = 1.0  # seen with the adversary itself
DEPLOYER_WEIGHT = 0.6  # seen with a criminal who deployed the operation's payload
SOFTWARE_WEIGHT = 0.4  # a feature of software that the adversary uses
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
    """Return the name for an adversary's ID. An operation's adds its group's, if that differs."""
    if entry == FRAUD:
        return FRAUD_NAME
    group, operation = pack.catalogue.groups.get(entry), pack.operations.get(entry)
    if not operation:
        return pack.catalogue.groups[entry].name
    if group and operation.name not in group.name:
        return f"{operation.name} ({group.name})"
    return operation.name


def _assumed_weights(pack: Pack, entry: str) -> dict[str, float]:
    """Return an operation's weights for the techniques that ransomware affiliates have in common.

    They weigh more if nothing else is known of the operation.
    """
    assert pack.threats
    shares = pack.threats.affiliates
    has_evidence = pack.operations[entry].techniques or entry in pack.catalogue.groups
    scale = ASSUMED_WEIGHT if has_evidence else OWN_WEIGHT
    largest_share = max(shares.values(), default=1)
    return {technique: scale * share / largest_share for technique, share in shares.items()}


def group_adversary(pack: Pack, group: str) -> Adversary:
    """Return the adversary for the ID of a group, a ransomware operation or email fraud.

    An ID that names both a group and an operation gets the evidence of both.
    """
    if group == FRAUD:
        weights = dict.fromkeys(pack.fraud, OWN_WEIGHT)
        return Adversary(id=FRAUD, name=FRAUD_NAME, techniques=weights, type="criminal")
    catalogued = pack.catalogue.groups.get(group)
    operation = pack.operations.get(group)
    assumed = _assumed_weights(pack, group) if operation else {}
    evidence = [  # the weakest first, so that stronger evidence replaces it
        (catalogued.software_techniques if catalogued else (), SOFTWARE_WEIGHT),
        (operation.deployer_techniques if operation else (), DEPLOYER_WEIGHT),
        (catalogued.techniques if catalogued else (), OWN_WEIGHT),
        (operation.techniques if operation else (), OWN_WEIGHT),
    ]
    observed = {technique: weight for techniques, weight in evidence for technique in techniques}
    weights = {
        technique: max(observed.get(technique, 0), assumed.get(technique, 0))
        for technique in observed | assumed
    }
    rating = pack.ratings["groups"][group,].values
    return Adversary(
        id=group,
        name=adversary_name(pack, group),
        techniques=weights,
        type=rating["type"],
        resources=rating["resources"],
        sophistication=rating["sophistication"],
        assumed=frozenset(assumed.keys() - observed),
    )


def every_adversary(pack: Pack) -> tuple[Adversary, ...]:
    """Return the pack's adversaries of which ATT&CK knows something, and the typical affiliate.

    An operation of which it knows nothing would only repeat the typical affiliate.
    """
    undocumented = {
        entry for entry, operation in pack.operations.items() if not operation.techniques
    }
    undocumented.discard(AFFILIATE)
    undocumented.add(FRAUD)  # it is ours, and not ATT&CK's
    return tuple(
        group_adversary(pack, entry)
        for entry in pack.adversaries
        if entry in pack.catalogue.groups or entry not in undocumented
    )
