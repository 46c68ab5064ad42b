"""Train a defender, then compare it with the paper's oracle."""

import argparse
import contextlib
import dataclasses
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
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
    """Return the config of the run in `out`. Only the number of iterations may be chosen anew."""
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


def _train(run: "Run", save_every: float, signals: list[int], log: tensorboard.Log) -> int:
    """Train to the last iteration, and return 0, or else the signal that ended it early."""
    from jaxsim.devices import max_over_hosts

    total, screen = run.config.iterations, console()
    last_line, last_save = -float("inf"), time.monotonic()
    with progress_bar() as bar:
        task = bar.add_task("training", total=total, completed=run.iteration, note="")
        while run.iteration < total:
            due_here = time.monotonic() >= last_save + save_every
            stop_signal, save_is_due = max_over_hosts(max(signals, default=0), int(due_here))
            if stop_signal:
                return stop_signal
            if save_is_due and run.iteration:
                run.save()
                last_save = time.monotonic()
            rows = run.advance()
            log(rows)
            rate = max(rows[0]["episodes_per_second"], 1)
            note = f"{rate:,} episodes/s, win {rows[0]['win_rate']:.1%}"
            note += f", loss {rows[0]['sampled_loss']:.3f}"
            bar.update(task, completed=run.iteration, note=note)
            if not screen.is_terminal and run.writes and time.monotonic() > last_line + LOG_EVERY:
                seconds = (total - run.iteration) * run.config.num_envs * run.config.seeds / rate
                say(screen, f"iteration {run.iteration}/{total}: {note}, {seconds:.0f} s left")
                last_line = time.monotonic()
    return 0


def _train_and_save(run: "Run", args: argparse.Namespace) -> int:
    """Train, and return the exit status. However training ends, the last good state is saved."""
    log_folder = run.out if args.tensorboard and run.writes else None
    with deferred_stop() as signals, tensorboard.event_log(log_folder, run.iteration) as log:
        try:
            stop_signal = _train(run, args.checkpoint_every, signals, log)
            status = 128 + stop_signal if stop_signal else 0  # as a shell reports a signal
            why = f"stopped. Go on with --resume --out {run.out}"
        except FloatingPointError as error:
            status = 1
            why = f"error: {error}. Start a new run with a lower --learning-rate"
        run.save()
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
    chosen = flags.chosen_settings(args)
    if args.sweep:
        from train.sweep import sweep

        return sweep(args, chosen)
    out = args.out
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
    with ThreadPoolExecutor(1) as pool:  # drawing needs one core, while the others compile
        drawn = pool.submit(run.draw)
        if not status:
            _compare(run, args)
        drawn.result()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(flags.parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
