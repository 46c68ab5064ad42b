"""The shipped sets of further work items, which a plan or a model has only if it asks for them."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

from jaxsim import shipped
from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.knowledge.catalogue import WORK_SETS
from jaxsim.knowledge.packs.added_items import with_items
from jaxsim.knowledge.packs.items import ItemReading, read_items
from jaxsim.knowledge.packs.pack import Pack


@dataclass(frozen=True, kw_only=True)
class _Data:
    """A pack, which compares by just the parts that the reading of a set depends on."""

    domain: str
    techniques: tuple[str, ...]
    revoked: tuple[tuple[str, str], ...]
    practices: tuple[str, ...]
    pack: Pack = field(compare=False)


@functools.lru_cache(maxsize=4 * len(WORK_SETS))  # every plan looks at every set
def _items_of(work_set: str, data: _Data) -> tuple[ItemReading, ...]:
    return tuple(read_items(shipped.DATA / "work" / f"{work_set}.csv", data.pack, work_set))


def sets_named(texts: Iterable[str]) -> tuple[str, ...]:
    """Return the sets that the texts name, in the order of WORK_SETS. A text may list several."""
    names = [name for text in texts for name in str(text).lower().replace(",", " ").split()]
    for name in names:
        if name not in WORK_SETS:
            raise InputError(
                f"--more-work: there is no set {quoted(name)}.{suggestion(name, WORK_SETS)} "
                f"The sets: {listed(WORK_SETS)}."
            )
    return tuple(name for name in WORK_SETS if name in names)


def with_sets(pack: Pack, names: Iterable[str]) -> Pack:
    """Return the pack with the items of the named sets, where it lacks them."""
    lacking = [name for name in sets_named(names) if name not in pack.catalogue.work_sets]
    if lacking and "enterprise" not in pack.catalogue.parts:
        raise InputError(
            "the sets of --more-work concern IT, which the domain 'ics' leaves out. "
            "Drop them, or choose another domain."
        )
    data = _Data(
        domain=pack.catalogue.domain,
        techniques=tuple(pack.catalogue.techniques),
        revoked=tuple(pack.catalogue.revoked.items()),
        practices=pack.practices,
        pack=pack,
    )
    return with_items(pack, [item for name in lacking for item in _items_of(name, data)])
