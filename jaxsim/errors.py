"""The one error that users see, and how their text is shown in it."""

import difflib
import numbers
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Facts:
    """What an error is about, so that an interface without flags can word it for itself."""

    kind: str
    work: Sequence[str] = ()  # mitigation IDs
    amount: float = 0.0


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the fix."""

    def __init__(self, message: str = "", facts: Facts | None = None) -> None:
        super().__init__(message)
        self.facts = facts


def printable(text: object) -> str:
    """One line with nothing in it that a terminal would obey."""
    words = " ".join(str(text).split())
    return "".join(c for c in words if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))


def quoted(text: object, limit: int = 60) -> str:
    """A user's value, short enough for a message."""
    line = printable(str(text)[: limit * 4])
    return f"'{line[:limit]}...'" if len(line) > limit else f"'{line}'"


def listed(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - limit} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + more


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A question that offers the closest known words, or nothing."""
    spellings = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold()[:100], spellings, n=3, cutoff=cutoff)
    return f" Did you mean {' or '.join(spellings[c] for c in close)}?" if close else ""


def check_range(name: str, value: object, low: int, high: int, whole: bool = True) -> None:
    kind = numbers.Integral if whole else numbers.Real
    if not (isinstance(value, kind) and low <= float(value) <= high):
        what = "a whole number" if whole else "a number"
        raise InputError(f"{name} is {quoted(value)}. Give {what} from {low:,} to {high:,}.")
