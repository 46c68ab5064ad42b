"""How far our ratings agree with CTID's scores, and its vendors' with each other."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy.stats import rankdata

from eval.evidence.ctid import Pair

RESAMPLES = 1000

Comparison = tuple[str, float, float]  # a mitigation, and two scores of it against one technique


@dataclass(frozen=True)
class Correlation:
    what: str
    comparisons: int
    mitigations: int
    spearman: float
    interval: tuple[float, float]  # at 95%


def _spearman(scores: np.ndarray) -> float:
    """Return the rank correlation of two columns [N, 2], or 0 if either has only one value."""
    ranks = rankdata(scores, axis=0)
    return float(np.corrcoef(ranks.T)[0, 1]) if np.ptp(ranks, axis=0).all() else 0.0


def correlation(what: str, comparisons: Sequence[Comparison], seed: int) -> Correlation:
    """Return the rank correlation, with an interval from a bootstrap over whole mitigations.

    The pairs of one mitigation were scored together, so they are not independent.
    """
    mitigations = np.array([mitigation for mitigation, _, _ in comparisons])
    scores = np.array([both for _, *both in comparisons])
    groups = [scores[mitigations == mitigation] for mitigation in np.unique(mitigations)]
    draws = np.random.default_rng(seed).integers(len(groups), size=(RESAMPLES, len(groups)))
    resampled = [_spearman(np.concatenate([groups[i] for i in draw])) for draw in draws]
    low, high = np.quantile(resampled, [0.025, 0.975]).tolist()
    return Correlation(
        what=what,
        comparisons=len(scores),
        mitigations=len(groups),
        spearman=_spearman(scores),
        interval=(low, high),
    )


def correlations(
    ours: Mapping[Pair, int], theirs: Mapping[Pair, Mapping[str, float]], seed: int
) -> dict[str, Correlation]:
    """Compare our ratings with the mean of the vendors' scores, and each two vendors' scores."""
    with_ours = [(pair[1], ours[pair], fmean(scores.values())) for pair, scores in theirs.items()]
    between_vendors = [
        (mitigation, scores[first], scores[second])
        for (_, mitigation), scores in theirs.items()
        for first, second in itertools.combinations(sorted(scores), 2)
    ]
    return {
        "ours": correlation("our ratings with CTID's scores", with_ours, seed),
        "vendors": correlation("CTID's scores of two vendors", between_vendors, seed),
    }
