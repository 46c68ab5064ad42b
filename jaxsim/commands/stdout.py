"""Standard output whose failures, such as a full disk, can be told from any other error."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


class OutputError(Exception):
    """Standard output cannot be written. It is no `OSError`, since argparse ignores those."""


def discard(stream: Any) -> None:
    """Send all that is still written to a stream nowhere, so that the flush at exit cannot fail."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)


class CheckedOutput:
    """A text stream that raises `OutputError` when it cannot be written."""

    def __init__(self, stream: TextIO) -> None:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name may not fit the terminal's code page
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _checking(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:  # a reader that leaves early, as `head` does, is no fault
            raise
        except OSError as error:
            discard(self._stream)
            raise OutputError(f"cannot write to standard output ({error.strerror}).") from error

    def write(self, text: str) -> int:
        with self._checking():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._checking():
            self._stream.flush()


@contextmanager
def checked_stdout() -> Iterator[None]:
    """Check every write to standard output, and flush it while a failure can still be reported."""
    original = sys.stdout
    # Python gives None for a closed output. A descriptor that only reads fails as that should.
    stream = original or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    sys.stdout = checked = CheckedOutput(stream)
    try:
        yield
    finally:
        last = sys.stdout
        if last is checked:  # joining other hosts replaces it for good
            sys.stdout = original
        last.flush()
