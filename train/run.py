"""Train a defender, then compare it with the paper's oracle."""

import argparse
import contextlib
import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.commands.common import (
    announce_devices,
    console,
    progress_bar,
    run_command,
    say,
    warn,
    write_json,
)
from jaxsim.commands.hosts import join_hosts, wants_hosts
from jaxsim.commands.world_flags import model_for
from jaxsim.errors import InputError
from jaxsim.rules import rules_of
from train import flags, folder, tensorboard
from train.config import Config, resolve
from train.signals import deferred_stop

if TYPE_CHECKING:
    from train.loop import Run

LOG_EVERY = 10  # seconds between lines, where there is no terminal for a bar


def _resumed(out: Path, chosen: dict[str, Any]) -> Config:
    saved = folder.read_config(out)
    if "rules_version" in chosen:
        chosen = chosen | {"rules_version": rules_of(saved.rules, chosen["rules_version"]).version}
    for name, value in chosen.items():
        if name != "iterations" and value != getattr(saved, name):
            raise InputError(
                f"--resume: the run in {out} has {name} {getattr(saved, name)}, not {value}. "
                "Drop that flag, or start a new run."
            )
    return dataclasses.replace(saved, **chosen)


def _train(run: "Run", every: float, signals: list[int], log: tensorboard.Log) -> int:
    """Returns the signal that ended it early, or 0."""
    from jaxsim.devices import highest

    total, out, logged, saved = run.config.iterations, console(), -float("inf"), time.monotonic()
    with progress_bar() as bar:
        task = bar.add_task("training", total=total, completed=run.iteration, note="")
        while run.iteration < total:
            stop, due = highest(max(signals, default=0), int(time.monotonic() >= saved + every))
            if stop:
                return stop
            if due and run.iteration:
                run.save()
                saved = time.monotonic()
            log(rows := run.advance())
            rate = max(rows[0]["episodes_per_second"], 1)
            note = f"{rate:,} episodes/s, win {rows[0]['win_rate']:.1%}"
            note += f", loss {rows[0]['sampled_loss']:.3f}"
            bar.update(task, completed=run.iteration, note=note)
            if not out.is_terminal and run.writes and time.monotonic() > logged + LOG_EVERY:
                left = (total - run.iteration) * run.config.num_envs * run.config.seeds / rate
                say(out, f"iteration {run.iteration}/{total}: {note}, {left:.0f} s left")
                logged = time.monotonic()
    return 0


def _train_and_save(run: "Run", args: argparse.Namespace) -> int:
    """The exit status. However training ends, the last good state is saved."""
    board = run.out if args.tensorboard and run.writes else None
    with deferred_stop() as signals, tensorboard.event_log(board, run.iteration) as log:
        try:
            stop = _train(run, args.checkpoint_every, signals, log)
            status, why = stop and 128 + stop, f"stopped. Go on with --resume --out {run.out}"
        except FloatingPointError as error:
            status, why = 1, f"error: {error}. Start a new run with a lower --learning-rate"
        run.save()
    run.draw()
    if status and run.writes:
        say(console(), f"{why}. Iteration {run.iteration} is saved in {run.out}.")
    return status


def _compare(run: "Run", args: argparse.Namespace) -> None:
    from jaxsim.evaluation.summary import show
    from train.loop import closing_summary

    summary = closing_summary(run.config, run.trainer.model, run.agents, args.episodes)
    if run.writes:
        show(console(args), summary)
        for warning in summary["warnings"]:
            warn(warning)
        say(console(args), f"The run is in {run.out}")
        write_json(args.json, {"out": str(run.out), **summary})


def command(args: argparse.Namespace) -> int:
    chosen, out = flags.chosen_settings(args), args.out
    if args.sweep:
        from train.sweep import sweep

        return sweep(args, chosen)
    if wants_hosts(args) and not out:
        raise InputError("several hosts need --out, a folder that all of them can reach.")
    if args.resume:
        out = out or folder.latest_run()
    config = _resumed(out, chosen) if args.resume else resolve(**chosen)
    if out and not args.resume and not folder.is_unused(out):
        raise InputError(f"{out} is not empty. Add --resume to go on, or choose another --out.")
    if args.tensorboard:
        tensorboard.check_installed()

    writes = join_hosts(args)
    from train.curve import Validation
    from train.loop import Run
    from train.memory import check_memory
    from train.trainer import Trainer

    trainer = Trainer(config, model_for(config))
    with progress_bar() as bar:
        task = bar.add_task("compiling", total=None, note="")
        validation = check_memory(trainer, meanwhile=Validation)
        bar.remove_task(task)
    out = out or folder.new_folder("train")
    with folder.held(out) if writes else contextlib.nullcontext():
        if writes and not args.resume and not folder.is_unused(out):
            raise InputError(f"{out} was taken by another run meanwhile. Choose another --out.")
        run = Run(trainer, validation, out, warn)
        if writes:
            folder.write_config(out, config)
            announce_devices(list(trainer.mesh.devices.flat))
        status = _train_and_save(run, args)
    if not status:
        _compare(run, args)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(flags.parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
