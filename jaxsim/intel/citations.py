"""The technique IDs that a report cites, each with the words that say most about it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from jaxsim.intel.mentions import ID, mentions, spaced
from jaxsim.intel.passages import Passage, sentences

EVIDENCE_REACH = 200  # characters on each side of a citation
_ENOUGH_WORDS = 6  # for each ID, to tell a sentence from a list of tags or names
_LINKED = re.compile(r"techniques?/(T\d{4}(?:[./]\d{3})?)(?!\d)", re.IGNORECASE)


@dataclass
class Citations:
    evidence: dict[str, str] = field(default_factory=dict)  # by ID as written, in order
    doubts: dict[str, str] = field(default_factory=dict)  # what only looks like an ID, and why


def _around(text: str, start: int, end: int) -> str:
    """Whole words only."""
    first, last = max(start - EVIDENCE_REACH, 0), end + EVIDENCE_REACH
    first = max(text.find(" ", first, start) + 1, first) if first else 0
    return text[first : max(text.rfind(" ", end, last), end) if last < len(text) else last]


def _worth(evidence: str) -> float:
    """Prose has words in lower case, where a list has IDs and names."""
    words = re.findall(r"[^\W\d_]{2,}", re.sub(r"https?://\S+", "", evidence))
    weight = sum(0.25 if word[0].isupper() else 1 for word in words)
    return min(weight / max(len(ID.findall(evidence)), 1), _ENOUGH_WORDS)


def _in_text(text: str) -> Iterator[tuple[str, str, str]]:
    own = sentences(spaced(text))
    for sentence, following in zip(own, [*own[1:], ""], strict=False):
        # The ID and its name may be a heading, with the story after it.
        goes_on = len(sentence) < 80 and _worth(sentence) < 2 and not ID.search(following)
        shown = f"{sentence} {following}".strip() if goes_on else sentence
        for found in mentions(sentence):
            yield found.id, _around(shown, found.start, found.end), found.doubt


def _in_links(passage: Passage) -> Iterator[tuple[str, str, str]]:
    for link in passage.links:
        if linked := _LINKED.search(link):
            words = _around(passage.text, 0, EVIDENCE_REACH)
            cited = linked[1].upper().replace("/", ".")
            yield cited, f"{words} (a link to {link[:200]})".strip(), ""


def citations_in(passages: Sequence[Passage]) -> Citations:
    found, worth = Citations(), dict[str, float]()
    for passage in passages:
        in_text = () if passage.repeated else _in_text(passage.text)
        for cited, evidence, doubt in (*in_text, *_in_links(passage)):
            if doubt:
                found.doubts.setdefault(cited, doubt)
            elif (best := worth.get(cited, -1)) < _ENOUGH_WORDS and (
                own := _worth(evidence)
            ) > best:
                found.evidence[cited], worth[cited] = evidence, own
    found.doubts = {cited: why for cited, why in found.doubts.items() if cited not in worth}
    return found
