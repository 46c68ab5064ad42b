"""Check this machine's device against the CPU, then time every kernel and training on it."""

import argparse
import functools
from collections.abc import Iterator, Sequence
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, warn, whole

SIZES = (4096, 65_536)
PARTS = (
    *("rollout", "exact risk", "knapsack", "beam search"),
    *("Mitigation-v2", "Attacker-v0", "training"),
)
HEADER = ("part", "episodes", "in a second", "compiling, s", "memory, MB", "agrees with the CPU")


def _rows(names: Sequence[str], sizes: Sequence[int]) -> Iterator[dict[str, Any]]:
    """Yield the rows of the smallest size first, since those are the ones that are checked."""
    import jax

    from benchmarks.device import measures
    from benchmarks.device.parts import Inputs, parts_of
    from jaxsim.model.build import build_model

    model = build_model()
    inputs = Inputs(model)
    parts = parts_of(model, inputs)
    for size in sizes:
        for name in names:
            say(console(), f"timing {name} on {size:,} episodes")
            if name == "training":
                prepare = functools.partial(measures.training_program, model, size)
                unit, units, check = "episodes", size * measures.TRAINED_ITERATIONS, None
            else:
                part = parts[name]
                prepare = functools.partial(measures.program_of, part, inputs, size)
                unit, units = part.unit, size * part.units_per_episode
                check = functools.partial(measures.agreement, part, inputs)
            figures = measures.measured(prepare, units, check if size == sizes[0] else None)
            yield {"name": name, "num_envs": size, "unit": unit, **figures}
            jax.clear_caches()  # which frees the part's programs


def _markdown(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    def shown(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    yield f"| {' | '.join(HEADER)} |"
    yield "| --- " * len(HEADER) + "|"
    for row in rows:
        rate = f"{shown(row['per_second'], ',.0f')} {row['unit']}"
        cells = (
            row["name"],
            f"{row['num_envs']:,}",
            "out of memory" if row["out_of_memory"] else rate,
            shown(row["compile_seconds"], ".1f"),
            shown(row["peak_megabytes"], ",.0f"),
            shown(row["agreement"], ".0%"),
        )
        yield f"| {' | '.join(cells)} |"


def command(args: argparse.Namespace) -> int:
    common.start_jax(preallocate=False)
    common.announce_devices()
    from benchmarks import timing
    from benchmarks.device.measures import LEAST_AGREEMENT
    from jaxsim import devices

    with timing.uncached():
        rows = list(_rows(args.parts, sorted(set(args.num_envs))))
    rows.sort(key=lambda row: PARTS.index(row["name"]))
    checked = (row for row in rows if row["agreement"] is not None)
    disagreeing = [row["name"] for row in checked if row["agreement"] < LEAST_AGREEMENT]
    hardware, peak = timing.hardware(), timing.peak_memory()
    summary = {"hardware": hardware, "rows": rows, "disagreeing": disagreeing}
    common.write_json(args.json, summary | {"peak_megabytes": peak})

    machine = f"{devices.describe()}, {hardware['cpu']}, JAX {hardware['jax']}."
    peaks = [
        f"{megabytes:,.0f} MB on the {place}" for place, megabytes in peak.items() if megabytes
    ]
    say(console(args), machine, "", *_markdown(rows), "")
    say(console(args), f"The peak memory was {' and '.join(peaks) or 'not measured'}.")
    for name in disagreeing:
        warn(f"{name} does not give the CPU's results on this device, so do not trust it there.")
    return 1 if disagreeing else 0


def main(argv: Sequence[str] | None = None) -> int:
    flags = Parser(prog="python -m benchmarks.device", description=__doc__)
    flags.add_argument("--num-envs", type=whole(1, 2**22), nargs="+", default=SIZES, metavar="N")
    flags.add_argument("--parts", choices=PARTS, nargs="+", default=PARTS)
    common.add_json_flag(flags)
    return common.run_command(flags, command, argv)
