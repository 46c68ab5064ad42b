"""A data pack with a user's own ratings and flows laid over it."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.limits import RULES_VERSIONS
from jaxsim.sources.first_edition import pack_under
from jaxsim.sources.flows import flow_files, read_flow
from jaxsim.sources.overrides import overridden, read_overrides
from jaxsim.sources.pack import Pack


def custom_pack(
    data: Path | str | None = None,
    domain: str | None = None,
    ratings: Sequence[Path | str] = (),
    flows: Sequence[Path | str] = (),
    warn: Callable[[str], None] = warnings.warn,
    rules_version: int = RULES_VERSIONS[-1],
) -> Pack:
    """Later ratings beat earlier ones. A flow that the pack has already counts once."""
    pack = pack_under(rules_version, data, domain)
    for path in ratings:
        pack = overridden(pack, read_overrides(Path(path), pack))
    own, files = list(pack.flows), flow_files(map(Path, flows))
    usable = 0
    for file in files:
        reading = read_flow(file, pack.catalogue)
        usable += bool(reading.flow.moves)
        if reading.dropped:
            warn(f"{file}: {len(reading.dropped)} part(s) dropped. `jaxsim data flow` lists them.")
        if reading.flow.moves and reading.flow not in own:
            own.append(reading.flow)
    if files and not usable:
        raise InputError(
            f"{files[0]}: no action has a technique of {pack.catalogue.domain} ATT&CK. "
            "Check --domain."
        )
    return dataclasses.replace(pack, flows=tuple(own))
