"""Set JAX up for a command, and spread work over its devices. Importing this changes nothing."""

import functools
import os
import re
import shutil
import subprocess
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxsim.shipped import cache_folder

T = TypeVar("T")

_PROBE_SECONDS = 10
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([\w.-]+)'")

AXIS = "episodes"
SHARED = PartitionSpec()  # every device holds the whole array
SPLIT = PartitionSpec(AXIS)  # each device holds a part of the first axis


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _default_xla_flag(option: str, value: str) -> None:
    """Add an option to XLA_FLAGS, unless the user has set it or keeps the flags in a file."""
    flags = os.environ.get("XLA_FLAGS", "").strip()
    names_a_file = flags and not flags.startswith("-")
    if option not in flags and not names_a_file:
        os.environ["XLA_FLAGS"] = f"{flags} {option}={value}".strip()


def _tune_the_cpu(device_count: int) -> None:
    """Set the flags that make XLA faster on a CPU.

    XLA stops at vectors of 256 bits. Where a CPU has wider ones, they save a seventh of the time.
    With a device on each core, splitting a kernel among threads only makes the devices wait.
    """
    _default_xla_flag("--xla_cpu_prefer_vector_width", "512")
    if device_count > 1:
        _default_xla_flag("--xla_disable_hlo_passes", "cpu-parallel-task-assigner")


def _mend_the_cache() -> None:
    """Delete damaged entries of the compilation cache when JAX warns of them.

    JAX compiles such a program anew, but stores nothing while the entry is there.
    Its warning names only the program, so all entries of that program are dropped.
    """
    show = warnings.showwarning

    def drop_or_show(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        folder = jax.config.values["jax_compilation_cache_dir"]
        if (unreadable := _UNREADABLE.match(str(message))) and folder:
            with suppress(OSError):
                for entry in Path(folder).glob(f"{unreadable[1]}-*"):
                    entry.unlink(missing_ok=True)
                return
        show(message, *args, **kwargs)

    if getattr(show, "__name__", "") != drop_or_show.__name__:
        warnings.showwarning = drop_or_show
    warnings.filterwarnings("always", _UNREADABLE.pattern)


def configure(cpu_devices: int | None = None, preallocate: bool = True) -> None:
    """Give JAX one CPU device for each core, and a persistent compilation cache.

    Without `preallocate`, a GPU's memory is taken as needed and not three quarters at once.
    The user's own settings win, and so does a backend that is running already.
    """
    _mend_the_cache()
    if not preallocate:
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    count_in_flags = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not count_in_flags and "JAX_NUM_CPU_DEVICES" not in os.environ:
        try:
            jax.config.update("jax_num_cpu_devices", cpu_devices or cores())
        except RuntimeError:
            return
        _tune_the_cpu(cpu_devices or cores())
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = cache_folder() / "compiled"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        if os.access(folder, os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.02)


def describe(used: Sequence[Any] | None = None) -> str:
    """Describe the devices in use, as "2 CPU devices" or "1 of 4 GPU devices (NVIDIA H100)"."""
    available = jax.devices()
    first = available[0]
    count = len(used or available)
    number = f"{count} of {len(available)}" if count < len(available) else str(count)
    kind = "" if first.platform == "cpu" else f" ({first.device_kind})"
    hosts = f" on {jax.process_count()} hosts" if jax.process_count() > 1 else ""
    noun = "devices" if len(available) > 1 else "device"
    return f"{number} {first.platform.upper()} {noun}{kind}{hosts}"


def idle_gpu_warning() -> str | None:
    """Return a warning if this machine has an NVIDIA card and JAX runs on the CPU."""
    if jax.default_backend() != "cpu" or not (program := shutil.which("nvidia-smi")):
        return None
    try:
        listing = subprocess.run([program, "-L"], capture_output=True, timeout=_PROBE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if listing.returncode or b"GPU" not in listing.stdout:
        return None
    if jax.config.values["jax_platforms"] == "cpu":
        cure = "Unset JAX_PLATFORMS to use it."
    else:
        cure = "Install the extra `cuda13`, or `cuda12` for a driver older than 580."
    return f"this machine has an NVIDIA GPU, but JAX is not using it. {cure}"


def mesh_of(devices: list[Any] | None = None) -> Mesh:
    """Return a mesh of the devices, by default all of them, with the one axis AXIS."""
    return Mesh(np.array(devices or jax.devices()), (AXIS,))


def sharded(function: Callable[..., T], mesh: Mesh, inputs: Any, outputs: Any) -> Callable[..., T]:
    """Wrap `function` to run on each device's own part, with no hidden communication."""
    return jax.shard_map(function, mesh=mesh, in_specs=inputs, out_specs=outputs, check_vma=False)


def mean_over_devices(tree: T) -> T:
    """Average a pytree over the devices, within `sharded`. All arrays travel in one message."""
    flat, unflatten = ravel_pytree(tree)
    return unflatten(jax.lax.pmean(flat, AXIS))


@functools.cache
def on_devices(function: Callable[..., Any], shared: int, split: int, mesh: Mesh) -> Any:
    """Return `function` jitted and spread over the mesh.

    Each device gets the first `shared` arguments whole, and a part of the next `split` ones.
    """
    return jax.jit(sharded(function, mesh, (SHARED,) * shared + (SPLIT,) * split, SPLIT))


def place(tree: T, mesh: Mesh, spec: PartitionSpec = SHARED) -> T:
    """Put a pytree on the mesh. Every host must hold the same whole copy of it."""

    def put(leaf: Any) -> jax.Array:
        value = np.asarray(leaf)
        value = value.astype(jax.dtypes.canonicalize_dtype(value.dtype), copy=False)
        sharding = NamedSharding(mesh, spec)
        return jax.make_array_from_callback(value.shape, sharding, lambda index: value[index])

    return jax.tree.map(put, tree)


def max_over_hosts(*values: int) -> list[int]:
    """Return each value's maximum over the hosts, so that all of them take the same decision."""
    if jax.process_count() == 1:
        return list(values)
    from jax.experimental import multihost_utils

    return multihost_utils.process_allgather(np.array(values, np.int32)).max(axis=0).tolist()


def connect() -> None:
    """Open the channel between hosts while they are still in step.

    On CPUs the first message waits only 30 s, and one host may compile for longer than that.
    """
    to_host(place(np.zeros(jax.device_count(), np.int32), mesh_of(), SPLIT))


def to_host(tree: T) -> T:
    """Return a pytree as whole NumPy arrays, on every host."""

    def get(leaf: Any) -> np.ndarray:
        if isinstance(leaf, jax.Array) and not leaf.is_fully_addressable:
            leaf = jax.device_put(leaf, NamedSharding(leaf.sharding.mesh, SHARED))  # type: ignore[attr-defined]
            leaf = leaf.addressable_data(0)
        return np.asarray(leaf)

    return jax.tree.map(get, tree)
