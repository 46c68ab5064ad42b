"""Let Ctrl-C and SIGTERM end a run between two chunks, where it can be saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def deferred_stop() -> Iterator[list[int]]:
    """Collect stop signals in the list that this yields. A second Ctrl-C stops at once."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    # Only the main thread may set handlers.
    deferred = _STOPS if threading.current_thread() is threading.main_thread() else ()
    old_handlers = {number: signal.signal(number, note) for number in deferred}
    try:
        yield received
    finally:
        for number, handler in old_handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
