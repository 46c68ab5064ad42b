"""Add work items that were read from files to a data pack."""

from collections.abc import Sequence
from dataclasses import replace

from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE, Catalogue
from jaxsim.knowledge.packs.items import ItemReading
from jaxsim.knowledge.packs.joined import with_domain_label
from jaxsim.knowledge.packs.overrides import overridden
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.ratings import Ratings
from jaxsim.limits import MAX_ADDED_ITEMS


def _check_is_new(reading: ItemReading, name: str, catalogue: Catalogue) -> None:
    item_id, rows = reading.rows.id, reading.rows
    if item_id in catalogue.mitigations:
        raise InputError(f"{rows.rows[0].cell('item')}: another file defines {item_id}. Keep one.")
    for other_id, other_name in catalogue.mitigations.items():
        if other_name.casefold() == name.casefold() and reading.item.work_set is None:
            raise InputError(f"{rows.cell('name')}: {other_id} has this name. Choose another.")
    users_items = sum(item.work_set is None for item in catalogue.added.values())
    if reading.item.work_set is None and users_items >= MAX_ADDED_ITEMS:
        raise InputError(
            f"{rows.rows[0].cell('item')}: more than the limit of {MAX_ADDED_ITEMS} items."
        )


def _check_needs(reading: ItemReading, catalogue: Catalogue) -> None:
    """Refuse a user's item that needs unknown work, or that needs itself by any route."""
    item_id, cell = reading.rows.id, reading.rows.cell("needs")
    for need in reading.item.needs:
        if need not in catalogue.mitigations or need in NEVER_SELECTABLE:
            raise InputError(
                f"{cell}: {quoted(need)} is no work item's ID here. Give one such as M1032. "
                "An item of a shipped set needs --more-work."
            )
    reached: set[str] = set()
    waiting = list(reading.item.needs)
    while waiting:
        if (need := waiting.pop()) == item_id:
            raise InputError(f"{cell}: {item_id} would need itself.")
        if need not in reached and need in catalogue.added:
            reached.add(need)
            waiting += catalogue.added[need].needs


def _in_fixed_order(catalogue: Catalogue) -> Catalogue:
    """Return the catalogue with the sets' items by ID, and then the user's as they were given.

    The order is that of a portfolio's axis, so it must not depend on when a set was switched on.
    """
    of_sets = sorted(m for m, item in catalogue.added.items() if item.work_set)
    added = {m: catalogue.added[m] for m in (*of_sets, *catalogue.added)}
    order = [*(m for m in catalogue.mitigations if m not in added), *added]
    return replace(catalogue, mitigations={m: catalogue.mitigations[m] for m in order}, added=added)


def with_items(pack: Pack, readings: Sequence[ItemReading]) -> Pack:
    """Return the pack with these items among its mitigations, its links and its ratings."""
    if not readings:
        return pack
    catalogue = pack.catalogue
    ratings: Ratings = {}
    for reading in readings:
        item_id, item = reading.rows.id, reading.item
        side = "ics" if item.in_plant else "enterprise"
        name = with_domain_label(item.name, side) if catalogue.plant else item.name
        _check_is_new(reading, name, catalogue)
        blocked = dict.fromkeys(technique for technique, *_ in reading.ratings["effectiveness"])
        links = tuple((technique, item_id) for technique in blocked)
        catalogue = replace(
            catalogue,
            mitigations=catalogue.mitigations | {item_id: name},
            links=catalogue.links + links,
            added=catalogue.added | {item_id: item},
        )
        for table, rows in reading.ratings.items():
            ratings.setdefault(table, {}).update(rows)
    for reading in readings:
        if reading.item.work_set is None:
            _check_needs(reading, catalogue)
    return overridden(replace(pack, catalogue=_in_fixed_order(catalogue)), ratings)
