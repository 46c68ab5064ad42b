"""How well each mitigation works against each adversary's techniques, as distinct rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.adversaries import Adversary

LIKELIHOOD = np.array([0.0, 0.15, 0.35, 0.55, 0.75, 0.90], np.float32)  # by Likert; 0 is no link


class Rows(NamedTuple):
    """R distinct rows, those with the fewest links first."""

    likert: np.ndarray  # [R, M]
    technique: np.ndarray  # [R] one to which each belongs
    of: np.ndarray  # [G + 1, T] each pair's row; the last list is that of the general ratings


def effectiveness_rows(
    pack: Pack,
    adversaries: Sequence[Adversary],
    acts: Callable[[str, str], bool] = lambda mitigation, technique: True,
    marks: Any = None,
) -> Rows:
    """The paper's three-level lookup. A link counts only where its mitigation `acts`.

    A rating for the adversary itself beats one for its type and sophistication, which beats the
    general one. Techniques whose `marks` [T, ...] differ do not share a row.
    """
    mitigations = tuple(pack.catalogue.mitigations)
    technique_at = {t: i for i, t in enumerate(pack.catalogue.techniques)}
    mitigation_at = {m: i for i, m in enumerate(mitigations)}
    general = np.zeros((len(technique_at), len(mitigations)), np.int32)
    specific: dict[str, list[tuple[int, int, int]]] = {}
    links = set(pack.catalogue.links)
    for (t, m, *whom), rating in pack.ratings["effectiveness"].items():
        if (t, m) in links and acts(m, t):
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
            row_of[g, technique] = len(general) + extra.setdefault((technique, *row), len(extra))
    every = np.vstack([np.column_stack([np.arange(len(general)), general]), *extra])
    techniques, ratings = every[:, 0], every[:, 1:].astype(np.int32)
    keys = [
        np.count_nonzero(ratings, axis=1),
        ratings,
        *([] if marks is None else [marks[techniques]]),
    ]
    _, first, place = np.unique(np.column_stack(keys), True, True, axis=0)
    return Rows(ratings[first], techniques[first], place[row_of])
