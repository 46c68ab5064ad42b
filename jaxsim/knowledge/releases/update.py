"""Build a new pack beside the one in use, and switch to it only once it is whole."""

import contextlib
import itertools
import re
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim import shipped
from jaxsim.errors import InputError
from jaxsim.knowledge.attack.bundle import Bundle, catalogue_of
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.packs.build import Sources, build_pack, write_pack
from jaxsim.knowledge.packs.storage import domains_in, load_pack
from jaxsim.knowledge.releases.current import current_pack, make_current, packs_folder
from jaxsim.output import PARTIAL, staged_folder

ABANDONED_AFTER = 3600  # seconds, after which a half-built pack is no running update's
KINDS = ("techniques", "mitigations", "groups", "links")


@dataclass(frozen=True)
class Changes:
    domain: str
    before: str
    after: str
    added: dict[str, list[str]]  # by kind
    removed: dict[str, list[str]]
    rated_by_rule: dict[str, list[str]]  # by table of ratings


def in_use() -> Path:
    """An update may replace a pack that is gone."""
    with contextlib.suppress(InputError):
        return current_pack() or shipped.DATA
    return shipped.DATA


def _only_in(one: Catalogue, other: Catalogue) -> dict[str, list[str]]:
    found = {kind: sorted(set(getattr(one, kind)) - set(getattr(other, kind))) for kind in KINDS}
    return found | {"links": [" ".join(link) for link in found["links"]]}


def _clear_abandoned() -> None:
    for partial in packs_folder().glob(f".*{PARTIAL}"):
        if partial.stat().st_mtime < time.time() - ABANDONED_AFTER:
            shutil.rmtree(partial, ignore_errors=True)


def update(bundles: Sequence[tuple[Bundle, str | None]]) -> tuple[Path, list[Changes]]:
    """From bundles with their releases. Earlier packs stay, since runs may be trained on them."""
    old, changes = in_use(), []
    release = re.sub(r"[^\w.]", "-", catalogue_of(*bundles[0]).version)[:20]
    names = (f"attack-{release}" + f"-{n}" * (n > 1) for n in itertools.count(1))
    target = next(path for name in names if not (path := packs_folder() / name).exists())
    _clear_abandoned()
    with staged_folder(target) as staged:
        for part in ("ratings", *domains_in(old)):
            shutil.copytree(old / part, staged / part, copy_function=shutil.copyfile)
        for bundle, version in bundles:
            built = build_pack(Sources(attack_version=version), staged, bundle)
            new = built.pack.catalogue
            was = load_pack(old, new.domain).catalogue
            write_pack(built, staged, replace=True)
            load_pack(staged, new.domain)  # so that only a pack that opens is switched to
            review = {name: [" ".join(key) for key in rows] for name, rows in built.review.items()}
            differences = _only_in(new, was), _only_in(was, new)
            changes.append(Changes(new.domain, was.version, new.version, *differences, review))
    make_current(target)
    return target, changes
