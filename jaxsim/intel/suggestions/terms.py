"""A sentence as words and word pairs. They are hashed, so that the weights hold no text."""

import functools
import itertools
import re
import zlib

_NOISE = re.compile(r"\b(?:h[tx]{2}ps?:\S+|[0-9a-f]{16,}\b|ta?\d{4}(?:\.\d{3})?\b)")
_WORD = re.compile(r"[a-z][a-z\d]+")
_ENDING = re.compile(r"(?<=[a-z]{3})(?:ations?|ating|ated|ates?|ions?|ings?|ed|es|e|(?<!s)s)$")
_FILLERS = re.compile(
    r"the|an|and|or|of|is|are|was|were|be|been|has|have|had|can|may|also|it|its|their|they|this"
    r"|that|these|those|which|such|as|adversary|adversaries|threat|actors?|attackers?|group"
)


@functools.lru_cache(maxsize=1 << 16)
def _stem(word: str) -> str:
    return "" if _FILLERS.fullmatch(word) else _ENDING.sub("", word[:40])


def stems(text: str) -> list[str]:
    words = _WORD.findall(_NOISE.sub(" ", text.lower().replace("c&c", "c2")))
    return list(filter(None, map(_stem, words)))


def terms(text: str) -> set[int]:
    """A word's hash is even, and a pair's is odd."""
    words = stems(text)
    pairs = (zlib.crc32(" ".join(pair).encode()) | 1 for pair in itertools.pairwise(words))
    return {*(zlib.crc32(word.encode()) & ~1 for word in words), *pairs}
