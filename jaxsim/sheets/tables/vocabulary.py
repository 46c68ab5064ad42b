"""What the words in headings and cells mean, in many languages: `data/guidance/words.csv`.

An entry that ends in `*` matches the start of a word. One in a script without spaces between
its words matches anywhere.
"""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from jaxsim import shipped
from jaxsim.files.delimited import read_rows, split_list

_UNSPACED = re.compile(r"[\u0e00-\u0e7f\u1100-\u11ff\u3040-\u9fff\uac00-\ud7af]")
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae"})
_CACHED = 1 << 16


@functools.lru_cache(_CACHED)
def words(text: str) -> str:
    """In lower case, without accents or punctuation. `camelCase` counts as two words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).casefold()
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text.translate(_LETTERS))
        text = "".join(c for c in parts if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.findall(r"[^\W_]+|#", text))


def _pattern(entry: str) -> str:
    own = re.escape(words(entry))
    if _UNSPACED.search(entry):
        return own
    return rf"(?<!\S){own}" + (r"\w*" if entry.endswith("*") else r"(?![^\s\d])")


@functools.cache
def _patterns() -> dict[str, re.Pattern[str]]:
    entries: dict[str, list[str]] = defaultdict(list)
    for row in read_rows(shipped.DATA / "guidance" / "words.csv", ("meaning", "words")):
        entries[row["meaning"]] += split_list(row["words"])
    return {meaning: re.compile("|".join(map(_pattern, own))) for meaning, own in entries.items()}


@functools.lru_cache(_CACHED)
def meanings(text: str) -> frozenset[str]:
    """Those of any word in the text."""
    own = words(text)
    return frozenset(meaning for meaning, found in _patterns().items() if found.search(own))


def means(text: str, meaning: str) -> bool:
    """Whether the whole text has that meaning."""
    return bool(_patterns()[meaning].fullmatch(words(text)))


def other_words(text: str, known: Iterable[str]) -> list[str]:
    """Those that have none of the `known` meanings. A lone particle is not counted."""
    own = words(text)
    spans = [found.span() for meaning in known for found in _patterns()[meaning].finditer(own)]
    left = "".join(" " if any(a <= i < b for a, b in spans) else c for i, c in enumerate(own))
    return [word for word in left.split() if len(word) > 1 or not _UNSPACED.match(word)]
