"""Time a fleet of made-up organisations beside one warm plan, and say how good its split is."""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxsim
from jaxsim import shipped
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole
from jaxsim.limits import MAX_MONEY, MAX_ORGANISATIONS
from jaxsim.output import csv_text, write_file

SETTING = {"sector": "school", "country": "US"}
PLANS = 5  # of which the median time is taken


def write_fleet(folder: Path, count: int, seed: int = 0) -> list[Path]:
    """Write assessments whose tiers scatter around a level that differs for each organisation."""
    practices = [*jaxsim.read_assessment(shipped.EXAMPLES / "district-a.csv").tiers]
    rng, files = np.random.default_rng(seed), []
    for number in range(count):
        tiers = np.rint(rng.normal(rng.uniform(1.3, 3.2), 0.7, len(practices))).clip(1, 4)
        files.append(folder / f"district-{number:03}.csv")
        rows = zip(practices, tiers.astype(int).tolist(), strict=True)
        write_file(files[-1], csv_text(["practice", "tier"], rows))
    return files


def _seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _median(works: Sequence[Callable[[], Any]]) -> float:
    """Return the median time of the works, after a run of the first that warms the caches."""
    works[0]()
    return statistics.median(map(_seconds, works))


def measure(count: int, each: float, options: dict[str, Any]) -> dict[str, Any]:
    flags = [text for name, x in options.items() for text in (f"--{name.replace('_', '-')}", x)]

    def command(name: str, source: Path, budget: float) -> Callable[[], Any]:
        words = [sys.executable, "-m", "jaxsim", name, source, "--budget", budget, *flags]
        return lambda: subprocess.run([*map(str, words)], check=True, capture_output=True)

    def plan_call(file: Path) -> Callable[[], Any]:
        return lambda: jaxsim.plan(file, budget=each, **options)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = write_fleet(folder, count)[:PLANS]
        commands = {"plan": _median([command("plan", file, each) for file in files])}
        commands["fleet"] = _seconds(command("fleet", folder, each * count))
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        common.start_jax(cpu_devices=1, preallocate=False)
        calls = {"plan": _median([*map(plan_call, files)])}
        started = time.perf_counter()
        fleet = jaxsim.fleet(folder, budget=each * count, **options)
        calls["fleet"] = time.perf_counter() - started
    return {
        "organisations": count,
        "budget_for_each": each,
        "seconds": {"command": commands, "call": calls},
        "megabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "relative_loss": vars(fleet.relative_loss),
        "proof": vars(fleet.proof),
    }


def command(args: argparse.Namespace) -> None:
    given = {name: getattr(args, name) for name in ("controls", "node_limit", "method")}
    options = SETTING | {name: value for name, value in given.items() if value}
    result, out = measure(args.organisations, args.each, options), console(args)
    rows = [
        [kind, f"{s['plan']:.2f} s", f"{s['fleet']:.1f} s", f"{s['fleet'] / s['plan']:.1f}"]
        for kind, s in result["seconds"].items()
    ]
    out.print(table(["timed as a", "one warm plan", "the fleet", "ratio"], rows))
    loss, proof = result["relative_loss"], result["proof"]
    say(
        out,
        f"The fleet's command took {result['megabytes']:.0f} MB at most.",
        f"The loss falls from {loss['before']:.2%} to {loss['after']:.2%}, and with equal shares "
        f"to {loss['equal_split']:.2%}.",
        f"{proof['proved']} of {args.organisations} plans are proved, and the largest gap is "
        f"{100 * proof['largest_gap']:.2f} points.",
    )
    common.write_json(args.json, result)


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="python -m benchmarks.fleet", description=__doc__)
    parser.add_argument("--organisations", type=whole(1, MAX_ORGANISATIONS), default=200)
    parser.add_argument(
        "--each", type=common.number(0, MAX_MONEY), default=100, help="the budget for each (100)"
    )
    parser.add_argument("--controls", type=Path, metavar="FILE", help="shared quotes")
    parser.add_argument("--method", choices=("best", "exact"))
    common.add_node_limit_flag(parser)
    common.add_json_flag(parser)
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
