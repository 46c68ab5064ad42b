"""Time this checkout beside another one of the project, in turns, and compare their results."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole
from jaxsim.errors import InputError

HERE = Path(__file__).parents[2]
PROBE = Path(__file__).with_name("probe.py")
KERNELS = ("expected-loss", "greedy", "optimum", "step", "exact-step")  # that the probe knows
PARTS = (*KERNELS, "evaluation", "training")
EVALUATED = 70_000  # episodes


class Measured(NamedTuple):
    seconds: float
    figures: np.ndarray  # that both checkouts should agree on


class Checkout:
    """Runs each part in a new process, with the code in `root` and a cache of its own."""

    def __init__(self, root: Path, scratch: Path) -> None:
        self.root, self.scratch = root, scratch

    def _python(self, *arguments: Any, cache: Path) -> float:
        """Return the seconds that Python takes with these arguments."""
        variables = os.environ | {"PYTHONPATH": str(self.root), "JAXSIM_CACHE": str(cache)}
        command = [sys.executable, *map(str, arguments)]
        started = time.perf_counter()
        ended = subprocess.run(
            command, cwd=self.root, env=variables, capture_output=True, text=True
        )
        if ended.returncode:
            last_line = ended.stderr.strip().rpartition("\n")[2]
            raise InputError(f"the code in {self.root} failed: {last_line}")
        return time.perf_counter() - started

    def measure(self, part: str) -> Measured:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        if part in KERNELS:
            self._python(PROBE, part, folder / "probe.npz", cache=folder)
            with np.load(folder / "probe.npz") as saved:
                return Measured(seconds=float(saved["best"]), figures=saved["figures"])
        as_json = "--json", folder / "summary.json"
        if part == "training":  # cold, since its cache is new
            training = "-m", "train.run", "--num-envs", 4096, "--out", folder / "run"
            seconds = self._python(*training, *as_json, cache=folder / "cache")
        else:
            evaluation = "-m", "eval.run", *as_json, "--episodes"
            self._python(*evaluation, 1, cache=self.scratch)  # which warms the cache
            seconds = self._python(*evaluation, EVALUATED, cache=self.scratch)
        rows = json.loads((folder / "summary.json").read_text())["policies"].values()
        return Measured(seconds=seconds, figures=np.array([row["expected_loss"] for row in rows]))


def compared(part: str, theirs: Checkout, ours: Checkout, rounds: int) -> dict[str, Any]:
    """Return each checkout's best time, since other work on a machine only ever adds time."""
    laps = [(theirs.measure(part), ours.measure(part)) for _ in range(rounds)]
    before, now = (min(side, key=lambda lap: lap.seconds) for side in zip(*laps, strict=True))
    return {
        "name": part,
        "other_seconds": before.seconds,
        "seconds": now.seconds,
        "ratio": before.seconds / now.seconds,
        "largest_difference": float(np.abs(before.figures - now.figures).max()),
    }


def command(args: argparse.Namespace) -> None:
    if not (args.other / "jaxsim" / "__init__.py").is_file():
        raise InputError(f"{args.other} is no checkout of this project.")
    rows = []
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as another:
        theirs, ours = Checkout(args.other.resolve(), Path(one)), Checkout(HERE, Path(another))
        for part in args.parts:
            say(console(), f"timing {part}")
            rows.append(compared(part, theirs, ours, args.rounds))
    common.write_json(args.json, {"rows": rows})
    header = ["part", "the other, s", "this, s", "times as fast", "largest difference"]
    cells = [
        [
            row["name"],
            *(f"{row[column]:.2f}" for column in ("other_seconds", "seconds", "ratio")),
            f"{row['largest_difference']:.0e}",
        ]
        for row in rows
    ]
    console(args).print(table(header, cells))


def main(argv: Sequence[str] | None = None) -> int:
    flags = Parser(prog="python -m benchmarks.versus", description=__doc__)
    flags.add_argument("other", type=Path, metavar="DIR", help="the other checkout")
    flags.add_argument("--parts", choices=PARTS, nargs="+", default=PARTS)
    flags.add_argument("--rounds", type=whole(1, 100), default=2, metavar="N")
    common.add_json_flag(flags)
    return common.run_command(flags, command, argv)
