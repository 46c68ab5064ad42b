"""A fleet as one workbook."""

from typing import Any

from jaxsim.fleets.records import Fleet
from jaxsim.fleets.report import wording
from jaxsim.report.wording import CAVEAT
from jaxsim.report.workbook import add_sheet, workbook_bytes

_TEXT, _AMOUNT, _PERCENT, _POINTS = "General", "#,##0.00", "0.0%", "0.00"

Column = tuple[str, int, str]  # a heading, a width and a format for numbers


def _summary(fleet: Fleet) -> list[list[Any]]:
    lines = [
        wording.lead(fleet),
        wording.over_equal_shares(fleet),
        wording.left_out(fleet),
        wording.how_to_answer(fleet),
        wording.exposure(fleet),
        wording.common_work(fleet),
        " ".join(wording.spending(fleet)),
        wording.scale(fleet),
        " ".join(wording.proof(fleet)),
        *fleet.warnings,
        *fleet.notes,
        f"Data: {fleet.data}. {CAVEAT}",
    ]
    return [[line] for line in lines if line]


def _grants(fleet: Fleet) -> tuple[list[Column], list[list[Any]]]:
    columns = [
        ("Organisation", 32, _TEXT),
        ("Size", 12, _AMOUNT),
        ("Share of the fleet's loss", 13, _PERCENT),
        (f"Grant, in {wording.unit(fleet)}", 16, _AMOUNT),
        ("Loss now, beside a peer's", 13, _PERCENT),
        ("Loss after", 12, _PERCENT),
        ("Loss with an equal share", 13, _PERCENT),
        ("Proved best", 8, _TEXT),
        ("Work", 32, _TEXT),
        ("Command for its full plan", 110, _TEXT),
    ]
    rows = [
        [
            *(g.name, g.size, g.exposure, g.grant),
            *(g.relative_loss.before, g.relative_loss.after, g.relative_loss.equal_split),
            "yes" if g.optimal else "no",
            ", ".join(work.id for work in g.mitigations) or None,
            g.command,
        ]
        for g in wording.by_exposure(fleet)
    ]
    return columns, rows


def _common_work(fleet: Fleet) -> tuple[list[Column], list[list[Any]]]:
    columns = [
        ("ID", 8, _TEXT),
        ("Work", 55, _TEXT),
        ("Plans that hold it", 12, "0"),
        (f"Cost in all, in {wording.unit(fleet)}", 18, _AMOUNT),
        ("Points of the fleet's loss", 14, _POINTS),
    ]
    return columns, [[w.id, w.name, w.organisations, w.cost, 100 * w.gain] for w in fleet.common]


def _work(fleet: Fleet) -> tuple[list[Column], list[list[Any]]]:
    columns = [
        ("Organisation", 32, _TEXT),
        ("ID", 8, _TEXT),
        ("Work", 55, _TEXT),
        (f"One-off cost, in {wording.unit(fleet)}", 18, _AMOUNT),
        ("Yearly cost", 14, _AMOUNT),
        ("Points of its loss", 12, _POINTS),
        ("Price", 10, _TEXT),
    ]
    quote = "quote" if fleet.funds.money else None
    rows = [
        [
            g.name,
            w.id,
            w.name,
            w.cost,
            w.yearly_cost,
            100 * w.gain,
            "estimate" if w.estimated else quote,
        ]
        for g in wording.by_exposure(fleet)
        for w in g.mitigations
    ]
    return columns, rows


def to_xlsx(fleet: Fleet) -> bytes:
    sheets = {
        "Summary": ([("How to split the budget", 110, _TEXT)], _summary(fleet)),
        "Grants": _grants(fleet),
        "Common work": _common_work(fleet),
        "Work": _work(fleet),
    }
    if fleet.left_out:
        sheets["Left out"] = (
            [("Name", 32, _TEXT), ("File", 40, _TEXT), ("Question", 100, _TEXT)],
            [[entry.name, entry.file, entry.question] for entry in fleet.left_out],
        )

    def fill(book: Any) -> None:
        for name, (columns, rows) in sheets.items():
            header = [heading for heading, _, _ in columns]
            add_sheet(book, name, [header, *rows], [(width, form) for _, width, form in columns])

    return workbook_bytes(fill)
