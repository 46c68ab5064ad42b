"""Where adversaries are expected to try, laid out to sum what each mitigation would add there."""

from typing import Any, NamedTuple

import numpy as np

from jaxsim.model.links import pairs_of

BUNDLE = 8  # entries of one cell that are summed elementwise, which keeps a pooling matrix small


class Sites(NamedTuple):
    """A site is a row of likelihoods in one of C stages of a campaign. J bundles hold its links."""

    attempts: Any  # [G, S] expected with no defence
    row: Any  # [S]
    stage: Any  # [C, S] 1 where a site belongs to a stage
    site: Any  # [BUNDLE, J] of each link
    pair: Any  # [BUNDLE, J] of each link, as in `Links`; 0 where it only pads
    pooling: Any  # [C x M, J] 1 where a bundle belongs to a stage and a mitigation


def bundled(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For entries sorted by cell: each one's place in its bundle, and its bundle."""
    place = (np.arange(len(cell)) - np.searchsorted(cell, cell)) % BUNDLE
    return place, np.cumsum(place == 0) - 1


def sites_of(
    likelihood: np.ndarray, row: np.ndarray, attempts: np.ndarray, stage: np.ndarray, stages: int
) -> Sites:
    """From likelihoods [R, M], rows and attempts [G, V], and stages [V], -1 where none counts."""
    rows, width = likelihood.shape
    kept = np.broadcast_to(stage >= 0, row.shape)
    known, site = np.unique((stage * rows + row)[kept], return_inverse=True)
    site_stage, site_row = np.divmod(known, rows)
    totals = np.zeros((len(row), len(known)), np.float32)
    np.add.at(totals, (np.nonzero(kept)[0], site), attempts[kept])

    pair = pairs_of(likelihood)[2][site_row]  # [S, M]
    link_site, mitigation = np.nonzero(pair)
    cell = site_stage[link_site] * width + mitigation
    order = np.argsort(cell, kind="stable")
    place, bundle = bundled(cell[order])
    links = np.zeros((2, BUNDLE, bundle.max(initial=0) + 1), np.int32)
    links[:, place, bundle] = link_site[order], pair[link_site, mitigation][order]
    pooling = np.zeros((stages * width, links.shape[-1]), np.float32)
    pooling[cell[order], bundle] = 1
    in_stage = (np.arange(stages)[:, None] == site_stage).astype(np.float32)
    return Sites(totals, site_row.astype(np.int32), in_stage, links[0], links[1], pooling)
