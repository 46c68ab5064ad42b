"""`jaxsim assess` and `jaxsim template`."""

import argparse
import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.commands.common import (
    add_json_flag,
    check_outputs,
    console,
    say,
    table,
    warn,
    write_json,
)
from jaxsim.commands.world_flags import add_pack_flags, planning_data
from jaxsim.errors import InputError, listed
from jaxsim.output import BYTE_ORDER_MARK, csv_text, write_file
from jaxsim.rules import rules_of

if TYPE_CHECKING:
    from jaxsim.sheets.assessment import Assessment

_FRAMEWORKS = ("csf", "iso27001", "cis", "800-53")


def add_assessment_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="an assessment: CSV, XLSX, ODS, JSON, YAML or Markdown"
    )
    add_reading_flags(parser)


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    g = parser.add_argument_group("reading the assessment")
    g.add_argument("--scale", metavar="LO-HI", help="the ends of the scale, if it is not 1-4")
    g.add_argument("--map", metavar="WORD=TIER,...", help="tiers for words or an uneven scale")
    g.add_argument("--column", metavar="NAME", help="the column of current scores")
    g.add_argument(
        "--id-column", metavar="NAME", help="the column of IDs that the scores are about"
    )
    g.add_argument("--sheet", metavar="NAME", help="a sheet, or one table or organisation in it")
    g.add_argument("--csf-version", choices=("1.1", "2.0"), help="where the IDs leave it open")
    g.add_argument("--framework", choices=_FRAMEWORKS, help="where the IDs leave it open")


def assessment_for(args: argparse.Namespace) -> "Assessment":
    from jaxsim.api import read_assessment

    names = ("scale", "column", "sheet", "csf_version", "framework", "id_column", "data", "domain")
    return read_assessment(args.file, mapping=args.map, **{n: getattr(args, n) for n in names})


def add_commands(commands: Any) -> None:
    assess = commands.add_parser("assess", help="show how an assessment is read")
    add_assessment_flags(assess)
    assess.add_argument("--cells", action="store_true", help="show the cell behind each tier")
    add_pack_flags(assess)
    add_json_flag(assess)
    assess.set_defaults(run=_assess)
    template = commands.add_parser("template", help="write a blank assessment to fill in")
    template.add_argument("file", type=Path, nargs="?", help="a new CSV file, else standard output")
    template.add_argument(
        "--controls",
        type=Path,
        metavar="FILE",
        help="a new sheet of the mitigations, for your own costs",
    )
    template.add_argument("--framework", choices=_FRAMEWORKS, default="csf", help="of the IDs")
    add_pack_flags(template)
    template.set_defaults(run=_template)


def _assess(args: argparse.Namespace) -> None:
    from jaxsim.knowledge.packs.editions import pack_under
    from jaxsim.planning.deployment import deployments
    from jaxsim.report.answers import cited_answers
    from jaxsim.sheets.guidance import practice_labels

    check_outputs([args.json], [args.file])
    found, labels, out = assessment_for(args), practice_labels(), console(args)
    cells = {p: listed(own, 4) for p, own in found.cells.items()} if args.cells else {}
    rows = [
        [p, labels.get(p, ""), cells.get(p, found.origins[p]), f"{t:.2f}"]
        for p, t in found.tiers.items()
    ]
    out.print(table(["practice", "", "score from", "tier"], rows, text=3))
    standing = deployments(
        pack_under(rules_of(), planning_data(args.data), args.domain), rules_of(), found
    )
    say(out, "From those scores, a plan takes each mitigation to be deployed this far:")
    rows = [
        [d.id, d.name, cited_answers(d.answers) or listed(d.practices, 5), f"{d.deployed:.0%}"]
        for d in standing
    ]
    heading = "from the answers or tiers of" if found.answers else "from the tiers of"
    out.print(table(["mitigation", "", heading, "deployed"], rows, text=3))
    say(out, *(note for note in found.notes if note not in found.warnings))
    if found.unused:
        say(out, f"The model does not use {len(found.unused)} scores: {listed(found.unused, 200)}.")
    for warning in found.warnings:
        warn(warning)
    deployed = {d.id: d.deployed for d in standing}
    grounds = [dataclasses.asdict(d) for d in standing]
    write_json(args.json, {**found.as_json(), "deployed": deployed, "deployment": grounds})


def _check_new(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already. Name a new file.")
    if path.suffix.lower() in (".xlsx", ".ods", ".json", ".tsv", ".yaml", ".yml", ".md"):
        raise InputError(f"{path}: the template is CSV, so end its name with .csv.")


def _template(args: argparse.Namespace) -> None:
    from jaxsim.knowledge.packs.editions import pack_under
    from jaxsim.planning.added_work import nameable_work
    from jaxsim.sheets.assessment.frameworks import catalogue, crosswalks
    from jaxsim.sheets.controls import controls_template
    from jaxsim.sheets.guidance import practice_labels

    check_outputs([args.file, args.controls], [])
    for path in filter(None, (args.file, args.controls)):
        _check_new(path)
    labels, pack = practice_labels(), pack_under(rules_of(), planning_data(args.data), args.domain)
    ordered = sorted(pack.practices, key=lambda p: "ID PR DE RS RC".find(p[:2]))
    rows = ([p, "", labels.get(p, "")] for p in ordered)
    text = csv_text(["practice", "tier", "description"], rows)
    if args.framework in catalogue.FRAMEWORKS:
        text = crosswalks.template(catalogue.FRAMEWORKS[args.framework])
    if args.file:
        write_file(args.file, text)
        say(
            console(args),
            f"Wrote {args.file}. Give each practice a tier: 1 Partial, 2 Risk Informed, "
            "3 Repeatable or 4 Adaptive. Leave blank what you do not know.",
        )
    if args.controls:
        work = nameable_work(pack, rules_of())
        write_file(args.controls, BYTE_ORDER_MARK + controls_template(work))
        say(
            console(args),
            f"Wrote {args.controls}. For any control, say how far it is deployed (20%, yes or no) "
            "and what finishing it costs. Leave blank what you do not know.",
        )
        if work.added:
            say(
                console(args),
                f"{min(work.added)} to {max(work.added)} are the further work on identity, email "
                "and cloud. A figure for one of them brings its whole set into the plan.",
            )
    if not (args.file or args.controls):
        sys.stdout.write(text)
