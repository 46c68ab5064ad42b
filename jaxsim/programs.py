"""Keep traced programs on disk, so that a later command need not trace them again.

JAX's own cache finds a compiled program by its trace, and tracing is a third of a warm plan.
"""

import functools
import hashlib
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import jax
from jax import export

from jaxsim.output import read_cached, write_cached
from jaxsim.schedule import on_cpu

T = TypeVar("T")

FOLDER = "traces"  # in the compilation cache
KEPT = 500  # traces; the newest stay, of about 30 kB each


@functools.cache
def _origin() -> str:
    """Describe what a trace depends on beside its arguments: our code, Flax and JAX's set-up."""
    flax = importlib.util.find_spec("flax")  # whose import would cost more than this saves
    files = sorted(Path(__file__).parent.rglob("*.py"))
    if flax and flax.origin:
        files.append(Path(flax.origin))
    stats = {str(file): file.stat() for file in files}
    code = [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats.items()]
    settings = sorted(
        (name, value) for name, value in os.environ.items() if name.startswith("JAX_")
    )
    return repr((code, jax.__version__, jax.default_backend(), settings))


def _stored(path: Path, trace: Callable[[], export.Exported]) -> export.Exported:
    """Return the program stored at `path`. If it is missing or damaged, trace and store it."""
    data = read_cached(path)
    if not data:
        data = bytes(trace().serialize())
        write_cached(path, data, KEPT)
    return export.deserialize(bytearray(data))  # the same program as next time, for JAX's cache


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """Return `jax.jit(function)`, with its traces kept on disk.

    The host must call the function, and it must return an array or a tuple of them. Traces are kept
    only where there is a compilation cache and one device, as in a plan's command.
    """
    jitted = jax.jit(function)

    @functools.cache
    def program(folder: str, tree: Any, types: tuple[Any, ...], for_cpu: bool) -> Any:
        def flat(*leaves: Any) -> Any:
            return function(*jax.tree.unflatten(tree, leaves))

        flat.__name__ = function.__name__
        signature = (function.__module__, tree, types, for_cpu)
        key = hashlib.sha256(repr((_origin(), signature)).encode()).hexdigest()
        shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]
        path = Path(folder, FOLDER, f"{flat.__name__}-{key}")
        return jax.jit(_stored(path, lambda: export.export(jax.jit(flat))(*shapes)).call)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        folder = jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
        if not folder or "://" in folder or jax.device_count() > 1:
            return jitted(*arguments)
        leaves, tree = jax.tree.flatten(arguments)
        return program(folder, tree, tuple(map(jax.typeof, leaves)), on_cpu())(*leaves)

    return call
