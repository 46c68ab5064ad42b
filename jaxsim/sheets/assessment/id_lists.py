"""Several IDs in one cell: a list, a range, or each with a title of its own."""

import re
from collections.abc import Callable
from typing import NamedTuple

from jaxsim.files.text import plain

LONGEST_CELL = 600  # characters that are searched
_SEPARATOR = re.compile(r"(?: ?(?:[,;/&|+]|AND\b))+ ?")
_RANGE = re.compile(r" ?(?:-+|~|\.\.+|TO\b|THROUGH\b|THRU\b) ?")
_ENDS_AN_ITEM = re.compile(r" ?(?:$|[,;/&|+]|AND\b)")
_ITEM = re.compile(r"[,;|] ?")
_LINE_BREAK = re.compile(r"\s*\n[\s*\u2022-]*")


class Id(NamedTuple):
    form: str  # shared by its siblings, such as `AC-{}`
    number: int
    end: int  # in the text
    is_short: bool = False  # only its last number is written, as in `AC-2, 3`

    @property
    def name(self) -> str:
        return self.form.format(self.number)


Parser = Callable[[str, int, Id | None], Id | None]  # text, place and the ID before that place


def tidied(cell: str) -> str:
    """Return the start of a cell in capitals, with a semicolon for each line break."""
    return plain(_LINE_BREAK.sub("; ", cell[:LONGEST_CELL])).upper()


def _range_after(text: str, last: Id, parse: Parser) -> list[Id]:
    if not (mark := _RANGE.match(text, last.end)) or not (top := parse(text, mark.end(), last)):
        return []
    is_part = top.is_short and mark[0].strip() == "-"  # as in `PR.AA-01-3`
    if top.form != last.form or is_part:
        return []
    return [top._replace(number=n) for n in range(last.number + 1, top.number + 1)]


def _next_in_list(text: str, last: Id, parse: Parser) -> list[Id]:
    separator = _SEPARATOR.match(text, last.end)
    start = separator.end() if separator else last.end + text.startswith(" ", last.end)
    following = parse(text, start, last)
    if following and following.is_short:
        return [following] if separator and _ENDS_AN_ITEM.match(text, following.end) else []
    return [following] if following else []


def _next_after_title(text: str, last: Id, parse: Parser) -> list[Id]:
    """As in `AC-2 Accounts; AC-3 Access`. An ID within a sentence or brackets is a reference."""
    for place in range(last.end, len(text)) if _ITEM.search(text, last.end) else ():
        starts_word = text[place].isalnum() and not text[place - 1].isalnum()
        if starts_word and (following := parse(text, place, None)):
            title = text[last.end : place].rstrip()
            is_item = title.endswith((",", ";", "|")) and title.count("(") == title.count(")")
            return [following] if is_item else []
    return []


def listed_ids(text: str, first: Id, parse: Parser) -> list[Id]:
    """Return the first ID of a tidied cell, and all that are listed with it."""
    ids = [first]
    while more := (
        _range_after(text, ids[-1], parse)
        or _next_in_list(text, ids[-1], parse)
        or _next_after_title(text, ids[-1], parse)
    ):
        ids += more
    return ids
