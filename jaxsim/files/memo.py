"""Read files again only when they have changed, since one process may make many plans."""

import functools
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

MAX_REMEMBERED = 6


def _stamp(path: Path) -> Hashable:
    """Return a value that changes whenever the file is edited or replaced."""
    try:
        stat = path.stat()
    except OSError:  # the reader names the cause
        return path
    return path, stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


@functools.lru_cache(maxsize=MAX_REMEMBERED)
def _read(read: Callable[[Path], T], path: Path, stamps: Hashable) -> T:
    """Call `read(path)`. The stamps serve only as part of the cache's key."""
    return read(path)


def unless_changed(read: Callable[[Path], T], path: Path, files: Iterable[Path]) -> T:
    """Return `read(path)`, and reuse an earlier result if none of `files` has changed since.

    The result must depend on those files alone. Callers share it, so they must not alter it.
    """
    return _read(read, path, frozenset(map(_stamp, files)))
