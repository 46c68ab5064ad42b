"""Passages from lines of text, as a PDF or a text file has them."""

import re
from collections.abc import Sequence

from jaxsim.files.text import plain
from jaxsim.intel.passages import Passages

_FULL_LINE = 0.6  # of the width; a line that is shorter was ended on purpose
_WIDEST_WRAP = 200  # characters; text with longer lines is not wrapped at all
_LONGEST_WRAPPED = 1_000  # characters of a line in which an ID may have been broken
_ITEM = re.compile(r"[-*+•|#]|\d+[.)] ")
_ID = re.compile(r"T\d{4}")
_BARE_ID = re.compile(r"(?<![(\[/,])(?<!, )T\d{4}(?![\d.]*[)\],])")
_BROKEN = re.compile(r"T(?:\d{4}(?:\.\d{0,2})?|\d{1,3})(?= |$)")
_WHOLE = re.compile(r"T[01]\d{3}\.0\d\d|T[01]\d{3}")
_REST = re.compile(r"(?:^|(?<= ))[\d.]{0,6}\d(?![\d%]|[.,]\d)")


def _rejoined(line: str, below: str) -> tuple[str, str]:
    """Move the end of an ID that wrapped in its cell up to its start."""
    for broken in reversed(list(_BROKEN.finditer(line))):
        for rest in _REST.finditer(below):
            is_sure = len(broken[0]) >= len("T1059") or not rest.start()
            if is_sure and _WHOLE.fullmatch(broken[0] + rest[0]):
                line = line[: broken.end()] + rest[0] + line[broken.end() :]
                below = below[: rest.start()] + below[rest.end() :]
                break
    return line, below.strip()


def _opens(line: str, previous: str, has_id: bool, width: int) -> bool:
    """Whether a line starts a passage. `has_id` says whether the open one cites a technique."""
    if _ITEM.match(line):
        return True
    if not line[0].isupper():
        return False
    ended = width > _WIDEST_WRAP or len(previous) < _FULL_LINE * width
    if _BARE_ID.search(line):  # a row of a table
        return has_id or (ended and len(line.split()) > 1)
    return ended and not (_ID.search(previous) and len(previous.split()) < 3)


def read_lines(written: Sequence[str], out: Passages) -> None:
    """A blank line, a list item, a heading or a table's row starts a passage."""
    lines = [plain(line) for line in written] + [""]
    width, previous, has_id = max(map(len, lines)), "", False
    for i, given in enumerate(written):
        line = lines[i]
        if "T" in line and max(len(line), len(lines[i + 1])) < _LONGEST_WRAPPED:
            line, lines[i + 1] = _rejoined(line, lines[i + 1])
        if not given.strip() or (line and _opens(line, previous, has_id, width)):
            out.end()
            has_id = False
        if line:
            out.add(line + " ")
            previous, has_id = line, has_id or bool(_ID.search(line))
    out.end()
