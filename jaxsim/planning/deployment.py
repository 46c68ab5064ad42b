"""How far each mitigation is taken to be deployed, and why. Nothing here needs JAX."""

from collections.abc import Mapping

import numpy as np

from jaxsim.model.rules import Constants
from jaxsim.model.standing import deployment, standing_of
from jaxsim.planning.records import Deployment
from jaxsim.sources.catalogue import NEVER_SELECTABLE
from jaxsim.sources.pack import Pack


def deployments(
    pack: Pack, tiers: Mapping[str, float], own: Mapping[str, float] | None = None
) -> tuple[Deployment, ...]:
    """Of every work item, under version 2 of the default rules. The user's `own` win."""
    names, practices = pack.catalogue.mitigations, np.array(pack.practices)
    standing = standing_of(pack.ratings, pack.practices, tuple(names), Constants())
    shares = deployment(standing, np.array([tiers[p] for p in pack.practices], float))
    return tuple(
        Deployment(m, names[m], own[m], "you", ())
        if own and m in own
        else Deployment(m, names[m], round(share, 6), "tiers", tuple(practices[link > 0].tolist()))
        for m, share, link in zip(names, shares.tolist(), standing.essential.T, strict=True)
        if m not in NEVER_SELECTABLE
    )
