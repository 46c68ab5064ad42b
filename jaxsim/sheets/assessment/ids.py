"""CSF identifiers, however they are typed."""

import functools
import re

from jaxsim.files.text import plain

_ID = (
    r"(GV|ID|PR|DE|RS|RC) ?[._-] ?([A-Z]{2})(?![A-Z])"
    r"(?:(?: ?[-._] ?| ?)(\d{1,2})(?!\d)|(?![-._]?\d))"
)
_LEADING = re.compile(rf"[\W_]*(?:\d+[.)] )?{_ID}")
_BRACKETED = re.compile(rf"[(\[]{_ID}[)\]]")
_LIST = re.compile(rf"{_ID}(?: ?(?:[,;/&]|AND)? ?{_ID})+")
_CATEGORY = re.compile(r"[A-Z]{2}\.[A-Z]{2}")
_LOOKS_LIKE = re.compile(r"[A-Za-z]{2,3} ?[._-] ?[A-Za-z]{1,3} ?[._-]")


@functools.lru_cache(1 << 16)
def ids_in(cell: str) -> tuple[str, ...]:
    """The ID that a cell starts with or names in brackets, or all if it is just a list of them."""
    text = plain(cell[:200]).upper()
    if match := _LEADING.match(text):
        found = re.findall(_ID, text) if _LIST.fullmatch(text) else [match.groups()]
    else:
        found = _BRACKETED.findall(text)[:1]
    return tuple(f"{f}.{c}-{int(n):02d}" if n else f"{f}.{c}" for f, c, n in found)


def category_of(practice: str) -> str:
    return practice[:5]


def is_category(name: str) -> bool:
    return bool(_CATEGORY.fullmatch(name))


def resembles_id(cell: str) -> bool:
    return bool(_LOOKS_LIKE.match(cell))
