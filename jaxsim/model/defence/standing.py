"""From CSF tiers to how much of each mitigation is deployed already."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.ratings import Ratings
from jaxsim.rules import Constants

ESSENTIAL = 5  # the strength of a practice without which the mitigation cannot be put in place


class Standing(NamedTuple):
    """The tables by which the tiers of P practices deploy M mitigations."""

    essential: Any  # [P, M] 1 for the practices with the strongest link to each mitigation
    tight: Any  # [M] 1 for a work item to which those practices are essential
    loose: Any  # [M] 1 for any other work item
    difficulty: Any  # [M] from 1 to 5; hard work arrives at high tiers


def link_strengths(
    ratings: Ratings, practices: Sequence[str], mitigations: Sequence[str]
) -> np.ndarray:
    """Return the strength [P, M] of each practice's link to each mitigation: 1 (none) to 5."""
    links = ratings["practice_links"]
    return np.array(
        [
            [links[p, m].likert("strength") if (p, m) in links else 1 for m in mitigations]
            for p in practices
        ]
    )


def standing_of(pack: Pack) -> Standing:
    """Return the pack's `Standing`.

    One of ATT&CK's mitigations with no link rests on all practices alike. No practice asks for an
    added item itself, so it has the lower ceiling, and with no link the tiers deploy none of it.
    """
    mitigations = tuple(pack.catalogue.mitigations)
    strength = link_strengths(pack.ratings, pack.practices, mitigations)
    strongest = strength.max(axis=0)
    is_added = np.isin(mitigations, [*pack.catalogue.added])
    is_tight = (strongest == ESSENTIAL) & ~is_added
    is_unlinked = is_added & (strongest == 1)
    follows_tiers = ~np.isin(mitigations, [*NEVER_SELECTABLE]) & ~is_unlinked
    ratings = [pack.ratings["mitigations"][mitigation,] for mitigation in mitigations]
    difficulty = [(rating.likert("cost") + rating.likert("complexity")) / 2 for rating in ratings]
    return Standing(
        essential=np.asarray(strength == strongest, np.float32),
        tight=np.asarray(is_tight & follows_tiers, np.float32),
        loose=np.asarray(~is_tight & follows_tiers, np.float32),
        difficulty=np.asarray(difficulty, np.float32),
    )


def deployment(standing: Standing, constants: Constants, tiers: Any) -> Any:
    """Return how much of each mitigation [M] the tiers [P] deploy, from 0 to 1.

    It takes NumPy or JAX arrays. Whole tiers give exact sums, which are the same in any batch.
    """
    xp = tiers.__array_namespace__()
    ceiling = standing.tight * constants.ceiling + standing.loose * constants.loose_ceiling
    lateness = standing.difficulty / constants.even_difficulty
    per_step = 1 / (3 * standing.essential.sum(axis=0))
    level = xp.minimum(((tiers - 1.0) @ standing.essential) * per_step, 1)
    # This is level ** lateness, but XLA does not vectorise `**`.
    progress = xp.exp(lateness * xp.log(xp.maximum(level, 1e-30)))
    return ceiling * xp.where(level > 0, progress, 0)
