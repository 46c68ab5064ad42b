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
    for flag, what in (("--ratings", "files of ratings"), ("--flows", "attack flows")):
        p.add_argument(
            flag,
            type=Path,
            nargs="+",
            action="extend",
            default=[],
            metavar="FILE",
            help=f"the {what} that the plans were made with",
        )
    common.add_json_flag(p)
    p.set_defaults(run=_compare)


def _compare(args: argparse.Namespace) -> None:
    from jaxsim.progress import compare

    common.check_outputs([args.html, args.json], [args.old, args.new, *args.ratings, *args.flows])
    common.start_jax(cpu_devices=1, preallocate=False)
    comparison = compare(args.old, args.new, ratings=args.ratings, flows=args.flows)
    out = console(args)
    pages = {args.html: comparison.to_html()} if args.html else {}
    common.write_json(args.json, comparison.as_json(), pages)
    say(out, comparison.lead, comparison.money_spent, comparison.apart)
    if comparison.missing:
        say(out, "Give files of ratings with --ratings, and attack flows with --flows.")
    rows = [
        [
            item.id,
            item.name,
            item.status + ", and dropped" * (item.status != "done" and not item.still_planned),
            comparison.price(item),
        ]
        for item in comparison.work
    ]
    out.print(table(["", "the earlier plan's work", "state", "cost"], rows, text=3))
    for way, changes in (("fell", comparison.fallen), ("rose", comparison.risen)):
        moved = (
            f"{p.id} {p.tier.before:.3g} to {p.tier.after:.3g}" + " (one is assumed)" * p.assumed
            for p in changes
        )
        say(out, f"Tiers that {way}: {', '.join(moved) or 'none'}.")
    say(out, f"New in the plan: {', '.join(comparison.new_work) or 'nothing'}.", *comparison.notes)
