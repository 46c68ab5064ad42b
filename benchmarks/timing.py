"""How everything is timed, and on what."""

import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jax

from jaxsim.devices import cores


class Timing(NamedTuple):
    best: float  # seconds; other work on a machine only ever adds time
    median: float
    result: Any


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = jax.block_until_ready(work())
    return time.perf_counter() - started, result


def race(contenders: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, Timing]:
    """Contenders take turns, so that a slow spell of the machine falls on all alike."""
    laps = [{name: timed(work) for name, work in contenders.items()} for _ in range(rounds)]
    times = {name: [lap[name][0] for lap in laps] for name in contenders}
    return {n: Timing(min(t), statistics.median(t), laps[-1][n][1]) for n, t in times.items()}


@contextmanager
def uncached() -> Iterator[None]:
    """Compile afresh, so that compile times are real."""
    from jax.experimental.compilation_cache import compilation_cache

    before = jax.config.values["jax_enable_compilation_cache"]
    try:
        jax.config.update("jax_enable_compilation_cache", False)
        compilation_cache.reset_cache()
        yield
    finally:
        jax.config.update("jax_enable_compilation_cache", before)
        compilation_cache.reset_cache()


class Compiled(NamedTuple):
    run: Callable[[], Any]
    seconds: float
    megabytes: float  # XLA's own peak for arguments, results and scratch, on all devices


def compiled(function: Any, *arguments: Any, devices: int = 1) -> Compiled:
    seconds, program = timed(lambda: function.lower(*arguments).compile())
    use = program.memory_analysis()
    size = use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes
    return Compiled(lambda: program(*arguments), seconds, devices * size / 1e6)


def peak_memory() -> dict[str, float | None]:
    """Megabytes: of this process, and of its first accelerator."""
    host = None
    if sys.platform != "win32":
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        host = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    device = (jax.local_devices()[0].memory_stats() or {}).get("peak_bytes_in_use")
    return {"host": host, "device": device and device / 1e6}


def hardware() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "cpu": next(names, platform.processor() or platform.machine()),
        "cores": cores(),
        "backend": jax.default_backend(),
        "devices": [device.device_kind for device in jax.devices()],
        "system": platform.system(),
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("jax", "numpy")},
    }
