"""`jaxsim data`: fetch, build and inspect the knowledge tables."""

import argparse
import dataclasses
import hashlib
from pathlib import Path
from typing import Any

from jaxsim.cli import data_update
from jaxsim.commands import common
from jaxsim.commands.common import add_json_flag, console, progress_bar, say, table, write_json
from jaxsim.commands.world_flags import add_domain_flag, add_pack_flags, planning_data
from jaxsim.errors import InputError

FETCHED = Path("runs/sources")
_SHOWN_TRANSITIONS = 200


def add_commands(commands: Any) -> None:
    data = commands.add_parser("data", help="update, fetch, build and inspect data")
    actions = data.add_subparsers(required=True, metavar="ACTION")

    data_update.add_actions(actions)
    fetch = actions.add_parser("fetch", help="download an ATT&CK release, or NIST's CSF export")
    fetch.add_argument("release", help="such as 19.1; or csf")
    fetch.add_argument("--out", type=Path, default=FETCHED, metavar="DIR")
    fetch.add_argument("--url", help="a mirror of attack-stix-data, or the CSF file's address")
    fetch.add_argument("--timeout", type=common.number(0.01, 3600), default=30, metavar="SECONDS")
    fetch.add_argument("--sha256", metavar="HEX", help="what the download must hash to")
    add_domain_flag(fetch, joined=False)
    fetch.set_defaults(run=_fetch)

    build = actions.add_parser("build", help="make a data pack; sources not given are the shipped")
    build.add_argument("--attack", type=Path, metavar="BUNDLE", help="ATT&CK as STIX, plain or xz")
    build.add_argument("--attack-version", metavar="V", help="if the bundle does not state it")
    build.add_argument("--flows", type=Path, nargs="+", help="Attack Flow files or folders")
    build.add_argument("--csf", type=Path, help="NIST's CPRT export of CSF 2.0")
    build.add_argument("--crosswalk", type=Path, help="CSF 1.1 to 2.0 pairs")
    build.add_argument("--misp", type=Path, metavar="DIR", help="the MISP galaxy's clusters")
    build.add_argument("--classifier", action="store_true", help="train the one for threat reports")
    build.add_argument("--reports", type=Path, metavar="JSONL", help="and calibrate it on these")
    build.add_argument("--out", type=Path, default=Path("runs/pack"), metavar="DIR")
    build.add_argument("--force", action="store_true", help="replace the tables in --out")
    add_domain_flag(build, joined=False)
    build.set_defaults(run=_build)

    flow = actions.add_parser("flow", help="show how an Attack Flow is read")
    flow.add_argument("file", type=Path, help="a builder file (.afb) or a STIX bundle")
    add_pack_flags(flow)
    flow.set_defaults(run=_flow)
    for parser in (fetch, build, flow):
        add_json_flag(parser)


def _fetch(args: argparse.Namespace) -> None:
    from jaxsim.knowledge.releases.fetch import Download, fetch_attack, fetch_csf

    with progress_bar() as bar:
        task = bar.add_task("downloading", total=None, note="")

        def progress(done: int, total: int | None) -> None:
            bar.update(task, completed=done, total=total, note=f"{done / 1e6:.1f} MB")

        how = Download(args.timeout, args.sha256, progress)
        if args.release.lower() == "csf":
            path = fetch_csf(args.url, args.out, how)
        else:
            path = fetch_attack(args.release, args.domain or "enterprise", args.url, args.out, how)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    say(console(args), f"Wrote {path}, {path.stat().st_size / 1e6:.1f} MB, SHA-256 {digest}")
    write_json(args.json, {"file": str(path), "sha256": digest})


def _build(args: argparse.Namespace) -> None:
    from jaxsim.intel.suggestions.build import built_weights
    from jaxsim.intel.suggestions.weights import weights_file
    from jaxsim.knowledge.attack.bundle import read_bundle
    from jaxsim.knowledge.packs.build import Sources, build_pack, review_file, write_pack

    given = Sources(**{f.name: getattr(args, f.name) for f in dataclasses.fields(Sources)})
    bundle = read_bundle(args.attack) if args.attack else None
    built, out = build_pack(given, args.out, bundle), console(args)
    c, flows = built.pack.catalogue, {}
    weights = built_weights(bundle, c, args.reports) if args.classifier or args.reports else None
    write_pack(built, args.out, args.force)
    if weights:
        weights.write(weights_file(args.out, c.domain))
    unused = "only its order of tactics is used" if c.domain == "ics" else "skipped"
    for name, r in built.readings.items():
        flows[name] = {"skipped": not r.flow.moves, "repaired": r.repaired, "dropped": r.dropped}
        if not r.flow.moves:
            say(out, f"{Path(name).name}: {unused}, since no action has an {c.domain} technique")
        elif r.repaired or r.dropped:
            say(out, f"{Path(name).name}: {len(r.repaired)} repaired, {len(r.dropped)} dropped")
    kinds = ("techniques", "tactics", "mitigations", "links", "groups")
    counts = {kind: len(getattr(c, kind)) for kind in kinds}
    say(
        out, f"{c.domain} ATT&CK {c.version}: " + ", ".join(f"{n:,} {k}" for k, n in counts.items())
    )
    review = {name: [" ".join(key) for key in rows] for name, rows in built.review.items()}
    if count := sum(map(len, review.values())):
        say(
            out, f"{count} new entries were rated by rule. Review {review_file(args.out, c.domain)}"
        )
    say(out, f"Use the pack with --data {args.out}")
    about = {"out": str(args.out), "domain": c.domain, "attack_version": c.version}
    write_json(args.json, {**about, "counts": counts, "flows": flows, "review": review})


def _flow(args: argparse.Namespace) -> None:
    from jaxsim.knowledge.flows.reader import read_flow
    from jaxsim.knowledge.packs.storage import load_pack
    from jaxsim.model.offence.counts import START, flow_counts, token_of

    common.check_outputs([args.json], [args.file])
    catalogue, out = load_pack(planning_data(args.data), args.domain).catalogue, console(args)
    r = read_flow(args.file, catalogue)
    if not r.flow.moves:
        raise InputError(
            f"{args.file}: no action has a technique of {catalogue.domain} ATT&CK "
            f"({r.dropped[0]}). Give the actions their IDs, or check --domain."
        )
    transitions = [
        {"from": None if context[0] == START else context[0], "to": token, "weight": weight}
        for context, row in flow_counts(r.flow, token_of, 1).items()
        for token, weight in row.items()
        if context
    ]
    rows = [[t["from"] or "start", t["to"], f"{t['weight']:.3g}"] for t in transitions]
    say(out, f"{r.flow.name}: {len(r.flow.moves)} moves, {len(rows)} transitions")
    out.print(table(["from", "to", "weight"], rows[:_SHOWN_TRANSITIONS], text=2))
    say(out, *["The rest are in --json."] * (len(rows) > _SHOWN_TRANSITIONS))
    if len(r.flow.moves) > 1 and not any(move.then for move in r.flow.moves):
        say(out, "No edge leads from one action to another, so each counts as a start.")
    say(out, *(f"repaired: {x}" for x in r.repaired), *(f"dropped: {x}" for x in r.dropped))
    found = {"transitions": transitions, "repaired": r.repaired, "dropped": r.dropped}
    write_json(args.json, {"name": r.flow.name, **found})
