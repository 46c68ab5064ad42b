"""Measure the simulator beside plain Python, NumPy and Numba, and the work that is built on it."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from benchmarks import display
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, whole
from jaxsim.commands.world_flags import add_rules_version_flag
from jaxsim.errors import InputError
from jaxsim.output import json_text, write_file
from train import folder

SIZES = tuple(4**n for n in range(10))
QUICK_SIZES = (1, 131_072)
PAPER_EPISODES = 8192


def parser() -> Parser:
    p = Parser(prog="python -m benchmarks.throughput", description=__doc__)
    p.add_argument("--quick", action="store_true", help="the simulator alone, at two sizes")
    p.add_argument("--num-envs", type=whole(1, 2**22), nargs="+", metavar="N", help="other sizes")
    p.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder in runs/")
    add_rules_version_flag(p)
    common.add_json_flag(p)
    return p


def measure(
    sizes: Sequence[int], quick: bool, begin: Callable[[str], None], version: int | None = None
) -> dict[str, Any]:
    """The top-level figures are those of the largest size."""
    from benchmarks import simulator, timing
    from jaxsim.model.build import build_model

    model = build_model(rules_version=version)
    if not model.rules.features.standing:
        raise InputError(f"the baselines do not play the {model.rules.title}. Use a later version.")
    rounds, workload = 5 if quick else 15, simulator.Workload(model)
    contest, sweep, others, training = simulator.Contest(workload), [], {}, None
    with timing.uncached():
        for size in sizes:
            begin(f"{size:,} environments")
            sweep.append(contest.at(size, rounds))
        begin("the paper's rules")
        paper = simulator.paper_rules(build_model(rules="paper"), PAPER_EPISODES, rounds)
        if not quick:
            from benchmarks import workloads

            begin("planning")
            others = workloads.kernels(workload, rounds)
            others["optimum"] = workloads.optimum_search(workload)
            begin("training")
            training = workloads.training(rules_version=version)
    return {
        **sweep[-1],
        "rules_version": workload.model.rules.version,
        "disagreeing": simulator.disagreeing(sweep),
        "sweep": sweep,
        "paper_rules": paper,
        "workloads": others,
        "training": training,
        "peak_megabytes": timing.peak_memory(),
        "hardware": timing.hardware(),
    }


def command(args: argparse.Namespace) -> int:
    if args.out and not folder.is_unused(args.out):
        raise InputError(f"{args.out} is not empty. Choose another --out.")
    common.start_jax()
    common.announce_devices()
    sizes = sorted(set(args.num_envs or (QUICK_SIZES if args.quick else SIZES)))
    result = measure(
        sizes, args.quick, lambda stage: say(console(), f"timing {stage}"), args.rules_version
    )
    out = args.out or folder.new_folder("benchmark")
    write_file(out / "throughput.json", json_text(result))
    display.draw(result, out / "throughput.png")
    display.show(console(args), result)
    say(console(args), f"The figures and the plot are in {out}")
    common.write_json(args.json, result)
    return 1 if result["disagreeing"] else 0


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
