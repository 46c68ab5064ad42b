"""What a sheet says of its amounts outside their headings: in a remark, or in a row's own terms.

Terms of which every word is understood count as part of the heading. Any others are a question.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from jaxsim.errors import InputError, quoted
from jaxsim.sheets.controls.headings import (
    AMOUNTS,
    SCALES,
    TIMINGS,
    Heading,
    amount_heading,
    amount_kind,
    spaced,
    terms_in,
    unknown_words,
)
from jaxsim.sheets.tables.types import Line, Table
from jaxsim.sheets.tables.vocabulary import meanings, words

Columns = Mapping[str, Heading]

_KINDS = ({*SCALES}, {*TIMINGS})  # a heading and its terms may not differ within one
_REMARK_ROWS = 30  # above and below a table
_FIGURE = re.compile(r"[1-9][\d.,' ]* ?[^\W\d_]*")  # with its unit, as in `50 million`
_LONE_LETTER = re.compile(r"(?<![$€£(])(?<![$€£] )\b[km]\b(?! ?(?:[$€£]|[A-Z]{3}\b))", re.I)
_RATE = re.compile(r"/|\b(per|pro|je|par|por)\b", re.IGNORECASE)


def _changes(text: str) -> frozenset[str]:
    """The scale or the rate that it states for figures other than its own."""
    bare = _LONE_LETTER.sub(" ", _FIGURE.sub(" ", spaced(text[:200])))
    priced = _RATE.search(text) and not any(map(str.isdigit, text))
    of_money = "cost" in meanings(bare) or not unknown_words(bare, "remark")  # and not of the work
    return meanings(bare) & {*SCALES, *(("each", *TIMINGS) if priced and of_money else ())}


def _with(columns: Columns, text: str, place: str) -> dict[str, Heading]:
    """A timing in the text may turn the one column of amounts into a yearly one."""
    amounts, said = [name for name in AMOUNTS if name in columns], meanings(spaced(text))
    found = {name: own for name, own in columns.items() if name not in AMOUNTS}
    for name in amounts:
        own = columns[name]
        known = meanings(own.text)
        clash = any(said & kind and known & kind and not said & known & kind for kind in _KINDS)
        if clash or unknown_words(text, "remark") or (said & {*TIMINGS} and len(amounts) > 1):
            raise InputError(
                f"{place}: {quoted(text)} may change what the amounts under {quoted(own.text)} "
                "mean. Say that in their heading, as in Cost (k) or Monthly cost, or remove it."
            )
        both = amount_heading(own.column, f"{own.text} {text}")
        found[amount_kind(both.text) if name == "cost" else name] = replace(
            both, each=both.each or own.each
        )
    return found


def _remarks(table: Table) -> Iterator[tuple[Line, int]]:
    """The lone cells above and below the table's rows."""
    rows, keyed = (
        table.grid.rows,
        [own.number for own in table.lines if any(map(table.keys, own.cells))],
    )
    above = range(max(table.lines[0].number - _REMARK_ROWS, 0), table.lines[0].number)
    for r in (*above, *range(keyed[-1] + 1, min(keyed[-1] + _REMARK_ROWS, len(rows)))):
        if len(texts := set(rows[r]) - {""}) == 1 and not table.keys(text := texts.pop()):
            yield Line(r, rows[r]), rows[r].index(text)


def with_remarks(table: Table, columns: Columns, path: Path) -> Columns:
    for line, c in () if table.turned else _remarks(table):
        stated = [meanings(columns[name].text) for name in AMOUNTS if name in columns]
        if (said := _changes(line[c])) and not all(said <= own for own in stated):
            columns = _with(columns, line[c], f"{path}, cell {table.address(line, c)}")
    return columns


def with_terms(table: Table, line: Line, columns: Columns, path: Path) -> Columns:
    """The row's own columns, by its cell of terms and by any note that gives a rate."""
    taken = {own.column for name, own in columns.items() if name != "terms"}
    stated = [meanings(columns[name].text) for name in AMOUNTS if name in columns]
    for c in (c for c in table.header if c not in taken and words(line[c])):
        is_terms = "terms" in columns and c == columns["terms"].column and len(stated) == 1
        whole = terms_in(line[c]) if is_terms else None
        said = whole if whole and not unknown_words(line[c], "remark") else _changes(line[c])
        if said and not table.keys(line[c]) and not any(said <= own for own in stated):
            columns = _with(columns, line[c], f"{path}, cell {table.address(line, c)}")
    return columns
