"""Label the loops whose length depends on the data, and measure their trips on the CPU."""

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import jax

from benchmarks.accelerator.hlo import LOOP_LABEL
from jaxsim.schedule import ACCELERATOR, scheduled_for


@contextmanager
def watched_loops(measure: bool) -> Iterator[dict[str, int]]:
    """Trace for an accelerator. With `measure`, yields the most trips that each loop has made."""
    real, most = jax.lax.while_loop, dict[str, int]()

    def note(label: str, trips: Any) -> None:
        most[label] = max(most.get(label, 0), int(trips))

    def watched(going: Callable[[Any], Any], body: Callable[[Any], Any], start: Any) -> Any:
        label = re.sub(r"\W", "_", going.__qualname__.partition(".")[0]).strip("_")
        if not measure:
            with jax.named_scope(LOOP_LABEL + label):
                return real(going, body, start)
        trips, end = real(lambda c: going(c[1]), lambda c: (c[0] + 1, body(c[1])), (0, start))
        jax.debug.callback(functools.partial(note, label), trips)
        return end

    jax.clear_caches()
    try:
        with mock.patch.object(jax.lax, "while_loop", watched), scheduled_for(ACCELERATOR):
            yield most
            jax.effects_barrier()
    finally:
        jax.clear_caches()
