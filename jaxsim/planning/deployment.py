"""How far each mitigation is taken to be deployed, and why. Nothing here needs JAX."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxsim.knowledge.catalogue import NEVER_SELECTABLE, is_plant_work
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.defence.standing import Standing, deployment, standing_of
from jaxsim.planning.records import Deployment
from jaxsim.rules import Rules


def by_side(
    pack: Pack, figures: Callable[[Any], Any], tiers: Any, plant_tiers: Any = None
) -> np.ndarray:
    """`figures` [..., M] from the tiers, and for the plant's work from its own if it has any."""
    found = np.asarray(figures(tiers))
    if plant_tiers is None:
        return found
    in_plant = [is_plant_work(m) for m in pack.catalogue.mitigations]
    return np.where(in_plant, np.asarray(figures(plant_tiers)), found)


def deployed_shares(
    pack: Pack,
    rules: Rules,
    tiers: np.ndarray,
    own: Mapping[str, float],
    standing: Standing | None = None,
) -> np.ndarray:
    """[M] from the tiers [P], where the user has no figure. `standing` spares working it out."""
    ids, shares = tuple(pack.catalogue.mitigations), np.zeros(len(pack.catalogue.mitigations))
    if rules.features.standing:
        tables = jax.tree.map(np.asarray, standing or standing_of(pack))
        shares = deployment(tables, rules.constants, tiers)
    return np.array([own.get(m, share) for m, share in zip(ids, shares, strict=True)])


def deployments(
    pack: Pack,
    rules: Rules,
    tiers: Mapping[str, float],
    own: Mapping[str, float] | None = None,
    plant: Mapping[str, float] | None = None,
) -> tuple[Deployment, ...]:
    """Of every work item, with its grounds. There are none under rules with no standing defence."""
    names, practices, own = pack.catalogue.mitigations, np.array(pack.practices), own or {}
    standing = standing_of(pack)

    def from_tiers(named: Mapping[str, float]) -> np.ndarray:
        listed = np.array([named[p] for p in pack.practices], float)
        return deployed_shares(pack, rules, listed, own, standing)

    shares = by_side(pack, from_tiers, tiers, plant)
    return tuple(
        Deployment(id=m, name=names[m], deployed=share, source="you", practices=())
        if m in own
        else Deployment(
            id=m,
            name=names[m],
            deployed=round(share, 6),
            source="tiers",
            practices=tuple(practices[link > 0].tolist()),
        )
        for m, share, link in zip(names, shares.tolist(), standing.essential.T, strict=True)
        if m not in NEVER_SELECTABLE and rules.features.standing
    )
