"""CSF identifiers, however they are typed."""

import functools
import re

from jaxsim.sheets.assessment.id_lists import Id, listed_ids, tidied

_ID = (
    r"(GV|ID|PR|DE|RS|RC) ?[._-] ?([A-Z]{2})(?![A-Z])"
    r"(?:(?: ?[-._] ?| ?)(\d{1,2})(?!\d)|(?![-._]?\d))"
)
_BRACKETS_WITHIN = 200  # characters, beyond which an ID in brackets is a reference
_ANYWHERE = re.compile(_ID)
_LEADING = re.compile(r"[\W_]*(?:\d+[.)] )?")
_BRACKETED = re.compile(rf"[(\[](?={_ID}(?:[)\]]|[,;] ?{_ID}))")
_NEXT_NUMBER = re.compile(r"-?(\d{1,2})(?!\d)")
_CATEGORY = re.compile(r"[A-Z]{2}\.[A-Z]{2}")
_LOOKS_LIKE = re.compile(r"[A-Za-z]{2,3} ?[._-] ?[A-Za-z]{1,3} ?[._-]")


def _id_at(text: str, place: int, last: Id | None) -> Id | None:
    if match := _ANYWHERE.match(text, place):
        form = f"{match[1]}.{match[2]}" + "-{:02d}" * bool(match[3])
        return Id(form, int(match[3] or 0), match.end())
    if last and not is_category(last.form) and (short := _NEXT_NUMBER.match(text, place)):
        return Id(last.form, int(short[1]), short.end(), is_short=True)
    return None


@functools.lru_cache(1 << 16)
def ids_in(cell: str) -> tuple[str, ...]:
    """Return the ID that a cell starts with or names in brackets, and any listed with it."""
    text = tidied(cell)
    starts = (_LEADING.match(text), _BRACKETED.search(text[:_BRACKETS_WITHIN]))
    firsts = (_id_at(text, start.end(), None) for start in starts if start)
    if not (first := next(filter(None, firsts), None)):
        return ()
    return tuple(dict.fromkeys(listed.name for listed in listed_ids(text, first, _id_at)))


def category_of(practice: str) -> str:
    return practice[:5]


def is_category(name: str) -> bool:
    return bool(_CATEGORY.fullmatch(name))


def resembles_id(cell: str) -> bool:
    return bool(_LOOKS_LIKE.match(cell))
