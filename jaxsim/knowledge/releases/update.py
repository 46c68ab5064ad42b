"""Build a new pack beside the one in use, and switch to it only once it is whole."""

import contextlib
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

ABANDONED_AFTER = 3600  # seconds, after which a half-built pack is taken to be abandoned
KINDS = ("techniques", "mitigations", "groups", "links")


@dataclass(frozen=True)
class Changes:
    """What an update changed in one domain."""

    domain: str
    before: str  # the ATT&CK release
    after: str
    added: dict[str, list[str]]  # IDs, by each of KINDS
    removed: dict[str, list[str]]
    rated_by_rule: dict[str, list[str]]  # by table of ratings


def in_use() -> Path:
    """Return the folder of the pack in use, or the shipped data if that pack is gone."""
    with contextlib.suppress(InputError):
        return current_pack() or shipped.DATA
    return shipped.DATA


def _only_in(catalogue: Catalogue, other: Catalogue) -> dict[str, list[str]]:
    """Return the IDs that `catalogue` has and `other` lacks, by kind."""
    extra = {
        kind: sorted(set(getattr(catalogue, kind)) - set(getattr(other, kind))) for kind in KINDS
    }
    return extra | {"links": [" ".join(link) for link in extra["links"]]}


def _unused_folder(version: str) -> Path:
    """Return a path for a new pack: attack-19.1, or attack-19.1-2 and so on if that exists."""
    name = "attack-" + re.sub(r"[^\w.]", "-", version)[:20]
    folder = packs_folder() / name
    number = 1
    while folder.exists():
        number += 1
        folder = packs_folder() / f"{name}-{number}"
    return folder


def _clear_abandoned() -> None:
    for partial in packs_folder().glob(f".*{PARTIAL}"):
        if partial.stat().st_mtime < time.time() - ABANDONED_AFTER:
            shutil.rmtree(partial, ignore_errors=True)


def update(bundles: Sequence[tuple[Bundle, str | None]]) -> tuple[Path, list[Changes]]:
    """Build a pack from (bundle, release) pairs and switch to it. Return its folder and changes.

    Earlier packs stay, since runs may be trained on them.
    """
    old_root = in_use()
    first_bundle, first_version = bundles[0]
    new_root = _unused_folder(catalogue_of(first_bundle, first_version).version)
    _clear_abandoned()
    changes = []
    with staged_folder(new_root) as staged:
        for part in ("ratings", *domains_in(old_root)):
            shutil.copytree(old_root / part, staged / part, copy_function=shutil.copyfile)
        for bundle, version in bundles:
            built = build_pack(Sources(attack_version=version), staged, bundle)
            new = built.pack.catalogue
            old = load_pack(old_root, new.domain).catalogue
            write_pack(built, staged, replace=True)
            load_pack(staged, new.domain)  # so that only a pack that opens is switched to
            review = {name: [" ".join(key) for key in rows] for name, rows in built.review.items()}
            changes.append(
                Changes(
                    domain=new.domain,
                    before=old.version,
                    after=new.version,
                    added=_only_in(new, old),
                    removed=_only_in(old, new),
                    rated_by_rule=review,
                )
            )
    make_current(new_root)
    return new_root, changes
