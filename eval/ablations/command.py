"""Train and evaluate the paper's variants. A study that was interrupted goes on where it was."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eval import flags
from eval.ablations.settings import stored_rules_version
from eval.ablations.variants import ITERATIONS, SEEDS, Variant, variants, varied
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole
from jaxsim.commands.world_flags import add_rules_flag, model_for, rule_changes_in
from jaxsim.errors import InputError, listed, quoted
from jaxsim.rule_changes import changed
from jaxsim.rules import rules_of
from train import folder

if TYPE_CHECKING:
    from jaxsim.model.build import Model


def parser() -> Parser:
    p = Parser(prog="python -m eval.ablations", description=__doc__)
    p.add_argument("--out", type=Path, metavar="DIR", help="by default runs/ablations-RULES")
    p.add_argument(
        "--seeds", type=whole(1, 100), default=SEEDS, metavar="N", help="for each variant"
    )
    p.add_argument("--iterations", type=whole(1, 2**24), default=ITERATIONS, metavar="N")
    p.add_argument("--variants", nargs="+", metavar="NAME", help="only these")
    p.add_argument(
        "--vary",
        metavar="NAME=V1,V2",
        help="study a constant or switch of the rules, or a setting of training, in their place",
    )
    p.add_argument(
        "--evaluate",
        choices=("base", "own"),
        default="own",
        help="play each agent in the base's world, or in the one that it trained in (own)",
    )
    add_rules_flag(p)
    flags.add_episode_flags(p, most=1_000_000)
    return p


def _chosen(every: list[Variant], names: Sequence[str] | None) -> list[Variant]:
    known = [variant.name for variant in every]
    if unknown := [name for name in names or () if name not in known]:
        raise InputError(f"--variants: no variant {quoted(unknown[0])}. Use {listed(known, 20)}.")
    return [variant for variant in every if variant.name in (names or known)]


def _world(args: argparse.Namespace, out: Path) -> dict[str, Any]:
    """Return the settings that say which rules and data the study has."""
    rules = rules_of(args.rules or "default", args.rules_version or stored_rules_version(out))
    lists = ("ratings", "flows", "objectives", "items", "more_work")
    return {
        "rules": rules.name,
        "rules_version": rules.version,
        "rule_changes": changed(rules, rule_changes_in(args)).changes,
        "data": args.data,
        "domain": args.domain,
        **{name: tuple(getattr(args, name) or ()) for name in lists},
    }


def _playable(chosen: list[Variant], model: "Model", base: Variant | None) -> list[Variant]:
    """Return the variants that this data has enough groups for. `base` is where all must play."""
    groups = len(model.adversaries)
    playable = [variant for variant in chosen if variant.config.adversaries[0] <= groups]
    if len(playable) < len(chosen):
        common.warn(f"this data has {groups} groups, too few for some variants.")
    if not playable:
        raise InputError("no variant is left to train. Choose others with --variants.")
    fewest = min(variant.config.adversaries for variant in playable)
    if base and model.rules.network == "paper" and fewest < base.config.adversaries:
        raise InputError(
            "the paper's agent cannot face more adversaries than it trained on. Use --evaluate own."
        )
    return playable


def _show(args: argparse.Namespace, summary: dict[str, Any], out: Path) -> None:
    from eval.ablations import display

    rows, screen = summary["variants"], console(args)
    screen.print(table(display.HEADER, [display.cells(row) for row in rows]))
    if differences := display.difference_cells(rows):
        say(screen, "Differences from the base, with 95% intervals over episodes and seeds")
        screen.print(table(display.DIFFERENCE_HEADER, differences))
    say(
        screen,
        f"Mean ± standard deviation of {args.seeds} seeds, each trained for {args.iterations:,} "
        f"iterations ({summary['training_episodes']:,} episodes).",
        f"Evaluating took {summary['evaluation_seconds']:.1f} s. The results are in {out}",
    )


def command(args: argparse.Namespace) -> None:
    out = args.out or folder.RUNS / f"ablations-{args.rules or 'default'}"
    world = _world(args, out)
    args.rules_version = world["rules_version"]
    shared = world | {"seed": args.seed, "seeds": args.seeds}
    if args.vary is None:
        every = variants(args.iterations, **shared)
    else:
        every = varied(args.vary, args.iterations, **shared)
    base, chosen, in_base = every[0], _chosen(every, args.variants), args.evaluate == "base"
    common.start_jax()
    from eval.ablations import display, results
    from eval.ablations.progress import training_progress
    from eval.ablations.study import Study

    model = model_for(args)
    chosen = _playable(chosen, model, base if in_base else None)
    sizes = {name: getattr(args, name) for name in ("episodes", "seed", "seeds", "iterations")}
    with folder.held(out):
        study = Study(out, model, world | sizes)
        counts = sorted({v.config.adversaries[0] for v in ([base] if in_base else chosen)})
        digests = {str(count): study.episodes(count).digest for count in counts}
        common.announce_devices()
        with training_progress([(study, chosen)], out) as trained:
            study.train(study.unfinished(chosen), trained)
        started = time.perf_counter()
        rows = results.evaluate(study, chosen, base, in_base)
        summary = {
            "rules": model.rules.name,
            "rules_version": model.rules.version,
            "rule_changes": dict(model.rules.changes),
            "vary": args.vary,
            "evaluate": args.evaluate,
            **sizes,
            "training_episodes": args.iterations * chosen[0].config.num_envs,
            "episode_sets": digests,
            "evaluation_seconds": time.perf_counter() - started,
            "variants": rows,
        }
        display.write_tables(out, summary)
        panels = {args.vary.partition("=")[0]: chosen} if args.vary else display.panels_of(chosen)
        display.draw_curves(study, panels)
    _show(args, summary, out)
    common.write_json(args.json, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)
