"""Stage 4: the scale, from the flags, the heading, a legend, or the range of the scores."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Sequence

from jaxsim.errors import quoted
from jaxsim.sources.assessment.choice import Reading
from jaxsim.sources.assessment.legends import Legend, range_in
from jaxsim.sources.assessment.roles import Role
from jaxsim.sources.assessment.scores import TIERS, Scale, key_of, number_in
from jaxsim.sources.tables.types import Candidate, Question

USUAL = ((1.0, 4.0), (0.0, 4.0), (1.0, 5.0), (0.0, 5.0), (1.0, 10.0), (0.0, 10.0), (0.0, 100.0))
_TOP = re.compile(r"(?:out of|/) ?(\d{1,3})(?![\d/])")

Ends = tuple[float, float]


def _numbers(readings: Sequence[Reading], known: Collection[str], targets: bool) -> list[float]:
    """Of the current scores, or of the targets beside them."""
    found = []
    for r in readings:
        own = [c for c in r.columns if c.role is Role.TARGET and 2 * len(c.numbers) > len(c.values)]
        for row in (row for row in r.rows if row.counts(known)):
            columns = (r.best if row.target else own) if targets else [] if row.target else r.best
            found += [n for c in columns if (n := number_in(row.line[c.index])) is not None]
    return found


def _stated(reading: Reading, highest: float) -> Iterator[Ends]:
    table, own = reading.table, reading.best[0]
    heading = table.header[own.index]
    targets = (table.header[c.index] for c in reading.columns if c.role is Role.TARGET)
    if ends := range_in(heading) or next(filter(None, map(range_in, targets)), None):
        yield ends
    elif own.values and all("%" in value for value in own.values):
        yield 0.0, 100.0
    elif "%" in heading:
        yield 0.0, 100.0 if highest > 1 else 1.0  # a workbook keeps 75% as 0.75


def _ask(place: str, cause: str, fitting: Sequence[Ends]) -> Question:
    candidates = [Candidate(f"{low:g}-{high:g}") for low, high in fitting]
    options = " or ".join(f"--scale {c.answer}" for c in candidates[:3]) or "--scale LO-HI"
    fix = f"Give the ends of the scale, as in {options}, or an uneven one with --map."
    return Question(f"{place}: {cause}. {fix}", "scale", candidates)


def _with_words(
    given: Scale, readings: Sequence[Reading], legends: Sequence[Legend]
) -> Scale | None:
    """A legend that explains every word in the column."""
    words = {key_of(value) for r in readings for value in r.best[0].values}
    for legend in legends:
        known, (low, high) = (
            {key_of(word): n for word, n in legend.words.items()},
            given.ends or legend.ends,
        )
        if words and words <= known.keys() and all(low <= n <= high for n in known.values()):
            tiers = {word: 1 + 3 * (n - low) / (high - low) for word, n in known.items()}
            return Scale((low, high), tiers, "its legend")
    return None


def scale_of(
    given: Scale,
    readings: Sequence[Reading],
    legends: Sequence[Legend],
    known: Collection[str],
    file: str,
) -> Scale:
    if not given.mapping and (worded := _with_words(given, readings, legends)):
        return worded
    current, targets = _numbers(readings, known, False), _numbers(readings, known, True)
    if given.ends or not current or any(isinstance(key, float) for key in given.mapping):
        return given
    first = readings[0]
    heading = first.table.header[first.best[0].index]
    place = f"{file}, {quoted(first.table.name(first.best[0].index))}"
    targets = [
        n for n in targets if n <= USUAL[-1][1] and (n or min(current) == 0)
    ]  # not years or blanks
    low, high = min(current + targets), max(current + targets)
    fitting = [ends for ends in USUAL if ends[0] <= low and high <= ends[1]]

    stated, origin = {ends for r in readings for ends in _stated(r, max(current))}, "its heading"
    if not stated:
        stated, origin = {legend.ends for legend in legends}, "its legend"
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
        return given
    if targets and low == 0 and high in (5, 10, 100):
        return dataclasses.replace(
            given, ends=(0.0, high), origin="the range of scores and targets"
        )
    odd = [line for line, n in first.best[0].numbers.items() if not TIERS[0] <= n <= TIERS[1]]
    place += f", row {odd[0] + 1}" if odd and not first.table.turned else ""
    what = "scores and targets" if targets else "scores"
    raise _ask(
        place, f"its {what} run from {low:g} to {high:g}, and NIST's tiers from 1 to 4", fitting
    )
