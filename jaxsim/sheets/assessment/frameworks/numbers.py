"""IDs that are only numbers, such as 8.2, and the zeros that a spreadsheet drops from them."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence

from jaxsim.files.text import plain
from jaxsim.sheets.assessment.frameworks.catalogue import DOTTED, Framework

Number = tuple[int, int]

_BARE = re.compile(rf"'?{DOTTED}(?= |$|[:.)/;,&-])")
_WHOLE = re.compile(
    r"(?P<prefix>(?:CIS|CSC)[ .-]?(?:V8(?:\.1)? )?)?(?P<word>[^\W\d]{7,9} ?)?#?"
    r"(?P<number>\d{1,2})(?:\.0)?(?:$|[ .:)-]+[^\W\d]|\.$)",
    re.IGNORECASE,
)
_PAIR = re.compile(r"(\d+)\.(\d+)")
_CLAUSES = {4: 4, 5: 3, 6: 3, 7: 5, 8: 3, 9: 3, 10: 2}  # the subclauses of ISO 27001's main body
_ONLY_CLAUSES = (4, 9, 10)  # Annex A has no such groups


@functools.lru_cache(1 << 16)
def bare_number(cell: str) -> Number | None:
    match = _BARE.match(plain(cell[:20]))
    return (int(match[1]), int(match[2])) if match and int(match[2]) else None


def after_number(cell: str) -> str:
    return _BARE.sub("", cell.strip(), 1) if _BARE.match(cell.strip()) else ""


def whole_number(cell: str) -> re.Match[str] | None:
    """Match the number of a whole control, as in `7`, `Control 7` or `CIS 7: Flaws`."""
    return _WHOLE.match(plain(cell[:40]))


def number_of(name: str) -> Number:
    group, number = _PAIR.findall(name)[0]
    return int(group), int(number)


def fits(framework: Framework, number: Number) -> bool:
    return framework.form.format(*number) in framework.known


def is_plain_numbering(numbers: Collection[Number], framework: Framework) -> bool:
    """Whether they only count rows within sections, which end where the framework's do not."""
    last = dict(sorted(numbers))
    has_no_gaps = len(set(numbers)) == sum(last.values())
    return has_no_gaps and any(fits(framework, (g, n + 1)) for g, n in last.items())


def is_clause(number: Number) -> bool:
    return number[1] <= _CLAUSES.get(number[0], 0)


def clause_places(numbers: Sequence[Number]) -> set[int]:
    """Return the places of ISO's clauses: a rising run of them, with one that no control has."""
    starts = [0, *(i for i in range(1, len(numbers)) if numbers[i] < numbers[i - 1]), len(numbers)]
    runs = [range(len(numbers)), *itertools.starmap(range, itertools.pairwise(starts))]
    places: set[int] = set()
    for run in runs:
        if all(is_clause(numbers[i]) for i in run):
            places.update(run if any(numbers[i][0] in _ONLY_CLAUSES for i in run) else ())
    return places


def may_lack_zero(framework: Framework, number: Number, written: Collection[Number]) -> bool:
    tenfold = number[0], 10 * number[1]
    return fits(framework, tenfold) and tenfold not in written


def _in_order(framework: Framework, numbers: Sequence[Number]) -> list[Number] | None:
    """Return the numbers with the zeros that put each group in order, if there are such."""
    restored: list[Number] = []
    written = set(numbers)
    for number in numbers:
        if restored and restored[-1][0] == number[0] and number < restored[-1]:
            if not may_lack_zero(framework, number, written) or 10 * number[1] < restored[-1][1]:
                return None
            restored.append((number[0], 10 * number[1]))
        else:
            restored.append(number)
    steps_back = sum(after < before for before, after in itertools.pairwise(restored))
    return restored if steps_back <= len(numbers) // 10 else None


def with_lost_zeros(framework: Framework, numbers: Sequence[Number]) -> list[Number]:
    """A spreadsheet keeps 8.20 as the number 8.2. Its place in the list tells which it is."""
    written, counts = set(numbers), Counter(numbers)
    as_decimals = [(group, str(number)) for group, number in numbers]
    is_sorted_by_value = as_decimals == sorted(as_decimals) or as_decimals == sorted(
        as_decimals, key=str
    )
    if not is_sorted_by_value and (restored := _in_order(framework, numbers)):
        return restored
    restored = [*numbers[:1]]
    for before, (group, number) in itertools.pairwise(numbers):
        ninth = group, 10 * number - 1
        is_second = counts[group, number] == 2 and (group, number) in restored
        is_placed = before in (ninth, (group, number)) and counts[ninth] == 1
        lost = is_second and is_placed and may_lack_zero(framework, (group, number), written)
        restored.append((group, number * (10 if lost else 1)))
    return restored
