"""`jaxsim plan`."""

import argparse
import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.cli.amounts import budget_amount, check_currency
from jaxsim.cli.assess import add_assessment_flags, assessment_for
from jaxsim.commands import common
from jaxsim.commands.common import console, progress_bar, say, whole
from jaxsim.commands.world_flags import add_rules_version_flag, add_world_flags
from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.catalogue import BOTH
from jaxsim.limits import (
    MAX_ADVERSARIES,
    MAX_CYCLE_MONTHS,
    MAX_CYCLES,
    MAX_INCIDENTS,
    MAX_ITEMS,
    MAX_PLANT_LOSS,
    MAX_YEARS,
)
from jaxsim.rules import rules_of

if TYPE_CHECKING:
    from jaxsim.planning.inputs import Inputs

# For each flag, the name of its file in --out, and what that holds.
_OUTPUTS = {
    "html": ("report.html", "the report"),
    "brief": ("brief.html", "two printed pages for a board"),
    "csv": ("work_items.csv", "the work items"),
    "xlsx": ("plan.xlsx", "a workbook of tasks, spending and controls"),
    "navigator": ("layer.json", "an ATT&CK Navigator layer"),
    "attack_flow": ("flow.json", "the paths as Attack Flow STIX"),
}
_LINES_PER_PHASE = 4  # of progress, where there is no terminal for a bar
_READING_FLAGS = ("scale", "map", "column", "sheet", "csf_version", "framework", "id_column")
_NOT_FOR_PLANNING = {"run", "file", "out", "json", *_READING_FLAGS, *_OUTPUTS}


def _weight(text: str) -> tuple[str, float]:
    name, _, share = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not NAME=SHARE, such as Akira=0.3")
    weight = common.number(0, 1e9)(share.removesuffix("%"))
    return name, weight / 100 if "%" in share else weight


def _plan_or_work(text: str) -> Path | str:
    """Return a path if there is such a file. `jaxsim.plan` tries any other text as a work item."""
    return Path(text) if os.path.exists(text) else text


def add_planning_flags(parser: argparse.ArgumentParser) -> tuple[Any, Any]:
    """Add the flags that a plan and a fleet share. Return the groups on what is run and planned."""
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    group = parser.add_argument_group("adversaries")
    group.add_argument("--sector", metavar="S", help="such as education, hospital or bank")
    group.add_argument("--country", metavar="C", help="a name or an ISO code")
    group.add_argument(
        "--adversary", dest="adversaries", **many, metavar="NAME", help="or alias or ID"
    )
    group.add_argument("--layer", dest="layers", **many, metavar="FILE", help="a Navigator layer")
    group.add_argument(
        "--profile", dest="profiles", **many, metavar="FILE", help="from `jaxsim intel`"
    )
    group.add_argument(
        "--top", type=whole(1, MAX_ADVERSARIES), metavar="N", help="fill up to N (10)"
    )
    group.add_argument("--without", **many, metavar="NAME", help="adversaries to leave out")
    group.add_argument(
        "--weight",
        dest="weights",
        type=_weight,
        **many,
        metavar="NAME=SHARE",
        help="as in Akira=30%%",
    )
    group.add_argument("--adversary-budget", type=common.adversary_budget, metavar="B|spread")
    group = estate = parser.add_argument_group("what you run")
    group.add_argument(
        "--platforms", **many, metavar="NAME", help="such as Macs, AWS or Okta (all)"
    )
    group.add_argument(
        "--plant-loss",
        type=common.number(0, MAX_PLANT_LOSS),
        metavar="X",
        help="how many incidents in the office one in the plant costs (5)",
    )
    group = parser.add_argument_group("the plan")
    group.add_argument(
        "--controls", type=Path, metavar="FILE", help="what is deployed, and your costs"
    )
    group.add_argument(
        "--include", **many, metavar="ID", help="work that the plan must hold, in any cycle"
    )
    group.add_argument("--in-place", **many, metavar="ID", help="mitigations that you have already")
    group.add_argument("--exclude", **many, metavar="ID", help="mitigations not to consider")
    group.add_argument(
        "--cycle-months",
        type=whole(1, MAX_CYCLE_MONTHS),
        metavar="M",
        help="the length of a cycle (12)",
    )
    group.add_argument(
        "--running-costs",
        choices=("inside", "separate"),
        help="whether the budget covers yearly costs too (inside)",
    )
    group.add_argument(
        "--max-items", type=whole(1, MAX_ITEMS), metavar="N", help="that are finished in a cycle"
    )
    group.add_argument(
        "--quoted-only",
        action=argparse.BooleanOptionalAction,
        help="plan with no estimated costs, and name the quotes most worth getting",
    )
    add_rules_version_flag(group)
    common.add_node_limit_flag(parser)
    add_world_flags(parser)
    return estate, group


def add_commands(commands: Any) -> None:
    """Add `plan`. A flag that is left out must be None, or it would replace a saved value."""
    parser = commands.add_parser("plan", help="say which mitigations to do next")
    add_assessment_flags(parser)
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    estate, group = add_planning_flags(parser)
    estate.add_argument(
        "--plant-assessment", type=Path, metavar="FILE", help="the plant's own tiers"
    )
    group.add_argument(
        "--budget",
        type=budget_amount,
        metavar="B",
        help="for each cycle (100), in the unit of your costs if you give any",
    )
    group.add_argument("--cycles", type=whole(1, MAX_CYCLES), metavar="N", help="make a roadmap")
    group.add_argument(
        "--full",
        action=argparse.BooleanOptionalAction,
        help="add five analyses of how firm the plan is",
    )
    group.add_argument("--method", choices=("best", "pipeline", "exact"))
    group.add_argument(
        "--checkpoint", type=Path, metavar="DIR", help="another DQN for the pipeline"
    )
    group.add_argument(
        "--keep", type=_plan_or_work, **many, metavar="PLAN|ID", help="hold its unfinished work"
    )
    group = parser.add_argument_group("money")
    group.add_argument("--years", type=whole(1, MAX_YEARS), metavar="N", help="to pay off in (3)")
    group.add_argument("--revenue", metavar="AMOUNT", help="yearly, in US dollars, as in 50m")
    incidents = common.number(0, MAX_INCIDENTS)
    group.add_argument(
        "--incidents-per-year", type=incidents, metavar="X", help="your incidents in a year"
    )
    group.add_argument("--typical-loss", metavar="AMOUNT", help="the median of one of those")
    group.add_argument("--bad-loss", metavar="AMOUNT", help="what one in twenty exceeds")
    group = parser.add_argument_group("output")
    for name, (_, what) in _OUTPUTS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=Path, metavar="FILE", help=what)
    common.add_json_flag(group)
    group.add_argument("--organisation", metavar="NAME", help="whose plan it is, for the headings")
    group.add_argument("--date", metavar="YYYY-MM-DD", help="that the plan bears (none)")
    group.add_argument("--out", type=Path, metavar="DIR", help="write all of these there")
    group.add_argument("--attack", type=Path, metavar="BUNDLE", help="quote its procedure examples")
    parser.set_defaults(run=_plan, node_limit=None)


def _saved_inputs(args: argparse.Namespace) -> "Inputs | None":
    """Return the saved inputs that the file holds, or None if it is an assessment."""
    from jaxsim.planning.inputs import saved_inputs_in

    saved = saved_inputs_in(args.file)
    if saved and any(getattr(args, name) for name in _READING_FLAGS):
        raise InputError(f"{args.file} holds tiers that were read already. Drop the reading flags.")
    return saved


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords for `jaxsim.plan` whose flags were given."""
    options = {
        name: value
        for name, value in vars(args).items()
        if value is not None and name not in _NOT_FOR_PLANNING
    }
    if args.weights:
        options["weights"] = dict(args.weights)
        if len(options["weights"]) < len(args.weights):
            raise InputError("--weight: an adversary has two. Keep one.")
    return options


def _output_files(args: argparse.Namespace, domain: str | None) -> dict[str, Path]:
    """Return the files to write besides the JSON, by the name of their writer."""
    files = {}
    for name, (file_name, _) in _OUTPUTS.items():
        if path := getattr(args, name) or (args.out and args.out / file_name):
            files[name] = path
    if domain == BOTH and (layer := files.get("navigator")):  # a layer holds only one domain
        files["ics_navigator"] = layer.with_stem(f"{layer.stem}-ics")
    return files


def _input_files(args: argparse.Namespace) -> list[Path | str | None]:
    files = [args.file, args.attack, args.controls, args.plant_assessment]
    for paths in (args.layers, args.profiles, args.ratings, args.flows, args.items, args.keep):
        files += paths or ()
    return files


@contextlib.contextmanager
def _showing_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a `progress` for `jaxsim.plan`. It also sets JAX up, once the input is known good."""
    from jaxsim.api import PLANNING

    log = console()
    reported: set[tuple[str, int]] = set()
    with progress_bar() as bar:
        task = bar.add_task("planning", total=None, note="")

        def progress(phase: str, done: int, total: int) -> None:
            if phase == PLANNING:
                common.start_jax(cpu_devices=1, preallocate=False)
                return
            note = "planning the cycles together" if phase == "cycles" else f"varying the {phase}"
            bar.update(task, completed=done, total=total, note=note)
            milestone = (phase, _LINES_PER_PHASE * done // total)
            if milestone not in reported and not log.is_terminal:
                say(log, f"{note} ({done / total:.0%})")
                reported.add(milestone)

        yield progress
        bar.update(task, visible=False)


def _plan(args: argparse.Namespace) -> None:
    options = given_options(args)
    saved = _saved_inputs(args)
    json_file = args.json or (args.out and str(args.out / "plan.json"))
    common.check_outputs(
        [*_output_files(args, args.domain).values(), json_file], _input_files(args)
    )
    assessment = args.file if saved else assessment_for(args)
    from jaxsim import api
    from jaxsim.report.exports import WRITERS
    from jaxsim.report.terminal import show

    with _showing_progress() as progress:
        plan = api.plan(assessment, progress=progress, **options)
    check_currency("--budget", args.budget, plan.currency)
    # Saved inputs or a plant may have settled on both domains, which adds a file.
    files = _output_files(args, plan.basis.domain)
    common.check_outputs([*files.values(), json_file], _input_files(args))
    contents = {path: WRITERS[name](plan) for name, path in files.items()}
    common.write_json(json_file, json_file and plan.as_json(), beside=contents)

    out = console(args)
    show(out, plan)
    rules = rules_of(version=plan.rules_version)
    if saved and args.rules_version is None and rules.outdated:
        common.warn(
            f"{args.file} names version {rules.version} of the rules, so it is planned under "
            f"that. To move on to today's, add --rules-version {rules.newest.version}."
        )
    for warning in plan.warnings:
        common.warn(warning)
    written = [str(path) for path in (*files.values(), json_file) if path not in (None, "-")]
    say(out, f"Wrote {', '.join(written)}" if written else "Add --html FILE for the full report.")
