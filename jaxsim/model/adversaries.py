"""An adversary, and how well each mitigation works against its techniques."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxsim.model.links import distinct_rows
from jaxsim.sources.pack import Pack

LIKELIHOOD = np.array([0.0, 0.15, 0.35, 0.55, 0.75, 0.90], np.float32)  # by Likert; 0 is no link

# How much a technique's corpus frequency counts for one adversary.
OWN_WEIGHT = 1.0
SOFTWARE_WEIGHT = 0.4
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


def group_adversary(pack: Pack, group: str) -> Adversary:
    known, rating = pack.catalogue.groups[group], pack.ratings["groups"][group,].values
    weights = dict.fromkeys(known.software_techniques, SOFTWARE_WEIGHT)
    weights |= dict.fromkeys(known.techniques, OWN_WEIGHT)
    return Adversary(
        group, known.name, weights, rating["type"], rating["resources"], rating["sophistication"]
    )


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
