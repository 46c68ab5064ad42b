"""A data pack with a user's own work items, ratings and flows laid over it."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from jaxsim.errors import InputError, listed
from jaxsim.files.reading import HeldFile, as_path, read_bytes
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows import sequences
from jaxsim.knowledge.flows.reader import Flow, flow_files, read_flow
from jaxsim.knowledge.packs.added_items import with_items
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.packs.items import read_items
from jaxsim.knowledge.packs.overrides import overridden, read_overrides
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.packs.work_sets import with_sets
from jaxsim.rules import Rules


def custom_pack(
    rules: Rules,
    data: Path | str | None = None,
    domain: str | None = None,
    ratings: Sequence[Path | str] = (),
    flows: Sequence[Path | str] = (),
    warn: Callable[[str], None] = warnings.warn,
    *,
    items: Sequence[Path | str] = (),
    more_work: Sequence[str] = (),
) -> Pack:
    """Load the pack for these rules, and add the shipped sets and the user's files to it."""
    pack = pack_under(rules, data, domain)
    if pack.borrowed:
        warn(
            f"This data pack lacks {listed(pack.borrowed)}, so the shipped ones stand in. "
            "`jaxsim data update` or `jaxsim data build` adds them, from ATT&CK 18 or later."
        )
    return with_files(with_work(pack, rules, items, more_work, warn), ratings, flows, warn)


def _paths(files: Sequence[Path | str] | Path | str) -> list[Path]:
    return [as_path(file) for file in ([files] if isinstance(files, Path | str) else files)]


def with_work(
    pack: Pack,
    rules: Rules,
    items: Sequence[Path | str],
    more_work: Sequence[str],
    warn: Callable[[str], None] = warnings.warn,
) -> Pack:
    """Return the pack with the shipped sets that `more_work` names, and the user's work items."""
    pack = with_sets(pack, [more_work] if isinstance(more_work, str) else more_work)
    contents = {read_bytes(path): path for path in _paths(items)}  # a file given twice counts once
    files = [HeldFile.of(path.name, content) for content, path in contents.items()]
    readings = [reading for file in files for reading in read_items(file, pack)]
    beyond_blocking = [r.rows.id for r in readings if r.item.senses or r.item.softens]
    if beyond_blocking and not rules.features.response:
        warn(
            f"The {rules.title}, have no detection and no loss, so the rows in which "
            f"{listed(beyond_blocking)} senses or softens count for nothing."
        )
    return with_items(pack, readings)


def _with_ratings(pack: Pack, path: Path, warn: Callable[[str], None]) -> Pack:
    """Return the pack with one file's ratings, and with the pairs that only that file links."""
    ratings = read_overrides(path, pack)
    rated_pairs = dict.fromkeys((key[0], key[1]) for key in ratings["effectiveness"])
    links = set(pack.catalogue.links)
    if new_links := tuple(pair for pair in rated_pairs if pair not in links):
        pairs = listed(f"{mitigation} to {technique}" for technique, mitigation in new_links)
        warn(f"{path.name} links what ATT&CK does not, and that counts here: {pairs}.")
        catalogue = dataclasses.replace(pack.catalogue, links=pack.catalogue.links + new_links)
        pack = dataclasses.replace(pack, catalogue=catalogue)
    return overridden(pack, ratings)


def _flows_in(file: Path, catalogue: Catalogue, warn: Callable[[str], None]) -> list[Flow]:
    """Return the flows of one file that have a move."""
    if file.suffix.lower() in sequences.SUFFIXES:
        return sequences.read_sequences(file, catalogue)
    reading = read_flow(file, catalogue)
    if reading.dropped:
        warn(f"{file}: {len(reading.dropped)} part(s) dropped. `jaxsim data flow` lists them.")
    return [reading.flow] if reading.flow.moves else []


def with_files(
    pack: Pack,
    ratings: Sequence[Path | str],
    flows: Sequence[Path | str],
    warn: Callable[[str], None] = warnings.warn,
) -> Pack:
    """Return the pack with the user's ratings and flows.

    Later ratings beat earlier ones. A flow that the pack has already counts once.
    """
    for path in _paths(ratings):
        pack = _with_ratings(pack, path, warn)
    files = flow_files(_paths(flows))
    given = [flow for file in files for flow in _flows_in(file, pack.catalogue, warn)]
    if files and not given:
        raise InputError(
            f"{files[0]}: no action has a technique of {pack.catalogue.domain} ATT&CK. "
            "Check the domain."
        )
    new_flows = [flow for flow in dict.fromkeys(given) if flow not in pack.flows]
    return dataclasses.replace(pack, flows=(*pack.flows, *new_flows))
