"""Train and evaluate all that the paper reports, and write one page with its figures and ours.

A run that was interrupted goes on where it was.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eval.ablations.variants import ITERATIONS, SEEDS
from eval.paper import published
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole
from jaxsim.errors import InputError
from jaxsim.output import json_text
from train import folder

PAGE, RESULTS = "paper.html", "paper.json"


def parser() -> Parser:
    flags = Parser(prog="python -m eval.paper", description=__doc__)
    flags.add_argument("--out", type=Path, default=folder.RUNS / "paper", metavar="DIR")
    flags.add_argument(
        "--seeds", type=whole(1, 100), default=SEEDS, metavar="N", help="for each row of the table"
    )
    flags.add_argument(
        "--episodes", type=whole(1, 1_000_000), default=published.EPISODES, metavar="N"
    )
    flags.add_argument("--iterations", type=whole(1, 2**24), default=ITERATIONS, metavar="N")
    flags.add_argument("--seed", type=common.seed, default=0, metavar="S")
    flags.add_argument("--fit", action="store_true", help="only fit the scale of the costs again")
    common.add_json_flag(flags)
    return flags


def _fit(args: argparse.Namespace) -> None:
    from eval.paper.fitting import fitted_scales
    from eval.paper.studies import FITTED
    from jaxsim.model.build import build_model

    fits = fitted_scales(build_model(rules=FITTED))
    rows = [[f"{fit['target']:.1%}", fit["cost_scale"], f"{fit['win']:.2%}"] for fit in fits]
    console(args).print(table(["the paper's oracle wins", "cost_scale", "ours then wins"], rows))
    common.write_json(args.json, {"fits": fits})


def _show(args: argparse.Namespace, summary: dict[str, Any]) -> None:
    rows = [
        [
            row["name"] + (" (fitted)" if row["fitted"] else ""),
            *(f"{row[side]['win']:.1%}" for side in ("paper", "ours")),
            *(f"{row[side]['length']:.1f}" for side in ("paper", "ours")),
        ]
        for row in summary["rows"]
    ]
    header = ["variant", "the paper's win", "ours", "the paper's length", "ours"]
    console(args).print(table(header, rows))
    say(
        console(args),
        "These rules were chosen with the paper's table in view. They are one reading that gives "
        "it, which does not show that the authors' code works so.",
        f"The whole comparison is in {args.out / PAGE}",
    )


def command(args: argparse.Namespace) -> None:
    common.start_jax()
    if args.fit:
        return _fit(args)
    from eval.ablations.progress import training_progress
    from eval.paper.page import page_of
    from eval.paper.reproduction import learning_curves, reproduce
    from eval.paper.studies import FITTED, Sizes, experiments

    if not (folder.is_unused(args.out) or (args.out / FITTED).is_dir()):
        raise InputError(f"{args.out} holds something else. Choose another --out.")
    sizes = Sizes(
        seeds=args.seeds, iterations=args.iterations, episodes=args.episodes, seed=args.seed
    )
    with folder.held(args.out):
        common.announce_devices()
        planned = experiments(args.out, sizes)
        studies = [(experiment.study, experiment.variants) for experiment in planned.values()]
        with training_progress(studies, args.out) as trained:
            summary = reproduce(planned, sizes, trained)
        page = page_of(summary, learning_curves(planned[FITTED]))
        files = {args.out / PAGE: page, args.out / RESULTS: json_text(summary)}
        common.write_json(args.json, summary, beside=files)
    _show(args, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)
