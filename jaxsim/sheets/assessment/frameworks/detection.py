"""The IDs of ISO/IEC 27001:2022 Annex A, CIS Controls v8 and SP 800-53, and which a file has."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.text import plain
from jaxsim.sheets.assessment.legends import searched_rows
from jaxsim.sheets.tables.types import Candidate, Grid, Question

CSF = "csf"
LEAST_IDS = 8
_FAMILIES = (
    "AC25 AT6 AU16 CA9 CM14 CP13 IA13 IR10 MA7 MP8 PE23 PL11 PM32 PS9 PT8 RA10 SA24 SC51 SI23 SR12"
)
_SAFEGUARDS = (5, 7, 14, 12, 6, 8, 7, 12, 7, 7, 5, 8, 11, 9, 7, 14, 9, 5)  # in each CIS control
_DOTTED = r"0?(\d{1,2})[.,](\d{1,2})(?!\d|[.,]\d|%)"
_BARE = re.compile(rf"'?{_DOTTED}(?: |$|[:.)-])")
_EARLIER = re.compile(r"(?:A[. ]?)?\d{1,2}\.\d\.\d\b")  # ISO's IDs of 2013 have three parts


@dataclass(frozen=True, eq=False)
class Framework:
    name: str  # as --framework takes it
    title: str
    pattern: re.Pattern[str]  # of an ID that says whose it is
    form: str
    ids: tuple[str, ...]
    mention: str = "$^"

    def ids_in(self, cell: str) -> tuple[str, ...]:
        if not (match := self.pattern.match(plain(cell[:60]).upper())):
            return ()
        first, number, *more = match.groups()
        enhancement = f"({int(more[0] or more[1])})" if any(more) else ""
        return (self.form.format(first, int(number)) + enhancement,)

    @functools.cached_property
    def known(self) -> frozenset[str]:
        return frozenset(self.ids)

    def has(self, name: str) -> bool:
        return name.partition("(")[0] in self.known


def _numbered(form: str, counts: dict[object, int]) -> tuple[str, ...]:
    return tuple(form.format(group, n + 1) for group, count in counts.items() for n in range(count))


ISO = Framework(
    "iso27001",
    "ISO/IEC 27001:2022 Annex A",
    re.compile(
        rf"\W*(?:ISO(?:/IEC)?[ -]?(?:2700[12](?::2022)?[ -])?(?:A[. ]?)?"
        rf"|(?:ANNEX )?A[. -]? ?){_DOTTED}"
    ),
    "A.{}.{}",
    _numbered("A.{}.{}", {5: 37, 6: 8, 7: 14, 8: 34}),
    r"\bISO|2700[12]|annex a",
)
CIS = Framework(
    "cis",
    "CIS Controls v8",
    re.compile(
        rf"\W*(?:CIS|CSC|SAFEGUARD)[ .-]?(?:V8(?:\.1)?[ -])?(?:CONTROL |SAFEGUARD )?{_DOTTED}"
    ),
    "CIS {}.{}",
    _numbered("CIS {}.{}", dict(enumerate(_SAFEGUARDS, 1))),
    r"\bCIS|safeguard|\bIG[123]",
)
SP_800_53 = Framework(
    "800-53",
    "SP 800-53 revision 5",
    re.compile(
        rf"\W*({'|'.join(f[:2] for f in _FAMILIES.split())})[ _-]?(\d{{1,2}})(?!\d)"
        r"(?: ?\((\d{1,2})\)|\.(\d{1,2})(?!\d))?"
    ),
    "{}-{}",
    _numbered("{}-{}", {f[:2]: int(f[2:]) for f in _FAMILIES.split()}),
)
FRAMEWORKS = {own.name: own for own in (ISO, CIS, SP_800_53)}


def checked_framework(name: str | None) -> Framework | None:
    if name not in (None, CSF, *FRAMEWORKS):
        raise InputError(f"unknown framework {quoted(name)}. Use {listed([CSF, *FRAMEWORKS])}.")
    return FRAMEWORKS.get(name or CSF)


def any_ids_in(cell: str) -> tuple[str, ...]:
    """Of any of the three, or a bare number that may be one."""
    named = next(filter(None, (own.ids_in(cell) for own in FRAMEWORKS.values())), ())
    return named or ((cell[:5],) if _BARE.match(plain(cell[:10])) else ())


def _with_lost_zeros(numbers: dict[int, tuple[int, int]]) -> dict[int, tuple[int, int]]:
    """A spreadsheet keeps 5.10 as the number 5.1, so that is what a second 5.1 is."""
    counts, seen, found = Counter(numbers.values()), set(), {}
    if any(number % 10 == 0 for _, number in counts):
        return numbers
    for r, (group, number) in numbers.items():
        lost = (group, number) in seen and counts[group, number] == 2
        lost = lost and counts[group, 10 * number - 1] == 1
        found[r] = group, number * (10 if lost else 1)
        seen.add((group, number))
    return found


def _bare_column(grid: Grid) -> tuple[int, dict[int, tuple[int, int]]]:
    """The column of numbers such as 5.1, with each row's. Unlike scores, they seldom repeat."""
    columns: dict[int, dict[int, tuple[int, int]]] = {}
    for r, row in enumerate(grid.rows):
        for c, cell in enumerate(row):
            if cell and (match := _BARE.match(plain(cell[:10]))) and int(match[2]):
                columns.setdefault(c, {})[r] = int(match[1]), int(match[2])
    distinct = {c: len(set(own.values())) for c, own in sorted(columns.items())}
    if (best := max(distinct, key=distinct.__getitem__, default=None)) is None:
        return 0, {}
    found = _with_lost_zeros(columns[best])
    return best, found if 2 * len(set(found.values())) > min(len(found), 200) else {}


def _told_apart(path: Path, grids: Sequence[Grid], numbers: set[tuple[int, int]]) -> Framework:
    fitting = [own for own in (ISO, CIS) if all(own.has(own.form.format(*n)) for n in numbers)]
    tops = (cell for g in grids[:20] for row in [[g.name], *g.rows[:5]] for cell in row)
    text = " ".join([path.name, *tops])
    mentioned = [own for own in (ISO, CIS) if re.search(own.mention, text[:20_000], re.IGNORECASE)]
    if len(fitting) == 1 and mentioned in ([], fitting, [ISO, CIS]):
        return fitting[0]
    if len(fitting) == 2 and len(mentioned) == 1:
        return mentioned[0]
    example = "{}.{}".format(*min(numbers))
    cause = "could be ISO's or CIS's" if fitting else "are not all of ISO 27001:2022 or of CIS v8"
    message = (
        f"{path}: its IDs, such as {example}, {cause}. Add --framework iso27001 or --framework cis."
    )
    raise Question(message, "framework", [Candidate(own.name, (own.title,)) for own in (ISO, CIS)])


def _spelled_out(grid: Grid, column: int, numbers: dict[int, tuple[int, int]], form: str) -> Grid:
    rows = [*grid.rows]
    for r, number in numbers.items():
        rows[r] = [*rows[r][:column], form.format(*number), *rows[r][column + 1 :]]
    return replace(grid, rows=rows)


def detected(
    path: Path, grids: Sequence[Grid], given: Framework | None
) -> tuple[Framework, list[Grid]] | None:
    """The framework with the most IDs, and the grids with its bare numbers spelled out."""
    cells = {cell for grid in grids for row in searched_rows(grid) for cell in row if cell}
    options = [given] if given else FRAMEWORKS.values()
    counts = Counter({own: len({own.ids_in(c) for c in cells} - {()}) for own in options})
    (named, count), bare = counts.most_common(1)[0], [_bare_column(grid) for grid in grids]
    numbers = {number for _, own in bare for number in own.values()}
    if sum(bool(_EARLIER.match(cell)) for cell in cells) > max(count, len(numbers), LEAST_IDS):
        raise InputError(f"{path}: its IDs are those of ISO 27001:2013. Carry them over to 2022.")
    unlike_scores = len(numbers) >= LEAST_IDS and (max(numbers)[0] > 5 or min(numbers)[0] == 5)
    if len(numbers) > count and given is not SP_800_53 and (given or unlike_scores):
        own = given or _told_apart(path, grids, numbers)
        return own, [_spelled_out(g, *b, own.form) for g, b in zip(grids, bare, strict=True)]
    return (named, [*grids]) if given or count >= LEAST_IDS else None
