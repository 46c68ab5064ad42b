"""Train a defender, then compare it with the paper's oracle."""

import argparse
import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.cli.common import console, progress_bar, run_command, say, warn, write_json
from jaxsim.cli.world_flags import model_for
from jaxsim.errors import InputError
from train import flags, folder
from train.config import Config, resolve

if TYPE_CHECKING:
    from train.loop import Run

LOG_EVERY = 10  # seconds between lines, where there is no terminal for a bar


def _resumed(out: Path, chosen: dict[str, Any]) -> Config:
    saved = folder.read_config(out)
    for name, value in chosen.items():
        if name != "iterations" and value != getattr(saved, name):
            raise InputError(
                f"--resume: the run in {out} has {name} {getattr(saved, name)}, not {value}. "
                "Drop that flag, or start a new run."
            )
    return dataclasses.replace(saved, **chosen)


def _train(run: "Run") -> None:
    total, out, logged = run.config.iterations, console(), -float("inf")
    with progress_bar() as bar:
        task = bar.add_task("training", total=total, completed=run.iteration, note="compiling")
        while run.iteration < total:
            row = run.advance()[0]
            rate = max(row["episodes_per_second"], 1)
            note = f"{rate:,} episodes/s, win {row['win_rate']:.1%}"
            bar.update(task, completed=run.iteration, note=note)
            if not out.is_terminal and run.writes and time.monotonic() > logged + LOG_EVERY:
                left = (total - run.iteration) * run.config.num_envs * run.config.seeds / rate
                say(out, f"iteration {run.iteration}/{total}: {note}, {left:.0f} s left")
                logged = time.monotonic()


def _compare(run: "Run", args: argparse.Namespace) -> None:
    from eval.blocks import Setting
    from eval.compare import compare
    from eval.policies import standard_policies
    from eval.summary import show

    config, model = run.config, run.trainer.model
    setting = Setting.near(model, config.budget, config.adversaries, config.adversary_budget)
    policies = standard_policies(model, setting, run.agents[0])
    summary = compare(model, setting, policies, args.episodes, config.seed)
    if run.writes:
        show(console(args), summary)
        say(console(args), f"The run is in {run.out}")
        write_json(args.json, {"out": str(run.out), **summary})


def command(args: argparse.Namespace) -> int:
    chosen, out = flags.chosen_settings(args), args.out
    if args.resume:
        out = out or folder.latest_run()
    config = _resumed(out, chosen) if args.resume else resolve(**chosen)
    if out and not args.resume and not folder.is_unused(out):
        raise InputError(f"{out} is not empty. Add --resume to go on, or choose another --out.")

    from jaxsim import devices

    devices.configure()
    from train.loop import Run
    from train.trainer import Trainer

    trainer = Trainer(config, model_for(config))
    out = out or folder.new_folder("train")
    with folder.held(out):
        folder.write_config(out, config)
        run = Run(trainer, out, warn)
        _train(run)
        run.save()
        run.draw()
    _compare(run, args)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(flags.parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
