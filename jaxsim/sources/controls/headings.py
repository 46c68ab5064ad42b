"""What each column of a sheet of controls holds. Every word over an amount must be understood."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sources.controls.figures import currency_named, heading_currency
from jaxsim.sources.tables.types import Table
from jaxsim.sources.tables.vocabulary import meanings, means, other_words, words

AMOUNTS = ("cost", "yearly")
_KNOWN = ["cost", "plain cost", "once", "yearly", "monthly", "each", "thousands", "millions"]
_KNOWN += ["filler", "deployed", "undone", "target", "key", "current"]
_SCALED_CODE = re.compile(r"\b([kKTmM])([A-Z]{3})\b")  # as in kEUR, TEUR or MSEK
_MONTHS = 12


@dataclass(frozen=True)
class Heading:
    column: int
    text: str
    times: int = 1  # for thousands, or from a month to a year
    each: bool = False  # the amount is for one user or device
    inverted: bool = False  # the share is the one that is not deployed


@dataclass
class Headings:
    columns: dict[str, Heading] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _spaced(heading: str) -> str:
    def split(match: re.Match[str]) -> str:
        scale = "m" if match[1] in "mM" else "k"
        return match[0] if currency_named(match[2]) == "?" else f"{scale} {match[2]}"

    return _SCALED_CODE.sub(split, heading)


def _kind(heading: str) -> str | None:
    """`Cost to complete` is a cost, and `Target coverage` is nothing."""
    said = meanings(heading)
    timed = said & {"once", "yearly", "monthly"} and not other_words(heading, _KNOWN)
    priced = "cost" in said or (timed and "deployed" not in said and not means(heading, "other"))
    if "needs" in said:
        return "needs"
    if "currency" in said and not other_words(heading, ("currency", "cost")) and "each" not in said:
        return "currency"
    if "spent" in said and "deployed" not in said:
        return "spent"
    if priced:
        recurring = said & {"yearly", "monthly"} and "once" not in said
        return None if "period" in said else "yearly" if recurring else "cost"
    if means(heading, "units"):
        return "units"
    shares = "deployed" in said or heading.strip() == "%"
    return "deployed" if shares and not said & {"target", "previous", "period"} else None


def _amount(table: Table, column: int, path: Path) -> Heading:
    said = meanings(text := _spaced(table.header[column]))
    named = {*words(heading_currency(text) or "").split(), "us", "euro", "euros", "dollars"}
    left = (w for w in other_words(text, _KNOWN) if w not in named)
    if odd := [w for w in left if not re.fullmatch(r"(fy)?(20)?\d\d|fy|[acr]", w)]:
        raise InputError(
            f"{path}: the heading {quoted(table.header[column])} has words that may change what "
            f"its amounts mean: {listed(map(quoted, odd))}. Name it Cost or Yearly cost."
        )
    times = 1000 ** (("thousands" in said) + 2 * ("millions" in said))
    return Heading(column, text, times * (_MONTHS if "monthly" in said else 1), "each" in said)


def headings_of(table: Table, path: Path) -> Headings:
    found, kinds = Headings(), {c: _kind(_spaced(text)) for c, text in table.header.items()}
    for kind in dict.fromkeys(filter(None, kinds.values())):
        own = [c for c in kinds if kinds[c] == kind]
        own = [c for c in own if any(line[c] for line in table.lines)] or own[:1]
        if kind == "spent":
            found.notes.append(
                f"{quoted(table.name(own[0]))} is money that is spent, so it is left out."
            )
            continue
        # A status in words often stands beside a figure, and a price for each user beside a total.
        lesser = ("each",) if kind in AMOUNTS else ("undone",)
        own = [c for c in own if not means(table.header[c], "status")] or own
        own = [c for c in own if meanings(table.header[c]).isdisjoint(lesser)] or own
        if len(own) > 1:
            raise InputError(
                f"{path}: several columns may say '{kind}': "
                f"{listed(quoted(table.name(c)) for c in own)}. Keep one, or rename the others."
            )
        text = table.header[own[0]]
        plain = Heading(own[0], text, inverted=bool(meanings(text) & {"undone", "negation"}))
        found.columns[kind] = _amount(table, own[0], path) if kind in AMOUNTS else plain
    if "units" not in found.columns and (each := [h for h in found.columns.values() if h.each]):
        raise InputError(
            f"{path}: {quoted(each[0].text)} is for each user or device. Add a column headed "
            "Users, or give the whole cost."
        )
    return found
