"""What each column of a sheet of controls holds. Every word over an amount must be understood."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.sheets.controls.figures import currency_named, heading_currency
from jaxsim.sheets.tables.types import Table
from jaxsim.sheets.tables.vocabulary import meanings, means, other_words, words

AMOUNTS = ("cost", "yearly")
SCALES = {"thousands": 1000, "millions": 1_000_000}
TIMINGS = {"monthly": 12, "quarterly": 4, "yearly": 1, "once": 1}  # the first that is said counts
_KNOWN = ["cost", "plain cost", "each", *TIMINGS, *SCALES]
_KNOWN += ["filler", "deployed", "undone", "target", "key", "current"]
_SCALED_CODE = re.compile(r"\b([kKTmM])([A-Z]{3}\b|[$€£])")  # as in kEUR, TEUR, MSEK or K$
_LEVELS = re.compile(r"\b[01] ?(?:-|\u2013|to) ?(?!1\b|100\b)\d|(?:/|out of) ?(?!100\b)\d")
_FIGURE = re.compile(r"\D{0,4}\d[\d.,' ]*\D{0,4}")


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


def spaced(heading: str) -> str:
    def split(match: re.Match[str]) -> str:
        scale = "m" if match[1] in "mM" else "k"
        return match[0] if currency_named(match[2]) == "?" else f"{scale} {match[2]}"

    return _SCALED_CODE.sub(split, heading)


def unknown_words(text: str, *also: str) -> list[str]:
    """Those that may change what an amount means. A currency or a year does not."""
    named = {*words(heading_currency(spaced(text)) or "").split(), "us", "euro", "euros", "dollars"}
    left = (w for w in other_words(spaced(text), [*_KNOWN, *also]) if w not in named)
    return [w for w in left if not re.fullmatch(r"(fy)?(20)?\d\d|fy|[acr]", w)]


def amount_kind(heading: str) -> str:
    """Which of `AMOUNTS` a heading over amounts is."""
    said = meanings(heading) & TIMINGS.keys()
    return "yearly" if said and "once" not in said else "cost"


def terms_in(text: str) -> frozenset[str]:
    """What a cell says of a scale, a timing or a price for each unit."""
    return meanings(spaced(text)) & {*SCALES, *TIMINGS, "each"}


def amount_heading(column: int, text: str) -> Heading:
    said = meanings(text := spaced(text))
    scale, rate = (next((own[m] for m in own if m in said), 1) for own in (SCALES, TIMINGS))
    return Heading(column, text, scale * rate, "each" in said)


def _kind(heading: str) -> str | None:
    """`Cost to complete` is a cost, and `Target coverage` is nothing."""
    said = meanings(heading)
    timed = said & TIMINGS.keys() and not other_words(heading, _KNOWN)
    priced = "cost" in said or (timed and "deployed" not in said and not means(heading, "other"))
    if "needs" in said:
        return "needs"
    if "currency" in said and not other_words(heading, ("currency", "cost")) and "each" not in said:
        return "currency"
    if "terms" in said and not other_words(heading, ("terms", "cost", "filler")):
        return "terms"
    if "spent" in said and "deployed" not in said:
        return "spent"
    if priced:
        return None if "period" in said else amount_kind(heading)
    if means(heading, "units"):
        return "units"
    if "scope" in said and not other_words(heading, ("scope", "negation", "filler", "yes", "no")):
        return "scope"
    rest = "%" in heading and not other_words(heading, ("undone", "filler"))
    shares = "deployed" in said or rest
    return "deployed" if shares and not said & {"target", "later", "previous", "period"} else None


def _cells(table: Table, column: int) -> list[str]:
    return [line[column] for line in table.lines if line[column]]


def _amount(column: int, text: str, path: Path) -> Heading:
    if odd := unknown_words(text):
        raise InputError(
            f"{path}: the heading {quoted(text)} has words that may change what "
            f"its amounts mean: {listed(map(quoted, odd))}. Name it Cost or Yearly cost."
        )
    return amount_heading(column, text)


def _share(table: Table, column: int, path: Path) -> Heading:
    said = meanings(text := table.header[column])
    bare = "%" not in text and any(
        cell.isdecimal() and int(cell) > 1 for cell in _cells(table, column)
    )
    if _LEVELS.search(text) or (bare and "units" in said and not re.search("(?i)per ?cent", text)):
        raise InputError(
            f"{path}: {quoted(text)} may hold levels or counts. Give shares such as 20%, under the "
            "heading Deployed."
        )
    return Heading(column, text, inverted=bool(said & {"undone", "negation"}))


def _with_total(table: Table, kinds: dict[int, str | None], found: Headings, path: Path) -> None:
    """A price beside a quantity gives way to the line's total."""
    amounts = [kind for kind in AMOUNTS if kind in found.columns]
    totals = [c for c in kinds if not kinds[c] and "line total" in meanings(table.header[c])]
    totals = [c for c in totals if not unknown_words(table.header[c])]
    if len(amounts) == len(totals) == 1 and not (price := found.columns[amounts[0]]).each:
        text = f"{price.text} {table.header[totals[0]]}"
        found.columns[amounts[0]] = _amount(totals[0], text, path)


def _check_together(found: Headings, spent: str, path: Path) -> None:
    amounts = [found.columns[kind] for kind in AMOUNTS if kind in found.columns]
    scaled = [own for own in amounts if meanings(own.text) & SCALES.keys()]
    if scaled and (
        bare := [h for h in amounts if h not in scaled and not heading_currency(h.text)]
    ):
        raise InputError(
            f"{path}: {quoted(scaled[0].text)} has a scale, and {quoted(bare[0].text)} has none. "
            "Give both headings their unit, as in (k$) or ($)."
        )
    if spent and (cost := found.columns.get("cost")) and "line total" in meanings(cost.text):
        raise InputError(
            f"{path}: {quoted(cost.text)} may include {quoted(spent)}. Give what is left to pay, "
            "under the heading Cost to finish."
        )


def headings_of(table: Table, path: Path) -> Headings:
    found, kinds = Headings(), {c: _kind(spaced(text)) for c, text in table.header.items()}
    for c in (c for c in kinds if kinds[c] == "currency"):  # a Unit may be `k€` or `per user`
        if any(map(terms_in, _cells(table, c))):
            kinds[c] = "terms"
    spent = ""
    for kind in dict.fromkeys(filter(None, kinds.values())):
        own = [c for c in kinds if kinds[c] == kind]
        own = [c for c in own if _cells(table, c)] or own[:1]
        if kind == "spent":
            spent = table.name(own[0])
            found.notes.append(f"{quoted(spent)} is money that is spent, so it is left out.")
            continue
        if kind == "terms":  # a Type may also be that of the control
            own.sort(key=lambda c: not any(meanings(x) & TIMINGS.keys() for x in _cells(table, c)))
        # A status in words often stands beside a figure, and a price for each user beside a total.
        lesser = ("each",) if kind in AMOUNTS else ("undone",)
        own = [c for c in own if not means(table.header[c], "status")] or own
        own = [c for c in own if meanings(table.header[c]).isdisjoint(lesser)] or own
        if len(own) > 1 and kind not in ("terms", "scope"):
            raise InputError(
                f"{path}: several columns may say '{kind}': "
                f"{listed(quoted(table.name(c)) for c in own)}. Keep one, or rename the others."
            )
        if kind in AMOUNTS:
            found.columns[kind] = _amount(own[0], table.header[own[0]], path)
        elif kind == "deployed":
            found.columns[kind] = _share(table, own[0], path)
        else:
            found.columns[kind] = Heading(own[0], table.header[own[0]])
    if "units" in found.columns:
        _with_total(table, kinds, found, path)
    _check_together(found, spent, path)
    taken = {own.column for own in found.columns.values()}
    figures = (
        quoted(text)
        for c, text in table.header.items()
        if text and text != "format_version" and not kinds[c] and c not in taken
        if not means(text, "count") and (cells := _cells(table, c))
        if all(_FIGURE.fullmatch(cell) and not table.keys(cell) for cell in cells)
    )
    if unused := listed(figures):
        found.notes.append(f"these columns of figures are not used: {unused}.")
    return found
