"""Train and evaluate the paper's variants. A study that was interrupted goes on where it was."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

from eval import flags
from eval.ablations.settings import stored_rules_version
from eval.ablations.variants import ITERATIONS, SEEDS, Variant, variants
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, progress_bar, say, table, whole
from jaxsim.commands.world_flags import add_rules_flag, model_for
from jaxsim.errors import InputError, listed, quoted
from jaxsim.rules import rules_of
from train import folder


def parser() -> Parser:
    p = Parser(prog="python -m eval.ablations", description=__doc__)
    p.add_argument("--out", type=Path, metavar="DIR", help="by default runs/ablations-RULES")
    p.add_argument(
        "--seeds", type=whole(1, 100), default=SEEDS, metavar="N", help="for each variant"
    )
    p.add_argument("--iterations", type=whole(1, 2**24), default=ITERATIONS, metavar="N")
    p.add_argument("--variants", nargs="+", metavar="NAME", help="only these")
    add_rules_flag(p)
    flags.add_episode_flags(p, most=1_000_000)
    return p


def _chosen(every: list[Variant], names: Sequence[str] | None) -> list[Variant]:
    known = [variant.name for variant in every]
    if unknown := [name for name in names or () if name not in known]:
        raise InputError(f"--variants: no variant {quoted(unknown[0])}. Use {listed(known, 20)}.")
    return [variant for variant in every if variant.name in (names or known)]


def command(args: argparse.Namespace) -> None:
    rules = args.rules or "default"
    out = args.out or folder.RUNS / f"ablations-{rules}"
    args.rules_version = rules_of(rules, args.rules_version or stored_rules_version(out)).version
    world = {"rules": rules, "rules_version": args.rules_version}
    world |= {"data": args.data, "domain": args.domain}
    world |= {name: tuple(getattr(args, name) or ()) for name in ("ratings", "flows", "objectives")}
    chosen = _chosen(variants(args.iterations, **world), args.variants)
    common.start_jax()
    from eval.ablations import results
    from eval.ablations.study import Study

    model, log = model_for(args), console()
    counts = {variant.config.adversaries[0] for variant in chosen}
    if max(counts) > len(model.adversaries):
        chosen = [v for v in chosen if v.config.adversaries[0] <= len(model.adversaries)]
        counts.remove(max(counts))
        common.warn(f"this data has {len(model.adversaries)} groups, too few for some variants.")
    if not chosen:
        raise InputError("no variant is left to train. Choose others with --variants.")
    sizes = {name: getattr(args, name) for name in ("episodes", "seed", "seeds", "iterations")}
    with folder.held(out):
        study = Study(out, model, {**world, **sizes})
        episodes = {count: study.episodes(count) for count in sorted(counts)}
        runs, total = study.unfinished(chosen), len(chosen) * args.seeds
        common.announce_devices()
        say(log, f"{total - len(runs)} of {total} runs are done already in {out}")
        with progress_bar() as bar:
            task = bar.add_task("training", total=len(runs), note="")

            def done(name: str) -> None:
                bar.update(task, advance=1, note=name)
                if not log.is_terminal:
                    say(log, f"trained {name}")

            study.train(runs, done)
        agents = {variant.name: study.agents(variant) for variant in chosen}
        started = time.perf_counter()
        rows = results.evaluate(model, chosen, agents, episodes)
        summary = {
            "rules": model.rules.name,
            "rules_version": model.rules.version,
            **sizes,
            "training_episodes": args.iterations * chosen[0].config.num_envs,
            "episode_sets": {str(count): own.digest for count, own in episodes.items()},
            "evaluation_seconds": time.perf_counter() - started,
            "variants": rows,
        }
        results.write_tables(out, summary)
        results.draw(study, chosen)
    console(args).print(table(results.HEADER, [results.cells(row) for row in rows]))
    say(
        console(args),
        f"Mean ± standard deviation of {args.seeds} seeds, each trained for {args.iterations:,} "
        f"iterations ({summary['training_episodes']:,} episodes).",
        f"Evaluating took {summary['evaluation_seconds']:.1f} s. The results are in {out}",
    )
    common.write_json(args.json, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)
