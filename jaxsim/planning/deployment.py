"""How far each mitigation is taken to be deployed, and why. Nothing here needs JAX."""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.defence.standing import Standing, deployment, standing_of
from jaxsim.planning.answers import answered_work
from jaxsim.planning.records import Deployment
from jaxsim.rules import Rules
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.controls import Controls

SAME_SHARE = 1e-4  # shares that differ by less are the same but for rounding


def by_side(
    pack: Pack, figures: Callable[[Any], Any], tiers: Any, plant_tiers: Any = None
) -> np.ndarray:
    """`figures` [..., M] from the tiers, and for the plant's work from its own if it has any."""
    found = np.asarray(figures(tiers))
    if plant_tiers is None:
        return found
    in_plant = [pack.catalogue.is_plant_work(m) for m in pack.catalogue.mitigations]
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
    office: Assessment,
    plant: Assessment | None = None,
    stated: Mapping[str, float] | None = None,
) -> tuple[Deployment, ...]:
    """Return each work item's deployment with its grounds, if the rules have a standing defence.

    A share that the user `stated` beats the answer for a control, and that beats the tiers.
    """
    if not rules.features.standing:
        return ()
    names, practices = pack.catalogue.mitigations, np.array(pack.practices)
    standing, answered = standing_of(pack), answered_work(pack, rules, office, plant)

    def from_tiers(assessment: Assessment) -> np.ndarray:
        tiers = np.array([assessment.tiers[p] for p in pack.practices], float)
        return deployed_shares(pack, rules, tiers, {}, standing)

    def with_grounds(m: str, share: float, links: np.ndarray) -> Deployment:
        record = functools.partial(
            Deployment, id=m, name=names[m], practices=(), in_plant=pack.catalogue.is_plant_work(m)
        )
        if stated and m in stated:
            return record(deployed=stated[m], source="you")
        if m in answered.shares:
            answers = answered.answers[m]
            return record(deployed=answered.shares[m], source="answers", answers=answers)
        essential = tuple(practices[links > 0].tolist())
        if m in pack.catalogue.added and len(essential) == len(practices):  # it names none
            essential = ()
        return record(deployed=round(share, 6), source="tiers", practices=essential)

    shares = by_side(pack, from_tiers, office, plant).tolist()
    rows = zip(names, shares, standing.essential.T, strict=True)
    return tuple(
        with_grounds(m, share, links) for m, share, links in rows if m not in NEVER_SELECTABLE
    )


def _gives_way(echo: float, implied_then: float, implied_now: float) -> bool:
    """Return whether the tiers have moved, and now imply a share beyond the echo on that side."""
    rose, fell = implied_now > implied_then + SAME_SHARE, implied_now < implied_then - SAME_SHARE
    return (rose and implied_now > echo) or (fell and implied_now < echo)


def against_tiers(
    controls: Controls, from_tiers: Collection[Deployment], in_place: Collection[str]
) -> Controls:
    """Return the controls without the echoed shares that newer tiers overrule, and a note of that.

    They also record what these tiers imply for the user's other shares, for the next workbook.
    The answers for single controls count here as tiers do.
    """
    tiers = {deployment.id: deployment for deployment in from_tiers}
    overruled = [
        m
        for m, echo in controls.deployed.items()
        if m in controls.echoed and m in controls.implied and m in tiers and m not in in_place
        if _gives_way(echo, controls.implied[m], tiers[m].deployed)
    ]
    deployed = {m: share for m, share in controls.deployed.items() if m not in overruled}
    moves = "; ".join(
        f"{tiers[m].name} from {controls.deployed[m]:.0%} to {tiers[m].deployed:.0%}"
        for m in overruled
    )
    note = (
        f"Your tiers have moved since {controls.source} was written, so they replace deployed "
        f"shares that it only repeated: {moves}. Edit a share there to make it count."
    )
    return replace(
        controls,
        deployed=deployed,
        notes=(*controls.notes, note) if overruled else controls.notes,
        echoed=tuple(m for m in controls.echoed if m in deployed),
        implied={m: tiers[m].deployed for m in tiers if m in deployed or m in in_place},
        reopened=(),
    )
