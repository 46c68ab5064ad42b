"""`jaxsim intel rate`."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.cli.data import FETCHED
from jaxsim.cli.llm_flags import add_llm_flags, client_for
from jaxsim.commands import common
from jaxsim.commands.common import console, say, table
from jaxsim.commands.world_flags import add_pack_flags, planning_data
from jaxsim.errors import InputError, listed
from jaxsim.output import write_file

if TYPE_CHECKING:
    from jaxsim.knowledge.packs.pack import Pack

_TABLES = ("practice_links", "practices", "mitigations", "effectiveness", "techniques", "groups")


def add_action(actions: Any) -> None:
    p = actions.add_parser("rate", help="have a model redo the ratings")
    p.add_argument("--out", type=Path, required=True, metavar="CSV", help="a file for --ratings")
    p.add_argument("--force", action="store_true", help="replace CSV")
    p.add_argument(
        "--tables",
        nargs="+",
        choices=_TABLES,
        default=_TABLES,
        metavar="NAME",
        help=", ".join(_TABLES),
    )
    p.add_argument("--unrated", action="store_true", help="only entries that a rule has rated")
    p.add_argument("--only", type=str.upper, nargs="+", default=(), metavar="ID", help="only these")
    p.add_argument("--attack", type=Path, metavar="BUNDLE", help="by default the fetched one")
    p.add_argument("--csf", type=Path, metavar="FILE", help="by default the fetched one")
    add_llm_flags(p, required=True)
    add_pack_flags(p, joined=False)
    common.add_json_flag(p)
    p.set_defaults(run=_rate)


def _definitions(args: argparse.Namespace, pack: "Pack", needed: Collection[str]) -> dict[str, str]:
    from jaxsim.files.reading import read_bytes
    from jaxsim.intel.rerating import attack_definitions
    from jaxsim.knowledge.attack.bundle import read_bundle
    from jaxsim.knowledge.csf import parse_definitions
    from jaxsim.knowledge.releases.fetch import CSF_FILE, bundle_name

    def source(flag: str, name: str, fetch: str) -> Path:
        if not getattr(args, flag) and not (FETCHED / name).is_file():
            raise InputError(
                f"no official definitions. Run `jaxsim data fetch {fetch}`, or give --{flag}."
            )
        return getattr(args, flag) or FETCHED / name

    c, found = pack.catalogue, {}
    if set(needed) & set(pack.practices):
        path = source("csf", CSF_FILE, "csf")
        found = parse_definitions(read_bytes(path), path)
    if set(needed) - set(pack.practices):
        path = source(
            "attack", bundle_name(c.domain, c.version), f"{c.version} --domain {c.domain}"
        )
        found |= attack_definitions(read_bundle(path))
    if missing := sorted(set(needed) - found.keys()):
        raise InputError(
            f"no definition of {listed(missing)}. Give {c.domain} ATT&CK {c.version} and CSF 2.0."
        )
    return found


def _rate(args: argparse.Namespace) -> None:
    from jaxsim.intel.rerating import Rerating, agreement, keys_to_rate
    from jaxsim.knowledge.packs.overrides import overrides_text
    from jaxsim.knowledge.packs.storage import load_pack

    common.check_outputs([args.out, args.json], [args.attack, args.csf])
    if args.out.exists() and not args.force:
        raise InputError(f"{args.out} exists already. Add --force, or change --out.")
    client, pack, out = (
        client_for(args),
        load_pack(planning_data(args.data), args.domain),
        console(args),
    )
    assert client  # both of its flags are required
    due = {name: keys_to_rate(pack, name, args.unrated, args.only) for name in args.tables}
    needed = {part for keys in due.values() for key in keys for part in key}
    if idle := sorted(set(args.only) - needed):
        raise InputError(
            f"--only: no row to rate has the ID {listed(idle)}. Check it and --tables."
        )
    if not needed:
        say(out, "Every entry has a rating, so there is nothing to do.")
        common.write_json(args.json, {"rated": 0, "agreement": [], "missed": []})
        return
    job = Rerating(client, _definitions(args, pack, needed), lambda note: say(console(), note))
    for name, keys in due.items():
        job.rate(name, keys)
    if not (count := sum(map(len, job.ratings.values()))):
        raise InputError(f"the model rated nothing ({job.missed[0]}). Try another model.")
    write_file(args.out, overrides_text(job.ratings))
    found = agreement(job.ratings, pack)
    rows = [
        [a["table"], a["column"], a["rows"]]
        + ["-" if a[k] is None else f"{a[k]:.0%}" for k in ("equal", "within_one")]
        for a in found
    ]
    say(out, "Agreement with the ratings in use")
    out.print(table(["table", "column", "rows", "equal", "within one step"], rows, text=2))
    say(out, *(f"Not rated: {line}." for line in job.missed))
    say(out, f"Wrote {count} rows. Use them with --ratings {args.out}")
    common.write_json(args.json, {"rated": count, "agreement": found, "missed": job.missed})
