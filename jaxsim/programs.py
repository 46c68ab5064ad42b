"""Keep traced programs on disk, so that a later command need not trace them again.

JAX's own cache finds a compiled program by its trace, and tracing took a third of a warm plan.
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

from jaxsim.output import keep, kept
from jaxsim.schedule import on_cpu

T = TypeVar("T")

FOLDER = "traces"  # in the compilation cache
KEPT = 500  # the newest ones, of about 30 kB each


@functools.cache
def _origin() -> str:
    """What a trace depends on beside its arguments: our code, Flax, JAX and its settings."""
    flax = importlib.util.find_spec("flax")  # whose import would cost more than this saves
    files = [*sorted(Path(__file__).parent.rglob("*.py")), Path((flax and flax.origin) or __file__)]
    code = [(str(file), (own := file.stat()).st_size, own.st_mtime_ns) for file in files]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("JAX_"))
    return repr((code, jax.__version__, jax.default_backend(), settings))


def _stored(path: Path, trace: Callable[[], export.Exported]) -> export.Exported:
    """A file that is missing or damaged is made again."""
    if not (data := kept(path)):
        keep(path, data := bytes(trace().serialize()), KEPT)
    return export.deserialize(bytearray(data))  # the same program as next time, for JAX's cache


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """`jax.jit`, for a function that the host calls, and that returns arrays or a tuple of them.

    Its traces are kept where there is a compilation cache and one device, as in a plan's command.
    """
    jitted = jax.jit(function)

    @functools.cache
    def program(folder: str, tree: Any, types: tuple[Any, ...], schedule: bool) -> Any:
        def flat(*leaves: Any) -> Any:
            return function(*jax.tree.unflatten(tree, leaves))

        flat.__name__, about = function.__name__, (function.__module__, tree, types, schedule)
        key = hashlib.sha256(repr((_origin(), about)).encode()).hexdigest()
        shapes = [jax.ShapeDtypeStruct(t.shape, t.dtype, weak_type=t.weak_type) for t in types]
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
