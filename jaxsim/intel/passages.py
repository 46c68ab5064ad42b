"""A report's text in passages: paragraphs, list items and table rows, each with its links."""

from dataclasses import dataclass, field

from jaxsim.errors import InputError
from jaxsim.sources.text import plain

MAX_CHARACTERS = 5_000_000


@dataclass(frozen=True)
class Passage:
    text: str
    links: tuple[str, ...] = ()
    repeated: bool = False  # its words stand in another passage too


@dataclass
class Passages:
    """Collects the pieces of one passage after another."""

    place: str
    done: list[Passage] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    size: int = 0

    def check_room(self, more: int) -> None:
        if self.size + more > MAX_CHARACTERS:
            raise InputError(f"{self.place}: more than the limit of {MAX_CHARACTERS:,} characters.")

    def add(self, text: str) -> None:
        self.check_room(len(text))
        self.size += len(text)
        self.pieces.append(text)

    def end(self) -> None:
        text = plain("".join(self.pieces).encode(errors="replace").decode())
        if text or self.links:
            self.done.append(Passage(text, tuple(self.links)))
        self.pieces, self.links = [], []
