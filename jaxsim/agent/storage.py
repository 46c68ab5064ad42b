"""Arrays on disk. This is the only module that touches Orbax."""

import errno
import hashlib
import io
import logging
import os
import pickle
import subprocess
import sys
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
    """A pytree as host arrays by name, which know nothing of devices."""
    leaves = jax.tree.leaves_with_path(tree)
    return {_name(path): np.asarray(leaf) for path, leaf in leaves}


def restored(template: T, arrays: Arrays, place: Path | str) -> T:
    """`template`'s structure, filled from `arrays`."""

    def fill(path: Any, leaf: Any) -> np.ndarray:
        found = arrays.get(_name(path))
        if found is None or found.shape != leaf.shape:
            raise DamagedError(f"{place}: the array {_name(path)} does not fit its description.")
        return found

    return jax.tree.map_with_path(fill, template)


def _name(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator="-").removesuffix("-value")


def _digest(folder: Path) -> str:
    """Of the files, so that Orbax never reads a damaged one. File managers add hidden ones."""
    digest = hashlib.sha256()
    for name in sorted(
        f.relative_to(folder).as_posix() for f in folder.rglob("[!.]*") if f.is_file()
    ):
        with (folder / name).open("rb") as stream:
            digest.update(name.encode() + hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


@contextmanager
def _alone_and_quiet() -> Iterator[Any]:
    """Each host reads whole arrays by itself, so Orbax must not wait for the others."""
    from orbax.checkpoint import v1 as ocp  # slow to import, and a warm plan needs none of it

    context, me = ocp.Context(), jax.process_index()
    if jax.process_count() > 1:
        context.multiprocessing.primary_host = me
        context.multiprocessing.active_processes = {me}
        context.multiprocessing.barrier_sync_key_prefix = f"host{me}"
    logger = logging.getLogger("absl")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with context:
            yield ocp
    finally:
        logger.setLevel(level)


def save_arrays(folder: Path, arrays: Arrays) -> str:
    """Returns the digest that `load_arrays` checks. Whatever fails is raised as an OSError."""
    usual = sys.unraisablehook

    def unless_late(report: Any) -> None:
        """After a failure, each write that was under way reports to a loop that has closed."""
        if str(report.exc_value) != "Event loop is closed":
            usual(report)

    sys.unraisablehook = unless_late
    try:
        digest = _save(folder, arrays)
    except Exception as error:  # Orbax and TensorStore raise many kinds
        told = f"{error} {error.__cause__} {getattr(error, 'stderr', '')}"
        code = next((c for c in _WRITE_ERRORS if os.strerror(c) in told), errno.EIO)
        raise OSError(code, os.strerror(code)) from error
    sys.unraisablehook = usual
    return digest


def _save(folder: Path, arrays: Arrays) -> str:
    if jax.process_count() > 1:
        # Orbax would wait for every host to save, so the one that writes uses a lone process.
        command, env = (
            [sys.executable, "-m", __name__, str(folder)],
            os.environ | {"JAX_PLATFORMS": "cpu"},
        )
        subprocess.run(
            command,
            input=pickle.dumps(dict(arrays)),
            env=env,
            check=True,
            capture_output=True,
            start_new_session=True,
        )
        return _digest(folder)
    with _alone_and_quiet() as ocp:
        ocp.save(folder.resolve(), dict(arrays))
    for marker in folder.rglob("commit_success.txt"):
        marker.write_text("complete\n")  # Orbax names the local path there, and people share these
    return _digest(folder)


def load_arrays(folder: Path, digest: str) -> Arrays:
    if _digest(folder) != digest:
        raise DamagedError(f"{folder}: damaged (its files differ from those that were saved).")
    copy = shipped.cache_folder() / "arrays" / f"{digest}.npz"
    with suppress(Exception), np.load(copy) as cached:  # a missing or damaged copy is made again
        return dict(cached)
    try:
        with _alone_and_quiet() as ocp:
            found = {name: np.asarray(a) for name, a in ocp.load(folder.resolve()).items()}
    except Exception as error:  # Orbax and TensorStore raise many kinds
        raise DamagedError(f"{folder}: cannot be read ({type(error).__name__}).") from error
    if folder.is_relative_to(shipped.CHECKPOINTS):  # few, small, and read by every plan
        np.savez(stream := io.BytesIO(), **found)  # type: ignore[arg-type]
        with suppress(InputError):
            write_file(copy, stream.getvalue())
    return found


if __name__ == "__main__":
    save_arrays(Path(sys.argv[1]), pickle.load(sys.stdin.buffer))
