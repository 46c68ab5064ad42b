"""`jaxsim fleet`."""

import argparse
import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxsim.cli.amounts import budget_amount, check_currency
from jaxsim.cli.assess import add_reading_flags
from jaxsim.cli.plan import add_planning_flags, given_options
from jaxsim.commands import common
from jaxsim.commands.common import console, progress_bar, say
from jaxsim.errors import InputError

_READING_FLAGS = ("scale", "column", "sheet", "csf_version", "framework", "id_column")
_LINES_PER_PHASE = 4  # of progress, where there is no terminal for a bar
_LEAST_STEPS = 20  # in a phase that gets such lines


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("fleet", help="split one budget among many organisations")
    parser.add_argument(
        "assessments",
        type=Path,
        nargs="+",
        metavar="FILE_OR_FOLDER",
        help="assessments, or one sheet with a column for the organisation",
    )
    group = parser.add_argument_group("the split")
    group.add_argument(
        "--budget",
        type=budget_amount,
        required=True,
        metavar="TOTAL",
        help="for all together, in the unit of your costs if you give any",
    )
    group.add_argument("--least", type=budget_amount, metavar="AMOUNT", help="that each gets (0)")
    group.add_argument(
        "--sizes", type=Path, metavar="FILE", help="a sheet of names, sizes and perhaps sectors"
    )
    add_reading_flags(parser)
    _, group = add_planning_flags(parser)
    group.add_argument("--method", choices=("best", "exact"), help="exact never uses the agent")
    group = parser.add_argument_group("output")
    group.add_argument("--html", type=Path, metavar="FILE", help="one page with charts")
    group.add_argument("--xlsx", type=Path, metavar="FILE", help="a workbook")
    common.add_json_flag(group)
    group.add_argument("--out", type=Path, metavar="DIR", help="write all of these there")
    parser.set_defaults(run=_fleet, node_limit=None)


@contextlib.contextmanager
def _showing_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a `progress` for `jaxsim.fleet`. It also sets JAX up, once the input is known good."""
    from jaxsim.api import PLANNING
    from jaxsim.fleets.interface import READING

    log = console()
    reported: set[tuple[str, int]] = set()
    with progress_bar() as bar:
        task = bar.add_task("fleet", total=None, note="")

        def progress(phase: str, done: int, total: int) -> None:
            if phase == PLANNING:
                common.start_jax(cpu_devices=1, preallocate=False)
                return
            bar.update(task, completed=done, total=total, note=phase)
            milestone = (phase, _LINES_PER_PHASE * done // total)
            # Bad input gets one line, so nothing is printed before all of it is checked.
            is_due = phase != READING and milestone not in reported
            if is_due and not log.is_terminal and (total >= _LEAST_STEPS or not done):
                say(log, f"{phase} ({done / total:.0%})")
                reported.add(milestone)

        yield progress
        bar.update(task, visible=False)


def _assessments_among(outputs: Sequence[Path], sources: Sequence[Path]) -> Iterator[Path]:
    """Yield the outputs that would replace an assessment in a folder that is read."""
    from jaxsim.api import read_assessment
    from jaxsim.sheets.tables.types import Question

    folders = {os.path.realpath(source) for source in sources}
    for path in outputs:
        if path.is_file() and os.path.realpath(path.parent) in folders:
            try:
                read_assessment(path)
            except InputError as error:
                if not isinstance(error, Question):
                    continue
            yield path


def _fleet(args: argparse.Namespace) -> None:
    from jaxsim import fleets
    from jaxsim.fleets.interface import files_among
    from jaxsim.fleets.report.terminal import show

    options = given_options(args) | {name: getattr(args, name) for name in _READING_FLAGS}
    writers: dict[str, Callable[[fleets.Fleet], str | bytes]]
    writers = {"html": fleets.to_html, "xlsx": fleets.to_xlsx}
    paths = {x: getattr(args, x) or (args.out and args.out / f"fleet.{x}") for x in writers}
    json_file = args.json or (args.out and str(args.out / "fleet.json"))
    outputs = [Path(path) for path in (*paths.values(), json_file) if path not in (None, "-")]
    inputs = [*files_among(options), *_assessments_among(outputs, args.assessments)]
    common.check_outputs(outputs, inputs)

    with _showing_progress() as progress:
        ignored = [*outputs, *filter(None, [args.out])]
        fleet = fleets.fleet(mapping=args.map, ignore=ignored, progress=progress, **options)
    check_currency("--budget", args.budget, fleet.funds.currency)
    check_currency("--least", args.least, fleet.funds.currency)
    contents = {path: writers[name](fleet) for name, path in paths.items() if path}
    common.write_json(json_file, json_file and fleet.as_json(), beside=contents)

    out = console(args)
    show(out, fleet)
    for warning in fleet.warnings:
        common.warn(warning)
    written = ", ".join(map(str, outputs))
    say(out, f"Wrote {written}" if written else "Add --out DIR for a page, a workbook and JSON.")
