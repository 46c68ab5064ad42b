"""Measure the simulator's speed beside plain Python, NumPy and Numba."""

import argparse
from collections.abc import Sequence

from jaxsim.cli.common import Parser, add_json_flag, console, run_command, say, table, write_json


def parser() -> Parser:
    p = Parser(prog="python -m benchmarks.throughput", description=__doc__)
    p.add_argument("--quick", action="store_true", help="fewer rounds")
    add_json_flag(p)
    return p


def command(args: argparse.Namespace) -> int:
    from jaxsim import devices

    devices.configure()
    from benchmarks import simulator, timing
    from jaxsim.model.build import build_model

    rounds = 5 if args.quick else 15
    contest = simulator.Contest(simulator.Workload(build_model()))
    with timing.uncached():
        row = contest.at(262_144, rounds)
        paper = simulator.paper_rules(build_model(rules="paper"), 8192, 3)
    rates, out = row["episodes_per_second"], console(args)
    rows = [[n, f"{r:,.0f}", f"{rates['jax'] / r:.1f}"] for n, r in rates.items() if r]
    out.print(table(["contender", "episodes/s", "JAX is this many times as fast"], rows))
    say(out, f"Compiling took {row['compile_seconds']['jax']:.1f} s.")
    say(out, f"The paper's rules and reward: {paper['episodes_per_second']:,.0f} episodes/s.")
    write_json(args.json, {**row, "paper_rules": paper, "hardware": timing.hardware()})
    return 1 if simulator.disagreeing([row]) else 0


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
