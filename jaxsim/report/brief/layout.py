"""How large the brief's type is, and where its cash goes, so that it fills no third page.

A page has no script that could measure it. So its lines are estimated from the lengths of its
texts, for the widest font that a browser is likely to choose.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

_PROSE_LETTERS, _CELL_LETTERS = 85, 55  # on one line
_ROW_PADDING = 0.4  # of a line
# The lines that the first page holds beside its headings, in full and in smaller type.
_ROOMY_LINES, _CROWDED_LINES = 35, 43
_CROWDED_CASH_ROWS = 6  # that the second page holds in smaller type, before it takes the smallest


class Layout(NamedTuple):
    first_page: str  # a class of brief.css
    second_page: str
    cash_first: bool  # the cash is on the first page


def layout_for(prose: Sequence[str], measures: Sequence[str], cash_rows: int) -> Layout:
    """Return the layout for the first page's paragraphs and the rows of its two tables."""
    lines = sum(math.ceil(len(paragraph) / _PROSE_LETTERS) for paragraph in prose)
    lines += sum(math.ceil(len(measure) / _CELL_LETTERS) for measure in measures)
    height = lines + cash_rows + _ROW_PADDING * (len(measures) + cash_rows)
    if height <= _ROOMY_LINES:
        return Layout(first_page="roomy", second_page="roomy", cash_first=True)
    if height <= _CROWDED_LINES:
        return Layout(first_page="crowded", second_page="roomy", cash_first=True)
    second_page = "crowded" if cash_rows <= _CROWDED_CASH_ROWS else "dense"
    return Layout(first_page="crowded", second_page=second_page, cash_first=False)
