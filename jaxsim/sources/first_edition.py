"""The data that goes with version 1 of the rules, so that it keeps giving the same numbers.

`data/version-1/` holds what the shipped tables said wherever they have been corrected since.
"""

from pathlib import Path

from jaxsim import shipped
from jaxsim.sources.overrides import overridden, read_overrides
from jaxsim.sources.pack import Pack, load_pack

_FOLDER = shipped.DATA / "version-1"


def pack_under(
    rules_version: int, root: Path | str | None = None, domain: str | None = None
) -> Pack:
    pack = load_pack(root, domain)
    if rules_version > 1 or (root and Path(root).resolve() != shipped.DATA):
        return pack
    ratings = _FOLDER / f"{pack.catalogue.domain}-ratings.csv"
    return overridden(pack, read_overrides(ratings, pack)) if ratings.exists() else pack
