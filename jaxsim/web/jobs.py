"""Plans are made one at a time, on a thread that stays warm."""

import contextlib
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from jaxsim import api
from jaxsim.errors import InputError
from jaxsim.planning.inputs import Inputs
from jaxsim.web.messages import worded

KEPT_PLANS = 8
_PHASES = {
    api.PLANNING: "Searching for the best plan",
    "cycles": "Planning the cycles together",
    "budgets": "Trying other budgets",
    "practices": "Trying higher tiers",
    "ratings": "Trying other ratings",
}


class _ReplacedError(Exception):
    pass


@dataclass(eq=False)
class Job:
    inputs: Inputs
    wanted: bool  # someone is waiting for it; otherwise it only warms up what will be asked
    phase: str = "Getting ready"
    share: float | None = None
    plan: api.Plan | None = None
    error: str = ""
    replaced: bool = False
    done: threading.Event = field(default_factory=threading.Event)
    compared: dict[int, Any] = field(default_factory=dict)  # by the hash of the earlier plan
    asked: float = field(default_factory=time.monotonic)


class Planner:
    def __init__(
        self, start: Callable[[], None] = lambda: None, plan: Callable[..., api.Plan] = api.plan
    ) -> None:
        """`start` sets JAX up, on the thread, so that the page need not wait for it."""
        self._plan = plan
        self._jobs: OrderedDict[int, Job] = OrderedDict()  # by the identity of their inputs
        self._change, self._open = threading.Condition(), True
        self._thread = threading.Thread(target=self._work, args=(start,), daemon=True)
        self._thread.start()

    def job_for(self, inputs: Inputs, wanted: bool = True) -> Job:
        with self._change:
            job = self._jobs.setdefault(id(inputs), Job(inputs, wanted))
            job.wanted |= wanted
            self._jobs.move_to_end(id(inputs))
            for old in [k for k, kept in self._jobs.items() if kept.done.is_set()][:-KEPT_PLANS]:
                del self._jobs[old]
            self._change.notify()
        return job

    def finished(self, inputs: Inputs) -> Job | None:
        """Waits, also for a plan that must be made again. None if the server stops first."""
        while self._open:
            if (job := self.job_for(inputs)).done.wait(0.5):
                return job
        return None

    def drop(self, inputs: Inputs) -> None:
        """A newer request has replaced this one."""
        with self._change:
            if (job := self._jobs.get(id(inputs))) and not job.done.is_set():
                job.replaced = True
                del self._jobs[id(inputs)]

    def close(self, patience: float) -> bool:
        """Whether the thread has ended. Compiling cannot be interrupted."""
        with self._change:
            self._open = False
            self._change.notify()
        self._thread.join(patience)
        return not self._thread.is_alive()

    def _waiting(self) -> list[Job]:
        return [job for job in self._jobs.values() if not job.done.is_set()]

    def _work(self, start: Callable[[], None]) -> None:
        start()
        while True:
            with self._change:
                self._change.wait_for(lambda: self._waiting() or not self._open)
                if not self._open:
                    return
                job = min(self._waiting(), key=lambda waiting: (not waiting.wanted, waiting.asked))
            with contextlib.suppress(_ReplacedError):
                self._run(job)
                job.done.set()

    def _run(self, job: Job) -> None:
        def progress(phase: str, done: int, total: int) -> None:
            with self._change:
                gives_way = not job.wanted and any(other.wanted for other in self._waiting())
                if job.replaced or gives_way or not self._open:
                    raise _ReplacedError
            job.phase, job.share = _PHASES[phase], done / total if total else None

        try:
            job.plan = self._plan(job.inputs.assessment, progress=progress, **job.inputs.options())
        except InputError as error:
            job.error = worded(error, job.inputs)
        except _ReplacedError:
            raise
        except Exception:  # the page must outlive a fault, and keep the user's inputs
            logging.getLogger(__name__).exception("planning failed")
            job.error = "Planning failed through a fault of this program. Its terminal says more."
