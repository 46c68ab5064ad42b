"""Arrays on disk. This is the only module that touches Orbax."""

import errno
import hashlib
import io
import logging
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from jaxsim import shipped
from jaxsim.errors import InputError
from jaxsim.output import write_file

T = TypeVar("T")
Arrays = Mapping[str, np.ndarray]

_WRITE_ERRORS = (
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EACCES,
    errno.EROFS,
    errno.ENAMETOOLONG,
)


class DamagedError(InputError):
    """Stored data that is missing or differs from what was saved."""


def named_arrays(tree: Any) -> dict[str, np.ndarray]:
    """Return a pytree's leaves as NumPy arrays, named by their paths."""
    leaves = jax.tree.leaves_with_path(tree)
    return {_name(path): np.asarray(leaf) for path, leaf in leaves}


def restored(template: T, arrays: Arrays, place: Path | str) -> T:
    """Return `template`'s structure filled from `arrays`. Errors name `place` as their source."""

    def fill(path: Any, leaf: Any) -> np.ndarray:
        array = arrays.get(_name(path))
        if array is None or array.shape != leaf.shape:
            raise DamagedError(f"{place}: the array {_name(path)} does not fit its description.")
        return array

    return jax.tree.map_with_path(fill, template)


def _name(path: Any) -> str:
    """Return a leaf's stored name. Flax ends each parameter's path in `value`, which is dropped."""
    return jax.tree_util.keystr(path, simple=True, separator="-").removesuffix("-value")


def _digest(folder: Path) -> str:
    """Return a hash of the folder's files, so that damage is caught before Orbax reads them."""
    # Hidden files do not count, since file managers add them.
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in files):
        with (folder / name).open("rb") as stream:
            digest.update(name.encode() + hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


@contextmanager
def _alone_and_quiet() -> Iterator[Any]:
    """Yield Orbax, set to log nothing and to wait for no other host.

    Each host reads whole arrays by itself.
    """
    with warnings.catch_warnings():
        # Orbax's own source uses names that the newest JAX deprecates, which no user can change.
        warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"orbax\.")
        from orbax.checkpoint import v1 as ocp  # slow, and a cached plan needs none of it

    context = ocp.Context()
    if jax.process_count() > 1:
        this_host = jax.process_index()
        context.multiprocessing.primary_host = this_host
        context.multiprocessing.active_processes = {this_host}
        context.multiprocessing.barrier_sync_key_prefix = f"host{this_host}"
    logger = logging.getLogger("absl")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with context:
            yield ocp
    finally:
        logger.setLevel(level)


def save_arrays(folder: Path, arrays: Arrays) -> str:
    """Write the arrays, and return the digest for `load_arrays`. Any failure is an OSError."""
    usual_hook = sys.unraisablehook

    def report_unless_late(report: Any) -> None:
        # After a failure, each write that was under way reports to an event loop that has closed,
        # and Python would print a traceback for each.
        if str(report.exc_value) != "Event loop is closed":
            usual_hook(report)

    sys.unraisablehook = report_unless_late
    try:
        digest = _save(folder, arrays)
    except Exception as error:  # Orbax and TensorStore raise many kinds
        # They give the system's error only as text, so its code is found by its wording.
        error_text = f"{error} {error.__cause__} {getattr(error, 'stderr', '')}"
        named_codes = (code for code in _WRITE_ERRORS if os.strerror(code) in error_text)
        code = next(named_codes, errno.EIO)
        raise OSError(code, os.strerror(code)) from error
    # This is not in a `finally` on purpose. After a failure the filter must stay, since the late
    # reports arrive after we have raised.
    sys.unraisablehook = usual_hook
    return digest


def _save(folder: Path, arrays: Arrays) -> str:
    if jax.process_count() > 1:
        # Orbax would wait for every host to save, so the one that writes uses a lone process.
        subprocess.run(
            [sys.executable, "-m", __name__, str(folder)],
            input=pickle.dumps(dict(arrays)),
            env=os.environ | {"JAX_PLATFORMS": "cpu"},
            check=True,
            capture_output=True,
            start_new_session=True,
        )
        return _digest(folder)
    with _alone_and_quiet() as ocp:
        ocp.save(folder.resolve(), dict(arrays))
    for marker in folder.rglob("commit_success.txt"):
        # Orbax writes the local path there, which a shared checkpoint should not reveal.
        marker.write_text("complete\n")
    return _digest(folder)


def load_arrays(folder: Path, digest: str) -> Arrays:
    """Read the arrays that `save_arrays` wrote, or raise a `DamagedError`.

    Shipped checkpoints are also cached as NumPy files, which saves the slow import of Orbax.
    """
    if _digest(folder) != digest:
        raise DamagedError(f"{folder}: damaged (its files differ from those that were saved).")
    cache_file = shipped.cache_folder() / "arrays" / f"{digest}.npz"
    # A missing or damaged copy in the cache is made again.
    with suppress(Exception), np.load(cache_file) as cached:
        return dict(cached)
    try:
        with _alone_and_quiet() as ocp:
            arrays = {name: np.asarray(array) for name, array in ocp.load(folder.resolve()).items()}
    except Exception as error:  # Orbax and TensorStore raise many kinds
        raise DamagedError(f"{folder}: cannot be read ({type(error).__name__}).") from error
    if folder.is_relative_to(shipped.CHECKPOINTS):  # few, small, and read by every plan
        stream = io.BytesIO()
        np.savez(stream, **arrays)  # type: ignore[arg-type]
        with suppress(InputError):
            write_file(cache_file, stream.getvalue())
    return arrays


if __name__ == "__main__":  # the lone process that `_save` starts
    save_arrays(Path(sys.argv[1]), pickle.load(sys.stdin.buffer))
