"""Where adversaries are expected to try, laid out to sum what each mitigation would add there."""

from typing import Any, NamedTuple

import numpy as np

from jaxsim.model.defence.response import Detection, giving_up
from jaxsim.model.offence.offence import Offence
from jaxsim.rules import Constants

BUNDLE = 8  # entries of one cell that are summed elementwise, which keeps a pooling matrix small


class Sites(NamedTuple):
    """The S sites at which G adversaries make their attempts.

    A site is a row of likelihoods in one of C stages of a campaign. A link joins a site to one of
    M mitigations that can block there, and J bundles hold the links.
    """

    attempts: Any  # [G, S] expected with no defence
    row: Any  # [S] each site's row in the likelihoods
    stage: Any  # [C, S] 1 where a site belongs to a stage
    site: Any  # [BUNDLE, J] each link's site
    mitigation: Any  # [BUNDLE, J] each link's mitigation; -1 where it only pads
    pooling: Any  # [C x M, J] 1 where a bundle belongs to a stage and a mitigation
    # Only rules with response have these. An attempt counts by its adversary's unopposed breaches.
    watched: Any = None  # [G, 1 + sensors, 1 + responders] attempts, by who sees and answers them
    breaches: Any = None  # [G, K] expected with no defence, in each of K tactics


def bundled(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split entries that are sorted by `cell` into bundles of at most BUNDLE from one cell.

    Return each entry's place in its bundle, and the number of that bundle.
    """
    place = (np.arange(len(cell)) - np.searchsorted(cell, cell)) % BUNDLE
    return place, np.cumsum(place == 0) - 1


def sites_of(
    likelihood: np.ndarray, row: np.ndarray, attempts: np.ndarray, stage: np.ndarray, stages: int
) -> Sites:
    """Return the sites of V tokens, from their rows [G, V] in `likelihood` [R, M].

    `attempts` is [G, V]. `stage` is [V], with -1 for a token that does not count.
    """
    rows, mitigations = likelihood.shape
    counted = np.broadcast_to(stage >= 0, row.shape)
    site_codes, site = np.unique((stage * rows + row)[counted], return_inverse=True)
    site_stage, site_row = np.divmod(site_codes, rows)
    site_attempts = np.zeros((len(row), len(site_codes)), np.float32)
    adversary, _ = np.nonzero(counted)
    np.add.at(site_attempts, (adversary, site), attempts[counted])

    link_site, link_mitigation = np.nonzero(likelihood[site_row])
    cell = site_stage[link_site] * mitigations + link_mitigation
    order = np.argsort(cell, kind="stable")
    place, bundle = bundled(cell[order])
    bundles = bundle.max(initial=0) + 1
    bundled_site = np.zeros((BUNDLE, bundles), np.int32)
    bundled_site[place, bundle] = link_site[order]
    bundled_mitigation = np.full((BUNDLE, bundles), -1, np.int32)
    bundled_mitigation[place, bundle] = link_mitigation[order]
    pooling = np.zeros((stages * mitigations, bundles), np.float32)
    pooling[cell[order], bundle] = 1
    return Sites(
        attempts=site_attempts,
        row=site_row.astype(np.int32),
        stage=(np.arange(stages)[:, None] == site_stage).astype(np.float32),
        site=bundled_site,
        mitigation=bundled_mitigation,
        pooling=pooling,
    )


def response_sites(
    offence: Offence,
    likelihood: np.ndarray,
    detection: Detection,
    constants: Constants,
    attempts: np.ndarray,
    stage: np.ndarray,
) -> Sites:
    """Return the sites under rules with response.

    An attempt counts by the breaches that are spared if it ends its campaign.
    """
    breaches = offence.vocabulary.by_tactic(attempts * offence.objective)
    stakes = attempts * breaches.sum(axis=1, keepdims=True)
    spared_by_block = stakes * giving_up(constants, offence.outside)
    sites = sites_of(likelihood, offence.row, spared_by_block, stage, stage.max() + 1)
    # A first column of ones stands for what is seen with no sensor, or answered with no responder.
    sees = np.insert(detection.share, 0, 1, axis=1)[offence.row]  # [G, V, 1 + sensors]
    answers = np.insert(detection.answers, 0, 1, axis=1)[offence.row]  # [G, V, 1 + responders]
    watched = (stakes[..., None] * sees).transpose(0, 2, 1) @ answers
    return sites._replace(watched=watched.astype(np.float32), breaches=breaches.astype(np.float32))
