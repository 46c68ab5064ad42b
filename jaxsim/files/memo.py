"""Read files again only when they have changed, since one process may make many plans."""

import functools
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

KEPT = 6


def _stamp(path: Path) -> Hashable:
    try:
        own = path.stat()
    except OSError:  # the reader names the cause
        return path
    return path, own.st_dev, own.st_ino, own.st_size, own.st_mtime_ns, own.st_ctime_ns


@functools.lru_cache(maxsize=KEPT)
def _read(read: Callable[[Path], T], path: Path, stamps: Hashable) -> T:
    return read(path)


def unless_changed(read: Callable[[Path], T], path: Path, files: Iterable[Path]) -> T:
    """`read(path)`, which depends on these files alone. Callers share it, so must not alter it."""
    return _read(read, path, frozenset(map(_stamp, files)))
