"""The one error that users see, and how their text is shown in it."""

import difflib
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_ODD_SPACES = re.compile(r"[\r\v\f\x1c-\x1f\x85\u2028\u2029]")
# The joiners U+200C and U+200D are not among these: Persian, Indic scripts and emoji need them.
_CONTROLS = re.compile(
    r"(?P<flag>\U0001f3f4[\U000e0030-\U000e007a]{3,7}\U000e007f)"  # as of Wales, spelt with tags
    r"|[\x00-\x08\x0e-\x1b\x7f-\x9f"  # what a terminal obeys, such as escape
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u206f"  # what changes the direction of text
    r"\xad\u200b\u2060-\u2064\ufeff\ufff9-\ufffb\U000e0000-\U000e007f"  # what is invisible
    r"\ud800-\udfff\ufffe\uffff]"  # what UTF-8 or XML cannot hold
)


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


def without_controls(text: str) -> str:
    """Return text without the characters that could steer a terminal, or hide or reorder words.

    Newlines and tabs stay. Everything that is shown to a reader passes through here.
    """
    return _CONTROLS.sub(r"\g<flag>", _ODD_SPACES.sub(" ", text))


def printable(text: object) -> str:
    """Return text as one line, with nothing in it that a terminal would obey."""
    return without_controls(" ".join(str(text).split()))


def quoted(text: object, limit: int = 60) -> str:
    """Return a user's value in quotes, cut short enough for a message."""
    line = printable(str(text)[: limit * 4])
    return f"'{line[:limit]}...'" if len(line) > limit else f"'{line}'"


def listed(items: Iterable[object], limit: int = 8) -> str:
    """Return the first `limit` items with commas between them, and how many more there are."""
    words = [str(item) for item in items]
    remainder = f" and {len(words) - limit} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + remainder


def listed_with_and(names: Sequence[str]) -> str:
    """Return one or more names as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a question that offers the closest known words, or "" if none is close."""
    spellings = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:100], spellings, n=3, cutoff=cutoff)
    return f" Did you mean {' or '.join(spellings[match] for match in matches)}?" if matches else ""


def check_range(name: str, value: object, low: float, high: float, whole: bool = True) -> None:
    """Refuse a value that is no number from `low` to `high`, both included."""
    kind = numbers.Integral if whole else numbers.Real
    if not (isinstance(value, kind) and low <= float(value) <= high):
        what = "a whole number" if whole else "a number"
        raise InputError(f"{name} is {quoted(value)}. Give {what} from {low:,} to {high:,}.")
