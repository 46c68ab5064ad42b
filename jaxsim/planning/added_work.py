"""What a plan does with work items that come from a user's file or from a shipped set."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from jaxsim.errors import listed
from jaxsim.knowledge.catalogue import WORK_SETS, Catalogue
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.packs.work_sets import with_sets
from jaxsim.planning.records import AddedWork, Deployment
from jaxsim.rules import Rules
from jaxsim.sheets.controls import Controls


def nameable_work(pack: Pack, rules: Rules) -> Catalogue:
    """Return the catalogue in which a user's names of work are looked up.

    It has the items of every shipped set, since naming one of them switches its set on.
    """
    if not rules.features.named_sets or "enterprise" not in pack.catalogue.parts:
        return pack.catalogue
    return with_sets(pack, WORK_SETS).catalogue


def work_with_figures(controls: Controls) -> set[str]:
    """Return the work for which the controls give a cost, a share or a prerequisite."""
    named = {*controls.deployed, *controls.costs, *controls.yearly, *controls.needs}
    return named.union(controls.started, *controls.needs.values())


def with_named_sets(
    pack: Pack, nameable: Catalogue, named: Iterable[str]
) -> tuple[Pack, list[str]]:
    """Return the pack with each set that holds some of the `named` work, and a note on each."""
    missing = sorted({*named} & nameable.added.keys() - pack.catalogue.added.keys())
    names_by_set: dict[str, list[str]] = {}
    for item in (nameable.added[mitigation] for mitigation in missing):
        names_by_set.setdefault(str(item.work_set), []).append(item.name)
    notes = [
        f"You named {listed(names)}, so the plan also weighs the other work of the {work_set} set."
        for work_set, names in names_by_set.items()
    ]
    return with_sets(pack, names_by_set), notes


def work_left_off(pack: Pack, nameable: Catalogue) -> frozenset[str]:
    """Return the items of the sets that are off. Ruling one of them out changes nothing."""
    return frozenset(nameable.added.keys() - pack.catalogue.added.keys())


def without_exclusions(controls: Controls, work: Collection[str]) -> Controls:
    return replace(controls, excluded=tuple(m for m in controls.excluded if m not in work))


def with_sharpened(
    catalogue: Catalogue,
    controls: Controls,
    in_place: Collection[str],
    from_tiers: Iterable[Deployment],
) -> Controls:
    """Return the controls with the shares that follow from the user's shares of the sets' items.

    An item of a set needs the work that it sharpens. Whoever has passkeys has MFA at least as far,
    so the plan must not buy that from nothing. A share that the user gave for that work stands.
    """
    stated = {**controls.deployed, **dict.fromkeys(in_place, 1.0)}
    standing = {deployment.id: deployment.deployed for deployment in from_tiers}
    raised: dict[str, float] = {}
    notes: dict[str, str] = {}
    for mitigation, item in catalogue.added.items():
        share = stated.get(mitigation, 0) if item.work_set else 0
        for need in (standing.keys() - stated.keys() - set(controls.excluded)) & set(item.needs):
            if share > raised.get(need, standing[need]):
                raised[need] = share
                notes[need] = (
                    f"{catalogue.mitigations[need]} counts as {share:.0%} deployed, since you have "
                    f"{item.name} that far. Give its own share if that is wrong."
                )
    deployed = {**controls.deployed, **dict(sorted(raised.items()))}
    return replace(controls, deployed=deployed, notes=(*controls.notes, *sorted(notes.values())))


def added_work(catalogue: Catalogue) -> tuple[AddedWork, ...]:
    """Return the plan's record of each added item."""
    return tuple(
        AddedWork(
            id=mitigation,
            name=catalogue.mitigations[mitigation],
            work_set=item.work_set,
            in_plant=item.in_plant,
            done=item.description.done,
        )
        for mitigation, item in catalogue.added.items()
    )
