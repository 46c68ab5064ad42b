"""A report's text in passages: paragraphs, list items and table rows, each with its links."""

import itertools
import re
from dataclasses import dataclass, field

from jaxsim.errors import InputError
from jaxsim.files.text import plain

MAX_CHARACTERS = 5_000_000
# Brackets after a full stop hold the citations of the sentence before them.
_SENTENCE_END = re.compile(
    r"""(?<!\be\.g)(?<!\bi\.e)(?<!\bU\.S)[.!?]["”')]?(?: ?[\[(]T?\d[^\])]{0,80}[\])]){0,20}"""
    r""" (?=["“]?[A-Z])"""
)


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


def sentences(text: str) -> list[str]:
    ends = [0, *(found.end() for found in _SENTENCE_END.finditer(text)), len(text)]
    return [own for start, end in itertools.pairwise(ends) if (own := text[start:end].strip())]
