"""Refuse a run that cannot fit in memory, before it trains."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import jax
from jax.sharding import Mesh

from jaxsim.errors import InputError
from train.trainer import Trainer, chunk_length

T = TypeVar("T")

_COPIES = 3  # of the state: before a chunk, after it, and the one that is being saved
_LEAST_SCRATCH = 500  # bytes for each episode or sample in flight
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def host_memory() -> float:
    """Return the bytes of memory that this process may use, or infinity if that is unknown."""
    limits = [math.inf]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in filter(Path.is_file, map(Path, _CGROUP_LIMITS)):
        if (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return min(limits)


def _device_limit(mesh: Mesh) -> int | None:
    """Return the bytes of one device's own memory. A CPU has none."""
    return (mesh.local_devices[0].memory_stats() or {}).get("bytes_limit")


def memory_of(mesh: Mesh) -> float:
    """Return the bytes that the devices of a mesh may use together."""
    return (_device_limit(mesh) or host_memory() / len(mesh.local_devices)) * mesh.size


def _check(needed: float, available: float) -> None:
    if needed > available:
        raise InputError(
            f"this run needs at least {needed / 1e9:,.1f} GB of memory, and there is "
            f"{available / 1e9:,.1f} GB. Lower --num-envs, --batch-size, --replay, --hidden or "
            "--seeds."
        )


def check_memory(trainer: Trainer, meanwhile: Callable[[Trainer], T]) -> T:
    """Refuse a run that does not fit in memory, and else return `meanwhile(trainer)`.

    A rough check comes first, since an absurd size cannot even be compiled. The second takes XLA's
    own account of the program, and `meanwhile` runs while that compiles.
    """
    config, mesh = trainer.config, trainer.mesh
    available = memory_of(mesh)
    scratch_bytes = _LEAST_SCRATCH * len(trainer.seeds) * (config.num_envs + config.batch_size)
    _check(scratch_bytes, available)
    state_bytes = sum(x.size * x.dtype.itemsize for x in jax.tree.leaves(trainer.template()))
    _check(state_bytes * (1 if _device_limit(mesh) else _COPIES), host_memory())
    _check(2 * state_bytes, available)
    with ThreadPoolExecutor(1) as pool:
        program = pool.submit(trainer.program, chunk_length(config.iterations, config.num_envs))
        prepared = meanwhile(trainer)
    if use := program.result().memory_analysis():
        per_device = use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes
        _check(per_device * mesh.size, available)
    return prepared
