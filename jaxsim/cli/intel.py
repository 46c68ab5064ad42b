"""`jaxsim intel`, and its action `extract`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.cli import intel_rate, intel_review
from jaxsim.cli.llm_flags import add_llm_flags, client_for
from jaxsim.commands import common
from jaxsim.commands.common import console, say, table, whole
from jaxsim.commands.world_flags import add_pack_flags, planning_data
from jaxsim.errors import InputError, listed

if TYPE_CHECKING:
    from jaxsim.knowledge.threats.profiles import Profile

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


def _left_out(draft: "Profile") -> list[str]:
    """Why the IDs that the draft lacks are not in it."""
    other = "ics" if draft.domain == "enterprise" else "enterprise"
    unknown = [t for t in draft.unknown if t not in draft.deprecated]
    abroad = []
    if unknown:
        from jaxsim.knowledge.packs.storage import load_pack

        abroad = list(filter(load_pack(None, other).catalogue.live_technique, unknown))
    causes = {
        "deprecated by MITRE, with no successor": draft.deprecated,
        f"in {other} ATT&CK (extract again with --domain {other} for those)": abroad,
        f"not in {draft.domain} ATT&CK {draft.attack_version}": [
            t for t in unknown if t not in abroad
        ],
    }
    return [f"Left out, as {cause}: {listed(ids, 200)}." for cause, ids in causes.items() if ids]


def _extract(args: argparse.Namespace) -> None:
    from jaxsim.intel.documents import read_report
    from jaxsim.intel.offline import add_suggestions, extract_cited
    from jaxsim.intel.suggestions.weights import weights_for
    from jaxsim.knowledge.packs.storage import load_pack
    from jaxsim.knowledge.threats.profiles import Actor, Origin, Profile
    from jaxsim.model.adversaries import adversary_name
    from jaxsim.planning.threats import find_adversary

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
        from jaxsim.intel.extraction import Extraction

        Extraction(client, pack, draft, lambda note: say(console(), note)).run(
            document, args.chunk_size
        )
    else:
        extract_cited(document, pack, draft)
    add_suggestions(document, pack, weights_for(planning_data(args.data), c.domain), draft)
    left_out = _left_out(draft)
    if not (draft.techniques or draft.suggestions):
        raise InputError(
            f"{document.name}: it neither cites nor describes a technique of {c.domain} ATT&CK. "
            f"{' '.join([*left_out, 'Add'])} IDs to its text, or let a model read it with "
            "--llm-url and --llm-model."
        )
    draft.write(args.out)
    say(out, f"Found {len(draft.techniques)} technique{'s' * (len(draft.techniques) != 1)}.")
    if likely := [s for s in draft.suggestions if s.likely]:
        rows = [[s.id, s.name, f"{s.score:.2f}"] for s in likely]
        out.print(table(["likely, from its words", "", "score"], rows, text=2))
    say(out, f"Suggested {len(draft.suggestions)} more, of which {len(likely)} are likely.")
    say(out, *(f"{old} was revoked, and is now {new}." for old, new in draft.followed.items()))
    for line in left_out:
        common.warn(line)
    say(out, *(f"Dropped: {line}." for line in draft.dropped))
    say(out, f"Next: jaxsim intel review {args.out} --out PROFILE")
    common.write_json(args.json, draft.model_dump())
