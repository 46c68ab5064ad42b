"""A data pack with a user's own ratings and flows laid over it."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from jaxsim.errors import InputError, listed
from jaxsim.knowledge.flows.reader import flow_files, read_flow
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.packs.overrides import overridden, read_overrides
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.rules import Rules


def custom_pack(
    rules: Rules,
    data: Path | str | None = None,
    domain: str | None = None,
    ratings: Sequence[Path | str] = (),
    flows: Sequence[Path | str] = (),
    warn: Callable[[str], None] = warnings.warn,
) -> Pack:
    """Load the pack for these rules, and add the user's files of ratings and flows to it."""
    pack = pack_under(rules, data, domain)
    if pack.borrowed:
        warn(
            f"This data pack lacks {listed(pack.borrowed)}, so the shipped ones stand in. "
            "`jaxsim data update` or `jaxsim data build` adds them, from ATT&CK 18 or later."
        )
    return with_files(pack, ratings, flows, warn)


def _paths(files: Sequence[Path | str] | Path | str) -> list[Path]:
    return [Path(file) for file in ([files] if isinstance(files, Path | str) else files)]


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
        pack = overridden(pack, read_overrides(path, pack))
    all_flows = list(pack.flows)
    files = flow_files(_paths(flows))
    any_usable = False
    for file in files:
        reading = read_flow(file, pack.catalogue)
        any_usable |= bool(reading.flow.moves)
        if reading.dropped:
            warn(f"{file}: {len(reading.dropped)} part(s) dropped. `jaxsim data flow` lists them.")
        if reading.flow.moves and reading.flow not in all_flows:
            all_flows.append(reading.flow)
    if files and not any_usable:
        raise InputError(
            f"{files[0]}: no action has a technique of {pack.catalogue.domain} ATT&CK. "
            "Check the domain."
        )
    return dataclasses.replace(pack, flows=tuple(all_flows))
