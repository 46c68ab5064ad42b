"""An adversary, and how well each mitigation works against its techniques."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxsim.model.links import distinct_rows
from jaxsim.sources.pack import Pack
from jaxsim.sources.threats.records import AFFILIATE

LIKELIHOOD = np.array([0.0, 0.15, 0.35, 0.55, 0.75, 0.90], np.float32)  # by Likert; 0 is no link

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
    """Of a group, an operation, or the two as one."""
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
    kept = (i for i in pack.adversaries if i in pack.catalogue.groups or i not in blank)
    return tuple(group_adversary(pack, entry) for entry in kept)


def effectiveness_rows(
    pack: Pack, adversaries: Sequence[Adversary], mitigations: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The paper's three-level lookup, as Likert rows [R, M] and each pair's row [G + 1, T].

    A rating for the adversary itself beats one for its type and sophistication, which beats the
    general one. The rows are distinct. The last of the G + 1 lists is the general one.
    """
    technique_at = {t: i for i, t in enumerate(pack.catalogue.techniques)}
    mitigation_at = {m: i for i, m in enumerate(mitigations)}
    general = np.zeros((len(technique_at), len(mitigations)), np.int32)
    specific: dict[str, list[tuple[int, int, int]]] = {}
    links = set(pack.catalogue.links)
    for (t, m, *whom), rating in pack.ratings["effectiveness"].items():
        if (t, m) in links:
            entry = (technique_at[t], mitigation_at[m], rating.likert("effectiveness"))
            if whom:
                specific.setdefault(whom[0], []).append(entry)
            else:
                general[entry[:2]] = entry[2]
    row_of = np.tile(np.arange(len(general)), (len(adversaries) + 1, 1))
    extra: dict[tuple[int, ...], int] = {}
    for g, adversary in enumerate(adversaries):
        own: dict[int, np.ndarray] = {}
        for level in (f"{adversary.type}/{adversary.sophistication}", adversary.id):
            for technique, mitigation, likert in specific.get(level, ()):
                own.setdefault(technique, general[technique].copy())[mitigation] = likert
        for technique, row in own.items():
            row_of[g, technique] = len(general) + extra.setdefault(tuple(row), len(extra))
    rows, place = distinct_rows(np.vstack([general, *extra]).astype(np.int32))
    return rows, place[row_of]
