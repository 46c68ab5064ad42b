"""The technique IDs in running text, however they are glued, shortened or imitated."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_REACH = 100  # characters on each side that can tell what an ID is
_LONGEST_RANGE = 25
# A malformed ending such as T1059.1 is taken whole, so that it is reported and not guessed at.
ID = re.compile(
    r"(?<!AML\.)(?P<parent>[Tt]\d{4})(?!\d)"
    r"(?:\.(?P<sub>\d{1,4})|(?:[/_:-]|\[\.\]| \.|\. )(?P<other>0\d\d)(?!\d))?"
)
_END = r"(?P<sub>0\d\d)(?![\d%]|[.,]\d)"
_MORE = re.compile(rf"(?: ?[/,&+;|] ?(?:and |or )?\.?| (?:and|or) \.?| ?[(\[]\.| \.){_END}")
_RANGE = re.compile(rf"(?: ?- ?\.?| (?:to|through) \.|-(?P<parent>T\d{{4}})\.){_END}")
_FILE = re.compile(
    r"[\w-]{0,40}\.(?:exe|dll|sys|bin|dat|tmp|bat|cmd|ps1|vbs|js|hta|lnk|sh|py|php|aspx?|jsp|html?"
    r"|zip|rar|7z|iso|msi|docx?|xlsx?|pdf|txt|log|md|ya?ml|json|png|jpe?g|gif|com|net|org)\b"
)
_PATH = re.compile(r"(?:[a-z]\]?\.\]?[a-z]{2,}(?::\d+)?/|://|\\)\S*$", re.IGNORECASE)
_MAKER = re.compile(
    r"\b(?:nvidia|quadro|rtx|tesla|dell|precision|poweredge|optiplex|lenovo|thinkpad|hp|designjet"
    r"|toshiba|fujitsu|epson|canon|samsung|sparc|sun fire|juniper|tp-link|intel|core2?(?: duo)?"
    r"|pentium|celeron|model|serial(?: number)?|part number|ticket|flight) #?$",
    re.IGNORECASE,
)
_DEVICE = re.compile(r" (?:card|GPU|graphics|laptop|workstation|printer|processor|CPU|chip)s?\b")


class Mention(NamedTuple):
    id: str
    start: int
    end: int
    doubt: str = ""  # what it seems to be, if it is no technique


def _touches_code(before: str, after: str, match: re.Match[str]) -> bool:
    """Whether it is part of a hash or a serial number, and not just next to a table's cell."""
    left = re.search(r"[A-Za-z\d]*$", before)[0]  # type: ignore[index]
    right = re.match(r"[A-Za-z\d]*", after)[0]  # type: ignore[index]
    if not (left or right):
        return False
    if match[0][0] == "t":
        return True
    if match["sub"]:
        return False
    return not (
        re.fullmatch(r"(?:[A-Z]*[a-z]{2,})*|C2|TA\d{4}", left)
        and re.fullmatch(r"(?:[A-Z]+[a-z]{2,})*|OS|[A-Z]{3,5}", right)
    )


def _doubt(before: str, after: str, match: re.Match[str]) -> str:
    if re.search(r"techniques?/$", before, re.IGNORECASE):
        return ""
    glued_to_a_cell = match["sub"] and after[:1].isalpha()
    if (_FILE.match(after) and not glued_to_a_cell) or _PATH.search(before):
        return "part of a file name or an address"
    if not match["sub"] and (_MAKER.search(before) or _DEVICE.match(after)):
        return "the name of a product"
    return ""


def _shorthand(text: str, parent: str, last: str | None, at: int) -> Iterator[Mention]:
    """The sub-techniques that follow an ID without naming their parent again."""
    while True:
        span = _RANGE.match(text, at) if last else None
        if span and last and span["parent"] in (None, parent):
            found, subs = span, range(int(last) + 1, int(span["sub"]) + 1)
        elif (more := _MORE.match(text, at)) and (last or "." in more[0]):
            found, subs = more, range(int(more["sub"]), int(more["sub"]) + 1)
        else:
            return
        for sub in subs if 0 < len(subs) <= _LONGEST_RANGE else [int(found["sub"])]:
            yield Mention(f"{parent}.{sub:03d}", *found.span())
        last, at = found["sub"], found.end()


def spaced(text: str) -> str:
    """With a space between IDs that touch one another."""
    return re.sub(r"(T\d{4}(?:\.\d{3})?)(?=T\d{4})", r"\1 ", text)


def mentions(text: str) -> Iterator[Mention]:
    for match in ID.finditer(text):
        start, end = match.span()
        before, after = text[max(start - _REACH, 0) : start], text[end : end + _REACH]
        if _touches_code(before, after, match):
            continue
        parent, sub = match["parent"].upper(), match["sub"] or match["other"]
        written = f"{parent}.{sub}" if sub else parent
        if doubt := _doubt(before, after, match):
            yield Mention(written, start, end, doubt)
            continue
        more = list(_shorthand(text, parent, sub, end))
        if sub or not more:  # "T1059 (.001, .003)" names two techniques, not three
            yield Mention(written, start, end)
        yield from more
