"""Which of the shipped sets of work a plan calls for, although they are off."""

import numpy as np

from jaxsim.errors import listed_with_and
from jaxsim.knowledge.catalogue import WORK_SETS
from jaxsim.knowledge.packs.work_sets import with_sets
from jaxsim.knowledge.platforms import Platforms
from jaxsim.model.defence.effectiveness import LIKELIHOOD
from jaxsim.planning.case import Case

PLATFORMS_OF_SET = {
    "identity": {"Identity Provider"},
    "email": {"Office Suite"},
    "cloud": {"IaaS", "Containers"},
}
# Adversaries call for a set if it would block this share of their attempts. It is an assumption,
# set a little above the shares of the usual casts, so that not every plan says so.
TELLING_SHARE = 0.1


def _blocked_shares(case: Case) -> dict[str, float]:
    """Return the share of the adversaries' attempts that each set would block, with nothing else.

    Against each technique only the set's best item counts.
    """
    model = case.model
    pack = with_sets(model.pack, WORK_SETS)
    platforms = Platforms(pack.catalogue, model.platforms.absent)
    attempts = np.bincount(
        model.offence.vocabulary.technique, case.attempts.sum(axis=0), len(model.techniques)
    )
    chances = {name: dict.fromkeys(model.techniques, 0.0) for name in WORK_SETS}
    for technique, mitigation in pack.catalogue.links:
        item = pack.catalogue.added.get(mitigation)
        if item and item.work_set and platforms.allows_mitigation(mitigation, technique):
            rating = pack.ratings["effectiveness"][technique, mitigation]
            best = chances[item.work_set]
            best[technique] = max(best[technique], LIKELIHOOD[rating.likert("effectiveness")])
    total = attempts.sum() or 1
    return {name: float(attempts @ [*chances[name].values()] / total) for name in WORK_SETS}


def notes_on_wanted_sets(case: Case) -> list[str]:
    """Return one line on the sets that are off and that the plan calls for, if there are any."""
    model, catalogue = case.model, case.model.pack.catalogue
    off = [name for name in WORK_SETS if name not in catalogue.work_sets]
    if not (off and model.rules.features.named_sets and "enterprise" in catalogue.parts):
        return []
    named_platforms = set(model.platforms.present if model.platforms.absent else ())
    shares = _blocked_shares(case)
    wanted_by = {
        "platforms": {name for name in off if PLATFORMS_OF_SET[name] & named_platforms},
        "adversaries": {name for name in off if shares[name] >= TELLING_SHARE},
    }
    wanted = [name for name in off if any(name in names for names in wanted_by.values())]
    if not wanted:
        return []
    causes = " and ".join(cause for cause, names in wanted_by.items() if names)
    kinds = listed_with_and(wanted)
    return [
        f"Your {causes} call for more work on {kinds} security than this plan can choose from. "
        f"To weigh that work, add --more-work {' '.join(wanted)}."
    ]
