"""A table that scores the same IDs at several times is one table for each of them."""

import re
from collections.abc import Collection
from dataclasses import replace

from jaxsim.sheets.assessment.roles import MAX_WORDS
from jaxsim.sheets.assessment.rows import id_columns, side_of
from jaxsim.sheets.tables.types import Table
from jaxsim.sheets.tables.vocabulary import meanings

_TIME = re.compile(
    r"(?<!\d)(19|20)\d\d(?!\d)|\b(q[1-4]|h[12]|fy ?\d\d)\b|\d+[./]\d+[./]\d\d\b", re.I
)
_SHARED = 0.8  # of all the IDs, which each round scores


def rounds_of(table: Table, live: Collection[str]) -> list[Table]:
    """Rows that are marked as current and as targets stay together, since that settles them."""
    columns = id_columns(table, live)[:1]
    keyed = [(ids, line) for c in columns for line in table.lines if (ids := table.keys(line[c]))]
    every = {ids for ids, _ in keyed}
    if len(table.header) < 3 or len(keyed) < 2 * _SHARED * len(every):
        return [table]
    for c in (c for c in table.header if c not in columns):
        rounds: dict[str, set[tuple[str, ...]]] = {}
        for ids, line in keyed:
            rounds.setdefault(line[c], set()).add(ids)
        if not 1 < len(rounds) <= MAX_WORDS or "" in rounds:
            continue
        sides = {side_of(name) for name in rounds}
        timed = all(_TIME.search(name) for name in rounds) or bool(sides - {None})
        timed = timed or any("previous" in meanings(name) for name in rounds)
        whole = all(len(own) >= _SHARED * len(every) for own in rounds.values())
        if timed and whole and sides != {"current", "target"}:
            header = {k: text for k, text in table.header.items() if k != c}
            return [
                replace(
                    table,
                    label=f"{table.label} {name}".strip(),
                    title=name,
                    header=header,
                    lines=[line for _, line in keyed if line[c] == name],
                )
                for name in rounds
            ]
    return [table]
