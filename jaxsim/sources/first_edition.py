"""The data that goes with version 1 of the rules, so that it keeps giving the same numbers.

`data/version-1/` holds what the shipped tables said wherever they have been corrected since.
"""

import dataclasses
from pathlib import Path

from jaxsim import shipped
from jaxsim.sources.overrides import overridden, read_overrides
from jaxsim.sources.pack import Pack, load_pack, read_flows

_FOLDER = shipped.DATA / "version-1"


def pack_under(
    rules_version: int, root: Path | str | None = None, domain: str | None = None
) -> Pack:
    """Version 1 also knows nothing of recency and ransomware operations."""
    if rules_version > 1:
        return load_pack(root, domain)
    pack = dataclasses.replace(load_pack(root, domain), threats=None)
    if root and Path(root).resolve() != shipped.DATA:
        return pack
    for part in pack.catalogue.parts:
        if (ratings := _FOLDER / f"{part}-ratings.csv").exists():
            pack = overridden(pack, read_overrides(ratings, pack))
    flows = (read_flows(_FOLDER / f"{part}-flows.json") for part in pack.catalogue.parts)
    return dataclasses.replace(pack, flows=tuple(flow for own in flows for flow in own))
