"""`jaxsim data update`, `reset` and `status`."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.commands import common
from jaxsim.commands.common import add_json_flag, console, progress_bar, say, write_json
from jaxsim.commands.world_flags import add_domain_flag
from jaxsim.errors import InputError, listed

if TYPE_CHECKING:
    from jaxsim.knowledge.attack.bundle import Bundle


def add_actions(actions: Any) -> None:
    p = actions.add_parser("update", help="plan with the newest ATT&CK release from now on")
    p.add_argument("files", type=Path, nargs="*", metavar="BUNDLE", help="instead of a download")
    p.add_argument("--attack", type=Path, action="append", help="the same as BUNDLE")
    p.add_argument("--attack-version", metavar="V", help="if a bundle does not state it")
    p.add_argument("--url", help="a mirror of attack-stix-data, or its index.json")
    p.add_argument("--timeout", type=common.number(0.01, 3600), default=30, metavar="SECONDS")
    add_domain_flag(p, joined=False)
    p.set_defaults(run=_update)
    reset = actions.add_parser("reset", help="plan with the shipped data again")
    reset.set_defaults(run=_reset)
    status = actions.add_parser("status", help="say which data plans use")
    status.set_defaults(run=_status)
    for parser in (p, reset, status):
        add_json_flag(parser)


def _downloaded(args: argparse.Namespace) -> list[tuple["Bundle", str | None]]:
    """The releases that are newer than those in use."""
    from jaxsim.knowledge.packs.storage import load_pack
    from jaxsim.knowledge.releases.fetch import Download, download_bundle
    from jaxsim.knowledge.releases.index import newest_releases, order_of
    from jaxsim.knowledge.releases.update import in_use

    with progress_bar() as bar:
        task = bar.add_task("downloading", total=None, note="")

        def progress(done: int, total: int | None) -> None:
            bar.update(task, completed=done, total=total, note=f"{done / 1e6:.1f} MB")

        how = Download(args.timeout, None, progress)
        releases = newest_releases(args.url, how)
        if args.domain and args.domain not in releases:
            raise InputError(f"the index lists no release of {args.domain} ATT&CK.")
        return [
            (download_bundle(url, domain, version, how)[1], version)
            for domain, (version, url) in releases.items()
            if args.domain in (None, domain)
            and order_of(version) > order_of(load_pack(in_use(), domain).catalogue.version)
        ]


def _update(args: argparse.Namespace) -> None:
    from jaxsim.knowledge.attack.bundle import catalogue_of, read_bundle
    from jaxsim.knowledge.packs.build import review_file
    from jaxsim.knowledge.releases import update
    from jaxsim.knowledge.releases.current import make_current

    files, out = [*args.files, *(args.attack or ())], console(args)
    common.check_outputs([args.json], files)
    bundles = [(read_bundle(file), args.attack_version) for file in files] or _downloaded(args)
    for bundle, version in bundles:
        if args.domain not in (None, domain := catalogue_of(bundle, version).domain):
            raise InputError(f"{bundle.path}: this is {domain} ATT&CK. Drop --domain.")
    if not bundles:
        if update.in_use().parent != update.packs_folder():
            make_current(None)  # it may name a pack that is gone
        say(out, "There is no newer release.")
        return _status(args, changes=[])
    folder, changes = update.update(bundles)
    for c in changes:
        say(out, f"{c.domain} ATT&CK {c.before} to {c.after}:")
        for kind in update.KINDS:
            for verb, ids in (("added", c.added[kind]), ("removed", c.removed[kind])):
                say(out, *[f"- {len(ids):,} {kind} {verb}: {listed(ids, 6)}"] * bool(ids))
        if ruled := [key for keys in c.rated_by_rule.values() for key in keys]:
            say(
                out,
                f"- {len(ruled):,} entries are rated only by rule: {listed(ruled, 6)}. "
                f"Review {review_file(folder, c.domain)}",
            )
    return _status(args, changes=list(map(dataclasses.asdict, changes)))


def _status(args: argparse.Namespace, **more: Any) -> None:
    from jaxsim.knowledge.catalogue import DOMAINS
    from jaxsim.knowledge.packs.storage import load_pack
    from jaxsim.knowledge.releases.current import current_pack

    folder = current_pack()
    versions = {domain: load_pack(folder, domain).catalogue.version for domain in DOMAINS}
    releases = " and ".join(f"{domain} ATT&CK {version}" for domain, version in versions.items())
    where = (
        f"from {folder}. `jaxsim data reset` goes back to the shipped data"
        if folder
        else "as shipped"
    )
    say(console(args), f"Plans use {releases}, {where}.")
    write_json(args.json, {"pack": folder and str(folder), "attack_versions": versions, **more})


def _reset(args: argparse.Namespace) -> None:
    from jaxsim.knowledge.releases.current import make_current

    make_current(None)
    _status(args)
