"""What the user has entered. Each change makes a new state with an address of its own.

So a reload loses nothing, the browser's back button undoes a change, and tabs cannot mix.
"""

import contextlib
import dataclasses
import secrets
import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxsim.errors import InputError
from jaxsim.files.reading import MB, HeldFile
from jaxsim.planning.inputs import Inputs
from jaxsim.report.changes import Outline
from jaxsim.sheets.assessment import Assessment
from jaxsim.sheets.tables.types import Candidate

MOST_STATES = 500
MOST_BYTES = 256 * MB


@dataclass(frozen=True)
class Upload:
    file: HeldFile
    answers: dict[str, Any] = field(default_factory=dict)  # keywords of `read_assessment`


@dataclass(frozen=True)
class Asking:
    """A file that the reader has a question about. The inputs stay until it is answered."""

    upload: Upload
    message: str
    option: str
    candidates: tuple[Candidate, ...]


@dataclass(frozen=True)
class Source:
    """What lies behind an assessment, and what may take its place."""

    upload: Upload | None = None
    corrections: dict[str, float | None] = field(default_factory=dict)  # None is "not known"
    asking: Asking | None = None
    unfinished: dict[str, str] = field(default_factory=dict)  # too few tiers for an assessment


class InHand(NamedTuple):
    """The files that a user has brought back with a plan's workbook, until they are used."""

    workbook: HeldFile | None = None
    saved: HeldFile | None = None  # the plan's JSON, or saved inputs
    assessment: HeldFile | None = None


@dataclass(frozen=True, eq=False)
class State:
    inputs: Inputs | None = None
    office: Source = Source()
    plant: Source = Source()
    example: str = ""  # the one that the office's tiers are from
    run: object = field(default_factory=object)  # shared by the states of one organisation
    last: Outline | None = None  # the plan that was shown before this one
    error: str = ""
    entered: dict[str, str] = field(default_factory=dict)  # the form that caused the error
    notices: tuple[str, ...] = ()  # what the last change did beyond what was asked
    told_at: str = ""  # the step that shows those three; any, if it is empty
    removed: frozenset[str] = frozenset()  # adversaries that were named, and then left out
    earlier: HeldFile | None = None  # a plan to compare with
    in_hand: InHand = field(default_factory=InHand)

    def at(self, step: str) -> "State":
        return self if self.told_at in ("", step) else self.untold()

    def untold(self) -> "State":
        return self.but(error="", entered={}, notices=())

    def telling(self, notice: str) -> "State":
        return self.but(notices=(*self.notices, notice))

    @property
    def needed_inputs(self) -> Inputs:
        if not self.inputs:
            raise InputError("Start with an assessment.")
        return self.inputs

    def but(self, **changes: Any) -> "State":
        return dataclasses.replace(self, **changes)

    def sizes(self) -> dict[int, int]:
        """Of its files, by identity, since states share them."""
        sources = (self.office, self.plant)
        uploads = [source.upload for source in sources if source.upload]
        uploads += [source.asking.upload for source in sources if source.asking]
        holders = filter(None, (self.inputs, self.inputs and self.inputs.aside))
        kinds = ("layers", "profiles", "items")
        attached = [file for held in holders for kind in kinds for file in getattr(held, kind)]
        parts = [
            *(u.file.data for u in uploads),
            *(a.text for a in attached),
            *self.entered.values(),
            *(file.data for file in self.in_hand if file),
            *([self.earlier.data] if self.earlier else []),
        ]
        return {id(part): len(part) for part in parts}


@dataclass(frozen=True, kw_only=True)
class Side:
    """The office or the plant. The assessment of each goes through the same steps."""

    name: str  # of its source in a state
    field: str  # of its assessment in the inputs
    prefix: str  # of its steps
    home: str  # the step that takes its file

    def step(self, name: str) -> str:
        return self.prefix + name

    def source(self, state: State) -> Source:
        source: Source = getattr(state, self.name)
        return source

    def assessment(self, state: State) -> Assessment | None:
        return getattr(state.inputs, self.field, None)

    def changed(self, state: State, **changes: Any) -> State:
        """Return the state with these fields of the side's source changed."""
        return state.but(**{self.name: dataclasses.replace(self.source(state), **changes)})


OFFICE = Side(name="office", field="assessment", prefix="", home="start")
PLANT = Side(name="plant", field="plant_assessment", prefix="plant-", home="adversaries")
SIDES = (OFFICE, PLANT)


@contextlib.contextmanager
def keeping(state: State) -> Iterator[None]:
    """If a file is refused in here, what was typed beside it still holds."""
    try:
        yield
    except InputError as error:
        raise FileRefusedError(error, state) from error


class FileRefusedError(InputError):
    def __init__(self, cause: InputError, state: State) -> None:
        super().__init__(str(cause), cause.facts)
        self.state = state


class States:
    """Past the limits, states that were changed since are forgotten before those that were not."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, State] = OrderedDict()
        self._changed: set[str] = set()
        self._shown: dict[str, Outline] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._kept)

    def get(self, key: str) -> State | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def note_shown(self, key: str, outline: Outline) -> None:
        with self._lock:
            if key in self._kept:
                self._shown[key] = outline

    def _size(self) -> int:
        return sum({k: n for s in self._kept.values() for k, n in s.sizes().items()}.values())

    def add(self, state: State, after: str) -> str:
        key = secrets.token_urlsafe(9)
        with self._lock:
            before = self._kept.get(after)
            if before and before.run is state.run and before.inputs is not state.inputs:
                state = state.but(last=self._shown.get(after, state.last))
            self._kept[key] = state
            self._changed |= {after} & self._kept.keys()
            while len(self._kept) > MOST_STATES or (self._size() > MOST_BYTES and len(self) > 1):
                old = next((k for k in self._kept if k in self._changed), next(iter(self._kept)))
                del self._kept[old]
                self._changed.discard(old)
                self._shown.pop(old, None)
        return key
