"""`jaxsim plan`."""

import argparse
import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.cli.assess import add_assessment_flags, assessment_for
from jaxsim.commands import common
from jaxsim.commands.common import console, progress_bar, say, whole
from jaxsim.commands.world_flags import add_rules_version_flag, add_world_flags
from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.catalogue import BOTH
from jaxsim.limits import (
    MAX_ADVERSARIES,
    MAX_CYCLES,
    MAX_INCIDENTS,
    MAX_MONEY,
    MAX_PLANT_LOSS,
    MAX_YEARS,
)
from jaxsim.rules import rules_of

if TYPE_CHECKING:
    from jaxsim.planning.inputs import Inputs

# Flag, its file in --out, and what it holds.
_OUTPUTS = {
    "html": ("report.html", "the report"),
    "csv": ("work_items.csv", "the work items"),
    "xlsx": ("plan.xlsx", "a workbook of tasks, spending and controls"),
    "navigator": ("layer.json", "an ATT&CK Navigator layer"),
    "attack_flow": ("flow.json", "the paths as Attack Flow STIX"),
}
_REPORTS = 4  # of progress in one stage, where there is no terminal for a bar
_NOT_FOR_PLANNING = {"run", "file", "scale", "map", "column", "sheet", "csf_version", "out", "json"}
_NOT_FOR_PLANNING |= {"framework"}


def _weight(text: str) -> tuple[str, float]:
    name, _, share = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not NAME=SHARE, such as Akira=0.3")
    return name, common.number(0, 1e9)(share.removesuffix("%")) / (100 if "%" in share else 1)


def _budget(text: str) -> float:
    """A plain number, or else an amount such as 60k."""
    if any(c.isalpha() for c in text) or "," in text:
        from jaxsim.sheets.controls.figures import amount_in

        with contextlib.suppress(InputError):
            return amount_in(text, "--budget")[0]
    return common.number(0, MAX_MONEY)(text)


def add_commands(commands: Any) -> None:
    p = commands.add_parser("plan", help="say which mitigations to do next")
    add_assessment_flags(p)
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    g = p.add_argument_group("adversaries")
    g.add_argument("--sector", metavar="S", help="such as education, hospital or bank")
    g.add_argument("--country", metavar="C", help="a name or an ISO code")
    g.add_argument("--adversary", dest="adversaries", **many, metavar="NAME", help="or alias or ID")
    g.add_argument("--layer", dest="layers", **many, metavar="FILE", help="a Navigator layer")
    g.add_argument("--profile", dest="profiles", **many, metavar="FILE", help="from `jaxsim intel`")
    g.add_argument("--top", type=whole(1, MAX_ADVERSARIES), metavar="N", help="fill up to N (10)")
    g.add_argument("--without", **many, metavar="NAME", help="adversaries to leave out")
    g.add_argument(
        "--weight",
        dest="weights",
        type=_weight,
        **many,
        metavar="NAME=SHARE",
        help="as in Akira=30%%",
    )
    g.add_argument("--adversary-budget", type=common.adversary_budget, metavar="B|spread")
    g = p.add_argument_group("what you run")
    g.add_argument("--platforms", **many, metavar="NAME", help="such as Macs, AWS or Okta (all)")
    g.add_argument("--plant-assessment", type=Path, metavar="FILE", help="the plant's own tiers")
    g.add_argument(
        "--plant-loss",
        type=common.number(0, MAX_PLANT_LOSS),
        metavar="X",
        help="how many incidents in the office one in the plant costs (5)",
    )
    g = p.add_argument_group("the plan")
    g.add_argument(
        "--budget",
        type=_budget,
        metavar="B",
        help="for each cycle (100), in the unit of your costs if you give any",
    )
    g.add_argument("--controls", type=Path, metavar="FILE", help="what is deployed, and your costs")
    g.add_argument("--include", **many, metavar="ID", help="work that the plan must hold")
    g.add_argument("--in-place", **many, metavar="ID", help="mitigations that you have already")
    g.add_argument("--exclude", **many, metavar="ID", help="mitigations not to consider")
    g.add_argument("--cycles", type=whole(1, MAX_CYCLES), metavar="N", help="make a roadmap")
    g.add_argument("--full", action="store_true", help="add five analyses of how firm the plan is")
    g.add_argument("--method", choices=("best", "pipeline", "exact"))
    g.add_argument("--checkpoint", type=Path, metavar="DIR", help="another DQN for the pipeline")
    add_rules_version_flag(g)
    common.add_node_limit_flag(p)
    g.add_argument("--keep", type=Path, **many, metavar="PLAN", help="hold its unfinished work")
    g = p.add_argument_group("money")
    g.add_argument("--years", type=whole(1, MAX_YEARS), metavar="N", help="to pay off in (3)")
    g.add_argument("--revenue", metavar="AMOUNT", help="yearly, in US dollars, as in 50m")
    incidents = common.number(0, MAX_INCIDENTS)
    g.add_argument(
        "--incidents-per-year", type=incidents, metavar="X", help="your incidents in a year"
    )
    g.add_argument("--typical-loss", metavar="AMOUNT", help="the median of one of those")
    g.add_argument("--bad-loss", metavar="AMOUNT", help="what one in twenty exceeds")
    add_world_flags(p)
    g = p.add_argument_group("output")
    for name, (_, what) in _OUTPUTS.items():
        g.add_argument(f"--{name.replace('_', '-')}", type=Path, metavar="FILE", help=what)
    common.add_json_flag(g)
    g.add_argument("--out", type=Path, metavar="DIR", help="write all of these there")
    g.add_argument("--attack", type=Path, metavar="BUNDLE", help="quote its procedure examples")
    p.set_defaults(run=_plan)


def _saved_inputs(args: argparse.Namespace) -> "Inputs | None":
    from jaxsim.planning.inputs import saved_inputs_in

    saved = saved_inputs_in(args.file)
    if saved and (
        args.scale or args.map or args.column or args.sheet or args.csf_version or args.framework
    ):
        raise InputError(f"{args.file} holds tiers that were read already. Drop the reading flags.")
    return saved


def _plan(args: argparse.Namespace) -> None:
    given = {k: v for k, v in vars(args).items() if k not in {*_NOT_FOR_PLANNING, *_OUTPUTS}}
    given["weights"] = dict(args.weights or ())
    if len(given["weights"]) < len(args.weights or ()):
        raise InputError("--weight: an adversary has two. Keep one.")
    files = {
        name: path
        for name, (default, _) in _OUTPUTS.items()
        if (path := getattr(args, name) or (args.out and args.out / default))
    }
    json_file = args.json or (args.out and str(args.out / "plan.json"))
    options = {name: value for name, value in given.items() if value is not None}
    notices = []
    if saved := _saved_inputs(args):
        from jaxsim.planning.inputs import laid_over

        options = laid_over(saved.options(), options)
        if args.rules_version is None and (rules := rules_of(version=saved.rules_version)).outdated:
            notices.append(
                f"{args.file} names version {rules.version} of the rules, so it is planned under "
                f"that. To move on to today's, add --rules-version {rules.newest.version}."
            )
    if any(options.get(name) is not None for name in ("plant_assessment", "plant_loss")):
        options.setdefault("domain", BOTH)
    if options.get("domain") == BOTH and (layer := files.get("navigator")):  # it has one domain
        files["ics_navigator"] = layer.with_stem(f"{layer.stem}-ics")
    kinds = ("layers", "profiles", "ratings", "flows", "keep")
    inputs = [file for name in kinds for file in given[name] or ()]
    common.check_outputs(
        [*files.values(), json_file],
        [args.file, args.attack, args.controls, args.plant_assessment, *inputs],
    )
    assessment, log = saved.assessment if saved else assessment_for(args), console()
    from jaxsim import api
    from jaxsim.report.exports import WRITERS
    from jaxsim.report.terminal import show

    with progress_bar() as bar:
        task, stages = bar.add_task("planning", total=None, note=""), set()

        def progress(stage: str, done: int, total: int) -> None:
            if stage == api.PLANNING:
                return common.start_jax(cpu_devices=1, preallocate=False)
            note = "planning the cycles together" if stage == "cycles" else f"varying the {stage}"
            bar.update(task, completed=done, total=total, note=note)
            if (part := (stage, _REPORTS * done // total)) not in stages and not log.is_terminal:
                say(log, f"{note} ({done / total:.0%})")
                stages.add(part)

        plan = api.plan(assessment, progress=progress, **options)
        bar.update(task, visible=False)
    texts = {path: WRITERS[name](plan) for name, path in files.items()}
    common.write_json(json_file, json_file and plan.as_json(), beside=texts)
    out = console(args)
    show(out, plan)
    for warning in (*notices, *plan.warnings):
        common.warn(warning)
    written = [str(path) for path in (*files.values(), json_file) if path not in (None, "-")]
    say(out, f"Wrote {', '.join(written)}" if written else "Add --html FILE for the full report.")
