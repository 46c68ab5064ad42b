"""How well each mitigation works against each adversary's techniques, as distinct rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.adversaries import Adversary

LIKELIHOOD = np.array([0.0, 0.15, 0.35, 0.55, 0.75, 0.90], np.float32)  # by Likert; 0 is no link


class Rows(NamedTuple):
    """The R distinct rows of ratings for M mitigations, those with the fewest links first."""

    likert: np.ndarray  # [R, M] from 1 to 5, and 0 where there is no link
    technique: np.ndarray  # [R] one of the techniques that have each row
    adversary_row: np.ndarray  # [G, T] the row for each adversary and technique
    general_row: np.ndarray  # [T] each technique's row under the general ratings


def effectiveness_rows(
    pack: Pack,
    adversaries: Sequence[Adversary],
    blocks: Callable[[str, str], bool] = lambda mitigation, technique: True,
    traits: Any = None,
) -> Rows:
    """Return the ratings that hold for each adversary, by the paper's three-level lookup.

    A rating for the adversary itself beats one for its type and sophistication, which beats the
    general one. A link counts only where its mitigation `blocks` its technique. Techniques whose
    `traits` [T, ...] differ do not share a row.
    """
    general, specific = _link_ratings(pack, blocks)
    # Rows are numbered with the general ones first, and then those that a specific rating changes.
    row_of = np.tile(np.arange(len(general)), (len(adversaries), 1))  # [G, T]
    extra_rows: dict[tuple[int, ...], int] = {}  # numbered by their technique and ratings
    for g, adversary in enumerate(adversaries):
        changed_rows: dict[int, np.ndarray] = {}
        for scope in (f"{adversary.type}/{adversary.sophistication}", adversary.id):
            for technique, mitigation, likert in specific.get(scope, ()):
                row = changed_rows.setdefault(technique, general[technique].copy())
                row[mitigation] = likert
        for technique, row in changed_rows.items():
            extra_number = extra_rows.setdefault((technique, *row), len(extra_rows))
            row_of[g, technique] = len(general) + extra_number

    all_rows = np.vstack([np.column_stack([np.arange(len(general)), general]), *extra_rows])
    techniques = all_rows[:, 0]
    ratings = all_rows[:, 1:].astype(np.int32)
    sort_keys = [np.count_nonzero(ratings, axis=1), ratings]
    if traits is not None:
        sort_keys.append(traits[techniques])
    _, first, distinct_row = np.unique(
        np.column_stack(sort_keys), return_index=True, return_inverse=True, axis=0
    )
    return Rows(
        likert=ratings[first],
        technique=techniques[first],
        adversary_row=distinct_row[row_of],
        general_row=distinct_row[: len(general)],
    )


def _link_ratings(
    pack: Pack, blocks: Callable[[str, str], bool]
) -> tuple[np.ndarray, dict[str, list[tuple[int, int, int]]]]:
    """Return the general ratings [T, M], and the specific ones by their scope.

    A scope is an adversary's ID or a "type/sophistication". It lists (technique, mitigation,
    Likert value), with the first two as positions in the catalogue.
    """
    technique_at = {technique: t for t, technique in enumerate(pack.catalogue.techniques)}
    mitigation_at = {mitigation: m for m, mitigation in enumerate(pack.catalogue.mitigations)}
    general = np.zeros((len(technique_at), len(mitigation_at)), np.int32)
    specific: dict[str, list[tuple[int, int, int]]] = {}
    links = set(pack.catalogue.links)
    for (technique, mitigation, *scope), rating in pack.ratings["effectiveness"].items():
        if (technique, mitigation) in links and blocks(mitigation, technique):
            t, m = technique_at[technique], mitigation_at[mitigation]
            likert = rating.likert("effectiveness")
            if scope:
                specific.setdefault(scope[0], []).append((t, m, likert))
            else:
                general[t, m] = likert
    return general, specific
