"""The shipped sets of further work items, which a plan or a model has only if it asks for them."""

from collections.abc import Iterable

from jaxsim import shipped
from jaxsim.errors import InputError, listed, quoted, suggestion
from jaxsim.knowledge.catalogue import WORK_SETS
from jaxsim.knowledge.packs.added_items import with_items
from jaxsim.knowledge.packs.items import read_items
from jaxsim.knowledge.packs.pack import Pack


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
    files = {name: shipped.DATA / "work" / f"{name}.csv" for name in lacking}
    return with_items(
        pack, [item for name in files for item in read_items(files[name], pack, name)]
    )
