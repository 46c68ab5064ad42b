"""Step 4: the scale, from the flags, the heading, a legend, or the range of the scores."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from jaxsim.errors import listed, quoted
from jaxsim.sheets.assessment.choice import Reading
from jaxsim.sheets.assessment.doubts import other_scales, runs_downwards
from jaxsim.sheets.assessment.legends import Legend, range_in
from jaxsim.sheets.assessment.remarks import Remarks
from jaxsim.sheets.assessment.rivals import LARGEST_LEVEL
from jaxsim.sheets.assessment.roles import MAX_WORDS, is_graded
from jaxsim.sheets.assessment.scores import (
    TIERS,
    Scale,
    is_score,
    is_unscored,
    key_of,
    named_tier,
    number_in,
)
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Candidate, Question
from jaxsim.sheets.tables.vocabulary import meanings, words

USUAL = ((1.0, 4.0), (0.0, 4.0), (1.0, 5.0), (0.0, 5.0), (1.0, 10.0), (0.0, 10.0), (0.0, 100.0))
_LEAST_CELLS = 6  # among which one can be a stray
_TOP = re.compile(r"(?:out of|/) ?(\d{1,3})(?![\d/])")

Ends = tuple[float, float]


def _numbers(readings: Sequence[Reading], known: Collection[str], targets: bool) -> list[float]:
    """Of the current scores, or of the targets beside them."""
    found = []
    for r in readings:
        for row in (row for row in r.rows if row.counts(known)):
            columns = (
                (r.best if row.target else r.beside) if targets else [] if row.target else r.best
            )
            found += [n for c in columns if (n := number_in(row.line[c.index])) is not None]
    odd = _outlier(found)
    return [n for n in found if n != odd]


def _outlier(numbers: Sequence[float]) -> float | None:
    """The one figure that is beyond any scale that the others could be on."""
    for top in (LARGEST_LEVEL, USUAL[-1][1]) if len(numbers) >= _LEAST_CELLS else ():
        if len(beyond := [n for n in numbers if n > top]) == 1:
            return beyond[0]
    return None


def strays(readings: Sequence[Reading]) -> set[str]:
    """One figure far beyond the others, and the odd text among figures or words of status."""
    cells = [cell for r in readings for cell in r.cells]
    odd = _outlier([n for n in map(number_in, cells) if n is not None])
    graded = is_graded(cells)
    texts = [cell for cell in cells if not (is_score(cell) or (graded and status_tier(cell)))]
    few = len(cells) >= _LEAST_CELLS and len(texts) <= max(len(cells) // 20, 1)
    return {*(texts if few else ()), *(cell for cell in cells if odd and number_in(cell) == odd)}


def _stated(reading: Reading, highest: float) -> Iterator[Ends]:
    table, own = reading.table, reading.best[0]
    heading = table.header[own.index]
    targets = (table.header[c.index] for c in reading.beside)
    if ends := range_in(heading) or next(filter(None, map(range_in, targets)), None):
        yield ends
    elif own.values and all("%" in value for value in own.values):
        yield 0.0, 100.0
    elif "%" in heading:
        yield 0.0, 100.0 if highest > 1 else 1.0  # a workbook keeps 75% as 0.75


def _names_a_tier(cell: str) -> bool:
    return bool(named_tier(cell)) or words(cell).startswith("tier")


def states_tiers(readings: Sequence[Reading]) -> bool:
    """Whether the heading says so, or the cells are names and not figures."""
    heading, cells = readings[0].table.header[readings[0].best[0].index], readings[0].best[0]
    return "tier" in words(heading) or not cells.numbers


def _ask(place: str, cause: str, fitting: Sequence[Ends]) -> Question:
    candidates = [Candidate(f"{low:g}-{high:g}") for low, high in fitting]
    options = " or ".join(f"--scale {c.answer}" for c in candidates[:3]) or "--scale LO-HI"
    fix = f"Give the ends of the scale, as in {options}, or an uneven one with --map."
    return Question(f"{place}: {cause}. {fix}", "scale", candidates)


def _with_words(
    given: Scale, readings: Sequence[Reading], legends: Sequence[Legend]
) -> Scale | None:
    """A legend that explains every word in the column."""
    used = {key_of(value) for r in readings for value in r.best[0].values}
    for legend in legends:
        known, (low, high) = (
            {key_of(word): n for word, n in legend.words.items()},
            given.ends or legend.ends,
        )
        if used and used <= known.keys() and all(low <= n <= high for n in known.values()):
            tiers = {word: 1 + 3 * (n - low) / (high - low) for word, n in known.items()}
            return Scale((low, high), tiers, "its legend")
    return None


def _unknown_words(
    file: str, places: Mapping[str, str], unknown: Sequence[str], mostly_known: bool
) -> Question:
    """Where few of the words are known, they may be the levels of a scale, so all are asked."""
    asked = unknown if mostly_known else sorted(places)
    others = f" Nor is {listed(map(quoted, unknown[1:]), 20)}." if unknown[1:] else ""
    message = (
        f"{file}, {places[unknown[0]]}: {quoted(unknown[0])} is not a known word of status."
        f"{others} Correct it, or give its tier with --map, as in --map Paused=1.5,Skipped=NA. "
        f"The column holds {listed(map(quoted, sorted(places)), 20)}."
    )
    return Question(message, "mapping", [Candidate(word) for word in asked[:20]])


def _first_places(readings: Sequence[Reading], known: Collection[str]) -> dict[str, str]:
    """Return each different score of the rows that count, with the first cell that holds it."""
    places: dict[str, str] = {}
    for reading in readings:
        table, column = reading.table, reading.best[0].index
        for row in (row for row in reading.rows if row.counts(known) and not row.target):
            if (cell := row.line[column]) not in places and not is_unscored(cell):
                places[cell] = (
                    f"cell {table.address(row.line, column)}, {quoted(table.name(column))}"
                )
    return places


def _with_statuses(
    given: Scale,
    readings: Sequence[Reading],
    remarks: Remarks,
    known: Collection[str],
    file: str,
) -> Scale | None:
    """Words that the table of statuses knows. `Partial` alone is a status only under that name."""
    cells = dict.fromkeys(cell for r in readings for cell in r.cells)
    open_ = [c for c in cells if key_of(c) not in given.mapping]
    heading = readings[0].table.header[readings[0].best[0].index]
    graded = is_graded([cell for r in readings for cell in r.cells])
    unlike_words = len(cells) > 2 * MAX_WORDS or any(number_in(c) is not None for c in open_)
    if not open_ or (unlike_words and not graded):
        return None
    headed = "status" in meanings(heading) and "score" not in meanings(heading)
    if all(map(named_tier, cells)) and not (headed and all(map(status_tier, cells))):
        return None
    if "finding" in meanings(heading):
        return None  # it may be the state of a fault, and not of the practice
    if "negation" in meanings(heading) and not is_graded([*cells]):
        return None  # a yes under "Not implemented" is a no
    short, odd = remarks.abbreviations(open_), strays(readings)
    tiers = {c: tier for c in open_ if (tier := short.get(key_of(c)) or status_tier(c))}
    if not tiers:
        return None
    places = _first_places(readings, known)
    if unknown := [c for c in open_ if c in places and c not in tiers and c not in odd]:
        if all(named_tier(cell) or cell in odd for cell in tiers):
            return None
        raise _unknown_words(file, places, unknown, graded or len(tiers) > len(unknown))
    told = ", ".join(f"{quoted(c, 30)} {tiers[c]:g}" for c in sorted(tiers, key=tiers.__getitem__))
    mapping = {key_of(cell): tier for cell, tier in tiers.items()} | {**given.mapping}
    return Scale(None, mapping, statuses=f"{told}. To change that, give --map")


def _check_direction(place: str, falling: Sequence[Legend], scores: Sequence[float]) -> None:
    for low, high in (own.ends for own in falling):
        if low <= min(scores) and max(scores) <= high:
            steps = [float(n) for n in range(int(low), int(high) + 1)]
            tiers = ",".join(f"{n:g}={4 - 3 * (n - low) / (high - low):.3g}" for n in steps[:11])
            raise Question(
                f"{place}: its legend makes {low:g} the best score. Give each score's tier, as in "
                f"--map {tiers}.",
                "mapping",
                [Candidate(f"{n:g}") for n in sorted(set(scores))[:MAX_WORDS]],
            )


def scale_of(
    given: Scale,
    readings: Sequence[Reading],
    remarks: Remarks,
    known: Collection[str],
    file: str,
) -> Scale:
    legends = remarks.legends
    rising = [legend for legend in legends if not runs_downwards(legend)]
    worded = None if given.mapping else _with_words(given, readings, rising)
    if worded := worded or _with_statuses(given, readings, remarks, known, file):
        return worded
    current, targets = _numbers(readings, known, False), _numbers(readings, known, True)
    if not current or any(isinstance(key, float) for key in given.mapping):
        return given
    first = readings[0]
    heading = first.table.header[first.best[0].index]
    place = f"{file}, {quoted(first.table.name(first.best[0].index))}"
    _check_direction(place, [*filter(runs_downwards, legends)], current)
    if given.ends:
        return given
    targets = [
        n for n in targets if n <= USUAL[-1][1] and (n or min(current) == 0)
    ]  # not years or blanks
    low, high = min(current + targets), max(current + targets)
    fitting = [ends for ends in USUAL if ends[0] <= low and high <= ends[1]]

    stated, origin = {ends for r in readings for ends in _stated(r, max(current))}, "its heading"
    if not stated:
        stated, origin = {legend.ends for legend in legends if legend.sure}, "its legend"
        stated = {ends for ends in stated if ends[0] <= low and high <= ends[1]} or stated
    if len(stated) == 1 and (ends := stated.pop()):
        if (
            ends[0] <= min(current)
            and max(current) <= ends[1]
            and (origin != "its legend" or high <= ends[1])
        ):
            return dataclasses.replace(given, ends=None if ends == TIERS else ends, origin=origin)
        raise _ask(
            place,
            f"{origin} says {ends[0]:g}-{ends[1]:g}, but it holds {low:g} to {high:g}",
            fitting,
        )
    if stated:
        raise _ask(place, "the file states several scales", sorted(stated))

    tops = {float(top) for text in (heading, *first.best[0].values) for top in _TOP.findall(text)}
    if tops - {TIERS[1]}:
        top = max(tops)
        if low == 0 and high <= top and len(tops) == 1:
            return dataclasses.replace(given, ends=(0.0, top), origin="its heading or cells")
        raise _ask(
            place, f"its scores are out of {top:g}, but may start at 0 or 1", [(0, top), (1, top)]
        )
    if TIERS[0] <= low and high <= TIERS[1]:
        if all(map(_names_a_tier, first.best[0].values)):
            return dataclasses.replace(given, origin="its cells")
        if high == 1 and "status" in meanings(heading):
            raise _ask(place, "it holds only 1, which may be a tick", [(0, 1), TIERS])
        others = {own.ends for own in legends if own.ends[1] >= high} - {TIERS}
        if others := others or other_scales(readings, remarks.tops):
            cause = "its scores fit NIST's tiers, but the file mentions another scale"
            raise _ask(place, cause, [*sorted(others)[:2], TIERS])
        return given
    if targets and low == 0 and high in (5, 10, 100):
        return dataclasses.replace(
            given, ends=(0.0, high), origin="the range of scores and targets"
        )
    odd = [line for line, n in first.best[0].numbers.items() if not TIERS[0] <= n <= TIERS[1]]
    place += f", row {odd[0] + 1}" if odd and not first.table.turned else ""
    what = "scores and targets" if targets else "scores"
    if low >= 0 and high < 1:
        fitting = [(0, 1), *fitting]
    raise _ask(
        place, f"its {what} run from {low:g} to {high:g}, and NIST's tiers from 1 to 4", fitting
    )
