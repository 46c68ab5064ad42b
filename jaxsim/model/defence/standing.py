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
    essential: Any  # [P, M] 1 for the practices with the strongest link to each mitigation
    tight: Any  # [M] 1 for a work item to which those practices are essential
    loose: Any  # [M] 1 for any other work item
    difficulty: Any  # [M] from 1 to 5; hard work arrives at high tiers


def link_strengths(
    ratings: Ratings, practices: Sequence[str], mitigations: Sequence[str]
) -> np.ndarray:
    """[P, M] from 1, which is no link, to 5."""
    links = ratings["practice_links"]
    return np.array(
        [
            [links[p, m].likert("strength") if (p, m) in links else 1 for m in mitigations]
            for p in practices
        ]
    )


def standing_of(pack: Pack) -> Standing:
    """A mitigation with no link rests on all practices alike."""
    mitigations = tuple(pack.catalogue.mitigations)
    strength = link_strengths(pack.ratings, pack.practices, mitigations)
    strongest, work = strength.max(axis=0), [m not in NEVER_SELECTABLE for m in mitigations]
    rated = [pack.ratings["mitigations"][m,] for m in mitigations]
    tables = (
        strength == strongest,
        (strongest == ESSENTIAL) & work,
        (strongest < ESSENTIAL) & work,
        [(r.likert("cost") + r.likert("complexity")) / 2 for r in rated],
    )
    return Standing(*(np.asarray(table, np.float32) for table in tables))


def deployment(standing: Standing, constants: Constants, tiers: Any) -> Any:
    """[M] from 0 to 1, in NumPy or JAX. Whole tiers give exact sums, the same in any batch."""
    xp = tiers.__array_namespace__()
    ceiling = standing.tight * constants.ceiling + standing.loose * constants.loose_ceiling
    lateness = standing.difficulty / constants.even_difficulty
    per_step = 1 / (3 * standing.essential.sum(axis=0))
    level = xp.minimum(((tiers - 1.0) @ standing.essential) * per_step, 1)
    power = xp.exp(lateness * xp.log(xp.maximum(level, 1e-30)))  # `**` is not vectorised
    return ceiling * xp.where(level > 0, power, 0)
