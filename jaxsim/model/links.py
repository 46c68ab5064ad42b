"""The rows of likelihoods as sparse lists, from which an episode's defence is tabulated."""

from typing import Any, NamedTuple

import numpy as np

# Rows are grouped by how many links they have at most, so that little of the work is padding.
BANDS = (1, 2, 3, 4, 5, 7)
PAIR_STEP = 32  # pairs are padded to a multiple, so that a few changed ratings compile nothing


class Links(NamedTuple):
    """A pair is a mitigation at one likelihood. Pair 0 blocks nothing, and pads."""

    mitigation: Any  # [Q] of each pair
    likelihood: Any  # [Q]
    bands: tuple[Any, ...]  # [links, rows] the pairs of each row; the bands' rows follow on


def distinct_rows(ratings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of [R, M], those with the fewest links first, and where each row went."""
    counted = np.column_stack([np.count_nonzero(ratings, axis=1), ratings])
    distinct, place = np.unique(counted, axis=0, return_inverse=True)
    return distinct[:, 1:].astype(ratings.dtype), place


def pairs_of(likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair's mitigation [Q] and likelihood [Q], and each link's pair [R, M]."""
    levels, level = np.unique(np.append(likelihood, 0), return_inverse=True)
    level = level[:-1].reshape(likelihood.shape)
    codes = np.where(level > 0, np.arange(likelihood.shape[1]) * len(levels) + level, 0)
    known, pair = np.unique(np.append(codes, 0), return_inverse=True)
    mitigation, own = np.divmod(np.pad(known, (0, -len(known) % PAIR_STEP)), len(levels))
    pair = pair[:-1].reshape(likelihood.shape)
    return mitigation.astype(np.int32), levels[own].astype(np.float32), pair.astype(np.int32)


def links_of(likelihood: np.ndarray) -> Links:
    """`likelihood` [R, M] is in the order of `distinct_rows`."""
    mitigation, chance, pair = pairs_of(likelihood)
    counts, listed = np.count_nonzero(pair, axis=1), np.sort(pair, axis=1)[:, ::-1]
    bands = np.split(listed, np.searchsorted(counts, BANDS, side="right"))
    widest = (max(np.count_nonzero(band, axis=1).max(), 1) for band in bands if len(band))
    kept = (band for band in bands if len(band))
    return Links(mitigation, chance, tuple(b[:, :w].T for b, w in zip(kept, widest, strict=True)))
