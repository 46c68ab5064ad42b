"""`jaxsim intel`, and its action `extract`."""

import argparse
from pathlib import Path
from typing import Any

from jaxsim.cli import common, intel_rate, intel_review
from jaxsim.cli.common import console, say, whole
from jaxsim.cli.llm_flags import add_llm_flags, client_for
from jaxsim.cli.world_flags import add_pack_flags, planning_data
from jaxsim.errors import InputError, listed

CHUNK_SIZE = 12_000


def add_commands(commands: Any) -> None:
    intel = commands.add_parser("intel", help="make adversary profiles, and redo ratings")
    actions = intel.add_subparsers(required=True, metavar="ACTION")
    p = actions.add_parser("extract", help="make a draft profile from a threat report")
    p.add_argument("report", type=Path, help="PDF, HTML, DOCX, Markdown or text")
    p.add_argument("--out", type=Path, required=True, metavar="DRAFT", help="a new JSON file")
    p.add_argument("--force", action="store_true", help="replace DRAFT")
    who = p.add_mutually_exclusive_group()
    who.add_argument("--group", metavar="NAME", help="the ATT&CK group that the report is about")
    who.add_argument("--name", help="or a name for a new adversary")
    p.add_argument(
        "--chunk-size", type=whole(1000, 10**6), default=CHUNK_SIZE, metavar="CHARACTERS"
    )
    add_llm_flags(p, required=False)
    add_pack_flags(p, joined=False)
    common.add_json_flag(p)
    p.set_defaults(run=_extract)
    intel_review.add_action(actions)
    intel_rate.add_action(actions)


def _extract(args: argparse.Namespace) -> None:
    from jaxsim.intel.documents import read_report
    from jaxsim.intel.offline import extract_cited
    from jaxsim.model.adversaries import adversary_name
    from jaxsim.planning.threats import find_adversary
    from jaxsim.sources.pack import load_pack
    from jaxsim.sources.profiles import Actor, Origin, Profile

    common.check_outputs([args.out, args.json], [args.report])
    if args.out.exists() and not args.force:
        raise InputError(f"{args.out} exists, and may hold reviews. Add --force, or change --out.")
    client, pack, out = (
        client_for(args),
        load_pack(planning_data(args.data), args.domain),
        console(args),
    )
    c, document = pack.catalogue, read_report(args.report)
    group = args.group and find_adversary(pack, args.group)
    draft = Profile(
        domain=c.domain,  # type: ignore[arg-type]
        attack_version=c.version,
        source=Origin(name=document.name, sha256=document.sha256),
        adversary=Actor(
            name=adversary_name(pack, group) if group else args.name or args.report.stem,
            group=group,
        ),
        ordered=False,
        techniques=[],
    )
    if client:
        from jaxsim.intel.stages import Extraction

        Extraction(client, pack, draft, lambda note: say(console(), note)).run(
            document, args.chunk_size
        )
    else:
        extract_cited(document, pack, draft)
    draft.write(args.out)
    say(out, f"Found {len(draft.techniques)} techniques.")
    say(out, *(f"{old} was revoked, and is now {new}." for old, new in draft.followed.items()))
    if draft.unknown:
        say(
            out,
            f"Left out, as not in {c.domain} ATT&CK {c.version}: {listed(draft.unknown, 200)}.",
        )
    say(out, *(f"Dropped: {line}." for line in draft.dropped))
    say(out, f"Next: jaxsim intel review {args.out} --out PROFILE")
    common.write_json(args.json, draft.model_dump())
