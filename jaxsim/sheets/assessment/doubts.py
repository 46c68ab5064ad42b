"""What speaks against a scale without stating another. Any of it makes the reading a question."""

import re
from collections.abc import Iterator, Sequence

from jaxsim.sheets.assessment.checks import constant_sum
from jaxsim.sheets.assessment.choice import Reading
from jaxsim.sheets.assessment.legends import Legend, concerns_scores, searched_rows
from jaxsim.sheets.assessment.roles import MAX_WORDS, Role
from jaxsim.sheets.assessment.scores import named_tier
from jaxsim.sheets.assessment.statuses import status_tier
from jaxsim.sheets.tables.types import Grid, Keys
from jaxsim.sheets.tables.vocabulary import meanings, means, words

_TOPS = {"5": 5.0, "five": 5.0, "10": 10.0, "ten": 10.0}
_MODEL_TOP = 5.0  # of CMMI and the models after it
_TOP = re.compile(
    r"(?<![\w.,/#$€£])(5|10|five|ten)(?![\w/%]|[.,:]\d)[ -]*([^\W\d]*)", re.IGNORECASE
)
_SCALE_OR_LOW_END = re.compile(r"scale|\b(0|1|zero|one)\b", re.IGNORECASE)
_SENTENCE = re.compile(r"(?<=[.;!?])\s+")
_LONGEST = 1000  # characters of a text that are searched


def _tops_in(text: str) -> Iterator[float]:
    """A figure counts where its sentence is about a scale, and it does not count something else."""
    for sentence in _SENTENCE.split(text[:_LONGEST]):
        said = meanings(sentence)
        if "other model" in said:
            yield _MODEL_TOP
        for top in _TOP.finditer(sentence) if said & {"legend", "highest"} else ():
            tally = "highest" not in said and not _SCALE_OR_LOW_END.search(sentence)  # `Scored: 10`
            ends = means(top[2], "after a top") if top[2] else not tally
            if ends and concerns_scores(sentence[: top.start()][-60:]) is not False:
                yield _TOPS[top[1].lower()]


def tops_in_texts(grids: Sequence[Grid], keys: Keys) -> Iterator[float]:
    """Yield the highest scores that the text around the tables hints at."""
    for row in (row for grid in grids for row in searched_rows(grid)):
        cells = list(dict.fromkeys(filter(None, row)))
        if 0 < len(cells) <= 2 and not any(map(keys, cells)):
            yield from _tops_in(" ".join(cells))


def _in_columns(reading: Reading) -> Iterator[float]:
    """The heading, a column of highest scores, gaps or percentages, and the names of levels."""
    own, header, labels = reading.best[0], reading.table.header, set[str]()
    yield from _tops_in(header[own.index])
    for other in reading.columns:
        if len(values := set(other.values)) <= MAX_WORDS:
            labels.update(*map(meanings, values))
        if other.role is Role.GAP and (top := constant_sum(own, other)):
            yield from {top} & {*_TOPS.values()}
        both = [(own.numbers[n], x) for n, x in other.numbers.items() if own.numbers.get(n)]
        if len(tops := {x for _, x in both}) == 1 and "highest" in meanings(header[other.index]):
            yield from tops & {*_TOPS.values()}
        elif len(both) > 1 and "%" in header[other.index] + other.values[0]:
            ratios = {round(100 * score / x, 1) if x else 0 for score, x in both}
            yield from ratios & {*_TOPS.values()} if len(ratios) == 1 else ()
    if {"level defined", "level managed"} <= labels:
        yield _MODEL_TOP


def other_scales(readings: Sequence[Reading], text_tops: set[float]) -> set[tuple[float, float]]:
    """The ends of those that the file hints at. A hint seldom says where the scale begins."""
    tops = text_tops.union(*map(_in_columns, readings))
    return {(low, top) for top in tops for low in (0.0, 1.0)}


def _worth(label: str) -> float | None:
    first = words(label).partition(" ")[0]
    ends = 4 if means(first, "best") else 1 if means(first, "worst") else None
    return ends or (None if means(label, "tier 1") else status_tier(label)) or named_tier(label)


def runs_downwards(legend: Legend) -> bool:
    """Whether its lowest number stands for the best state."""
    ranked = sorted(legend.words, key=legend.words.__getitem__)
    known = [worth for worth in map(_worth, ranked) if worth]
    return len(known) > 1 and known[0] > known[-1]
