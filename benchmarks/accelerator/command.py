"""Compile training for an H100, with no GPU. Time that, and count host waits and launches."""

import argparse
from collections.abc import Sequence
from typing import Any

from benchmarks.accelerator import target
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole

NOTE = (
    "These are counts from the compiled program. No GPU was run, and they are no speed. "
    "With a card, compiling also tries kernels out, which takes longer."
)


def parser() -> Parser:
    p = Parser(prog="python -m benchmarks.accelerator", description=__doc__)
    p.add_argument("--num-envs", type=whole(1, 2**18), default=4096, metavar="N")
    p.add_argument("--all", action="store_true", help="also the other programs")
    common.add_json_flag(p)
    return p


def command(args: argparse.Namespace) -> None:
    target.keep_off_real_devices()
    import jax

    gpu = target.compile_only_device()
    from benchmarks.accelerator import programs
    from jaxsim.model.build import build_model
    from train.config import resolve

    model = build_model()
    due = {"a training iteration": programs.training(resolve(num_envs=args.num_envs), model)}
    if args.all:
        paper = programs.training(resolve(rules="paper"), build_model(rules="paper"))
        due["the same under the paper's rules"] = paper
        due |= {f"evaluation: {name}": p for name, p in programs.evaluation(model).items()}
        due["a step of Mitigation-v2"] = programs.environment(model, args.num_envs)
        due |= {f"the study: {name}": own for name, own in programs.study(model).items()}
    found: dict[str, dict[str, Any]] = {}
    for name, program in due.items():
        say(console(), f"compiling {name}")
        found[name] = programs.counted(program, gpu)

    out = console(args)
    columns = "host_waits", "launches", "peak_device_megabytes", "compile_seconds"
    say(out, f"Compiled for an {target.NAME}, training with {args.num_envs:,} environments")
    rows = [[name, *(f"{row[c]:,.0f}" for c in columns)] for name, row in found.items()]
    out.print(
        table(["program", "host waits", "kernel launches", "device MB", "compiling, s"], rows)
    )
    say(out, NOTE)
    first = next(iter(found.values()))
    result = {
        "host_waits_per_iteration": first["host_waits"],
        "launches_per_iteration": first["launches"],
        "peak_device_megabytes": first["peak_device_megabytes"],
        "compile_seconds": first["compile_seconds"],
        "num_envs": args.num_envs,
        "rules_version": model.rules.version,
        "target": target.NAME,
        "jax": jax.__version__,
        "programs": found,
        "note": NOTE,
    }
    common.write_json(args.json, result)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)
