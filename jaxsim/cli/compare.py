"""`jaxsim compare`."""

import argparse
from pathlib import Path
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import console, say, table


def add_commands(commands: Any) -> None:
    p = commands.add_parser("compare", help="say what has changed between two plans")
    p.add_argument("old", type=Path, help="the JSON of the earlier plan")
    p.add_argument("new", type=Path, help="the JSON of the later one")
    p.add_argument("--html", type=Path, metavar="FILE", help="write it as a page")
    common.add_json_flag(p)
    p.set_defaults(run=_compare)


def _compare(args: argparse.Namespace) -> None:
    from jaxsim.progress import compare

    common.check_outputs([args.html, args.json], [args.old, args.new])
    common.start_jax(cpu_devices=1, preallocate=False)
    found, out = compare(args.old, args.new), console(args)
    common.write_json(args.json, found.as_json(), {args.html: found.to_html()} if args.html else {})
    say(out, found.lead, found.apart)
    rows = [
        [m.id, m.name, m.status + ", and dropped" * (m.status != "done" and not m.still_planned)]
        for m in found.work
    ]
    out.print(table(["", "the earlier plan's work", "state"], rows, text=3))
    moved = (
        f"{p.id} {p.tier.before:.3g} to {p.tier.after:.3g}" + " (one is assumed)" * p.assumed
        for p in found.tiers
    )
    say(out, f"Tiers that moved: {', '.join(moved) or 'none'}.")
    say(out, f"New in the plan: {', '.join(found.new_work) or 'nothing'}.", *found.notes)
