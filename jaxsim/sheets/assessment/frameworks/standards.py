"""The standards and editions that a file names, among them those that we do not read."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxsim.sheets.assessment.frameworks.catalogue import CIS, CSF, ISO, SP_800_53
from jaxsim.sheets.tables.types import Grid, Table

_TOP_ROWS = 8  # of a sheet, in which its title stands
_MOST_SHEETS = 20
_LONGEST_TEXT = 300
_OURS = {
    CSF: r"\bCSF|cyber ?security framework",
    ISO.name: r"\bISO(?![a-z]|(?:\W?IEC)?\W*(?!2700[12])\d{4})|2700[12]|annex a\b",
    CIS.name: r"\bCIS(?![a-z])|\bCSC\b|safeguard|\bIG[123]",
    SP_800_53.name: r"800\W?53",
}
_OUR_EDITION = {
    ISO.name: r"2700[12].{0,20}2022",
    CIS.name: r"(?:\bv|version|CIS|controls)\W{0,2}8(?![\d]|\.[2-9])",
}


@dataclass(frozen=True)
class Standard:
    title: str  # takes what the pattern captures
    pattern: str
    resembles: str = ""  # our framework whose prefix its IDs have too


ISO_2013 = Standard("ISO 27001:2013", r"2700[12]\W{0,3}201[37]", ISO.name)
_OTHERS = (
    ISO_2013,
    Standard("ISO 27001:2005", r"2700[12]\W{0,3}2005", ISO.name),
    Standard("ISO {}", r"\b(?:ISO|IEC)\W{0,2}(?!2700[012]|2022)(\d{5}|9001)(?!\d)", ISO.name),
    Standard("ISO {}", r"\b(42001|27701|27017|27018|22301)\b", ISO.name),
    Standard(
        "CIS Controls v{}",
        r"\b(?:CIS|CSC|critical security controls)\D{0,30}?(?:v|version)\W{0,2}([5-7](?:\.\d)?)\b",
        CIS.name,
    ),
    Standard("CIS Controls v{}", r"\bCIS (?:controls (?=7\b)|(?=7\.[01]\b))(7(?:\.\d)?)", CIS.name),
    Standard("CIS Controls v7 or earlier", r"\b(?:CIS|SANS)\W?(?:top\W?)?20\b", CIS.name),
    Standard("a CIS Benchmark", r"\bCIS\b.{0,50}\bbenchmark", CIS.name),
    Standard("PCI DSS", r"\bPCI(?:\b|DSS)|payment card industry"),
    Standard("SP 800-{}", r"800\W?(17[12])"),
    Standard("SOC 2", r"\bSOC\W?(?:2|II)\b|trust services? criteria"),
    Standard("Cyber Essentials", r"\bcyber essentials"),
    Standard("Essential Eight", r"\bessential (?:eight|8)\b"),
    Standard(
        "{}",
        r"\b(CMMC|HIPAA|HITRUST|COBIT|TISAX|VDA ISA|NIS ?2|DORA|GDPR|ASVS|NERC CIP|SWIFT CSCF)\b",
    ),
)


def _search(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text.replace("_", " "), re.IGNORECASE)


def ours_in(text: str) -> set[str]:
    """Return the names of our frameworks that a text mentions."""
    return {name for name, pattern in _OURS.items() if _search(pattern, text)}


def others_in(text: str, resembling: str | None = None) -> list[str]:
    """Return the titles of the other standards that a text mentions."""
    standards = (other for other in _OTHERS if resembling in (None, other.resembles))
    matches = ((other, _search(other.pattern, text)) for other in standards)
    return [other.title.format(*match.groups()) for other, match in matches if match]


def _joined(texts: Iterable[str]) -> str:
    return "\n".join(text[:_LONGEST_TEXT] for text in dict.fromkeys(texts) if text)


def _titles(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the cells of the first rows, but not of those that are wide enough to be a table's."""
    return [cell for row in rows[:_TOP_ROWS] if len(set(row) - {""}) <= 2 for cell in row]


def texts_about(path: Path, grids: Sequence[Grid], table: Table, column: int) -> list[str]:
    """Return the texts that may say whose IDs a column holds, the nearest first."""
    above = [] if table.turned else table.grid.rows[: max(table.lines[0].number - 1, 0)]
    covers = [g for g in grids[:_MOST_SHEETS] if g is not table.grid and not g.hidden]
    return [
        table.header[column],
        _joined([table.title, table.grid.name, *_titles(above)]),
        path.name,
        _joined(text for grid in covers for text in [grid.name, *_titles(grid.rows)]),
    ]


def texts_of_file(path: Path, grids: Sequence[Grid]) -> list[str]:
    """Return the titles, the file's name and the headings of a file with no IDs of ours."""
    shown = [grid for grid in grids[:_MOST_SHEETS] if not grid.hidden]
    widest = (next((r for r in g.rows[:_TOP_ROWS] if len(set(r) - {""}) > 2), []) for g in shown)
    titles = (text for grid in shown for text in [grid.name, *_titles(grid.rows)])
    return [_joined(titles), path.name, _joined(cell for row in widest for cell in row)]


def nearest_ours(texts: Sequence[str], among: set[str]) -> set[str]:
    """Return those of some frameworks that the nearest text to mention any of them does."""
    return next(filter(None, (ours_in(text) & among for text in texts)), set())


def rival_of(framework: str, texts: Sequence[str], is_prefixed: bool) -> str | None:
    """Return the other standard or edition that the texts give to IDs which look like ours.

    IDs with a prefix can only be of a standard that has that prefix too. A text that names our
    framework outweighs those further off, but they may still give it another edition.
    """
    is_named = is_prefixed
    for text in texts:
        if _search(_OUR_EDITION[framework], text):
            return None
        if alike := others_in(text, framework):
            return alike[0]
        is_named = is_named or framework in ours_in(text)
        if not is_named and (others := others_in(text)):
            return others[0]
    return None
