"""`jaxsim data`: build and inspect the knowledge tables."""

import argparse
from pathlib import Path
from typing import Any

from jaxsim.cli.common import add_json_flag, console, say, write_json


def add_commands(commands: Any) -> None:
    data = commands.add_parser("data", help="build and inspect data packs")
    actions = data.add_subparsers(required=True, metavar="ACTION")
    build = actions.add_parser("build", help="compute the tables from their sources")
    build.add_argument("--attack", type=Path, required=True, help="an ATT&CK STIX bundle")
    build.add_argument("--flows", type=Path, nargs="+", required=True, help="files or folders")
    build.add_argument("--csf", type=Path, required=True, help="NIST's CPRT export of CSF 2.0")
    build.add_argument("--crosswalk", type=Path, required=True, help="CSF 1.1 to 2.0 pairs")
    build.add_argument("--misp", type=Path, required=True, help="the MISP galaxy's clusters")
    build.add_argument("--out", type=Path, default=Path("runs/pack"))
    add_json_flag(build)
    build.set_defaults(run=_build)


def _build(args: argparse.Namespace) -> None:
    from jaxsim.sources.build import build_pack
    from jaxsim.sources.pack import write_tables

    built = build_pack(args.attack, args.flows, args.csf, args.crosswalk, args.misp)
    write_tables(built.pack, args.out)
    c = built.pack.catalogue
    counts = {
        name: len(getattr(c, name))
        for name in ("techniques", "tactics", "mitigations", "links", "groups")
    }
    out = console(args)
    say(out, ", ".join(f"{n:,} {name}" for name, n in counts.items()))
    for name, r in built.readings.items():
        if name in built.skipped:
            say(out, f"{name}: skipped, since {built.skipped[name]}")
        elif r.repaired or r.dropped:
            say(out, f"{name}: {len(r.repaired)} repaired, {len(r.dropped)} dropped")
    write_json(args.json, {"counts": counts, "skipped": built.skipped})
