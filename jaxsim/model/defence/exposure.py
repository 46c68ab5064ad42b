"""Where adversaries are expected to try, laid out to sum what each mitigation would add there."""

from typing import Any, NamedTuple

import numpy as np

from jaxsim.model.defence.response import Detection, giving_up
from jaxsim.model.offence.offence import Offence
from jaxsim.rules import Constants

BUNDLE = 8  # entries of one cell that are summed elementwise, which keeps a pooling matrix small


class Sites(NamedTuple):
    """A site is a row of likelihoods in one of C stages of a campaign. J bundles hold its links."""

    attempts: Any  # [G, S] expected with no defence
    row: Any  # [S]
    stage: Any  # [C, S] 1 where a site belongs to a stage
    site: Any  # [BUNDLE, J] of each link
    mitigation: Any  # [BUNDLE, J] of each link; -1 where it only pads
    pooling: Any  # [C x M, J] 1 where a bundle belongs to a stage and a mitigation
    # Under rules with response. Each attempt counts by its adversary's unopposed breaches.
    watched: Any = None  # [G, 1 + sensors, 1 + responders] attempts, by who sees and answers them
    breaches: Any = None  # [G, K] unopposed, in each tactic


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

    link_site, mitigation = np.nonzero(likelihood[site_row])
    cell = site_stage[link_site] * width + mitigation
    order = np.argsort(cell, kind="stable")
    place, bundle = bundled(cell[order])
    links = np.zeros((2, BUNDLE, bundle.max(initial=0) + 1), np.int32)
    links[:, place, bundle] = link_site[order], mitigation[order] + 1
    pooling = np.zeros((stages * width, links.shape[-1]), np.float32)
    pooling[cell[order], bundle] = 1
    in_stage = (np.arange(stages)[:, None] == site_stage).astype(np.float32)
    return Sites(totals, site_row.astype(np.int32), in_stage, links[0], links[1] - 1, pooling)


def response_sites(
    offence: Offence,
    likelihood: np.ndarray,
    detection: Detection,
    constants: Constants,
    attempts: np.ndarray,
    stage: np.ndarray,
) -> Sites:
    """An attempt counts by the breaches that are spared if it ends its campaign."""
    breaches = offence.vocabulary.by_tactic(attempts * offence.objective)
    stakes = attempts * breaches.sum(axis=1, keepdims=True)
    ending = stakes * giving_up(constants, offence.outside)
    sites = sites_of(likelihood, offence.row, ending, stage, stage.max() + 1)
    sees, answers = (
        np.insert(table, 0, 1, axis=1)[offence.row]
        for table in (detection.share, detection.answers)
    )
    watched = (stakes[..., None] * sees).transpose(0, 2, 1) @ answers
    return sites._replace(watched=watched.astype("f"), breaches=breaches.astype("f"))
