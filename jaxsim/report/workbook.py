"""A plan as one workbook, whose sheets of tasks and controls can be filled in and read again."""

import datetime
import functools
import io
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from jaxsim.output import fit_to_show
from jaxsim.planning.records import Plan
from jaxsim.report import wording
from jaxsim.report.cash import CASH_HEADER, cash_rows, period, remaining_bill, total_spent
from jaxsim.report.money import money_lines
from jaxsim.report.work_items import spending
from jaxsim.sheets.controls.handback import (
    CONTROLS_SHEET,
    ECHO_HEADER,
    ECHOES_SHEET,
    STARTED,
    TASK_HEADER,
    TASKS_SHEET,
    WORKBOOK_VERSION,
)
from jaxsim.sheets.guidance import evidence_of_done

_STATUSES = ["Open", STARTED, "Done"]
_LINE = 15  # points
_FIGURE = "#,##0.00"


def _core(plan: Plan) -> tuple[str, ...]:
    return plan.summary.core if plan.summary else ()


def _unit(plan: Plan) -> str:
    return (plan.currency or "your unit") if plan.money else "relative effort"


def _summary(plan: Plan) -> list[list[Any]]:
    basis, core = plan.basis, _core(plan)
    cost = wording.amount(plan, total_spent(plan)) + " units of effort" * (not plan.money)
    risk = (plan.summary or plan).risk
    lines = [f"For {cost} in all, {wording.movement(plan, risk)}. {wording.scale(plan)}"]
    if plan.summary and 0 < len(core) < len(plan.work):
        lines.append(
            f"The core is {len(core)} of the {len(plan.work)} items, and gives "
            f"{plan.summary.core_share:.0%} of the gain."
        )
    lines += [
        f"{period(plan).capitalize()} {item.cycle}{', core' * (item.id in core)}: "
        f"{wording.titled(plan, item.id)}. {item.summary}"
        for item in plan.work
    ]
    lines += [*money_lines(plan), *wording.to_find_out(plan), *plan.warnings, wording.caveat(plan)]
    lines += [
        f"It rests on {basis.assessment}, and on ATT&CK {basis.attack_version}.",
        "To plan again, mark each task Started or Done, or correct the sheet of controls. Then "
        "give this workbook as your controls. The tasks and their evidence are model-written.",
    ]
    title = " · ".join(filter(None, ("What to do next", plan.organisation, plan.date)))
    return [[title], *([line] for line in lines)]


def _cash(plan: Plan) -> list[list[Any]]:
    _, *headings = CASH_HEADER
    rows: list[list[Any]] = [[f"Cash, in {_unit(plan)}", *headings], *map(list, cash_rows(plan))]
    return [*rows, [remaining_bill(plan) or None, *(None for _ in headings)]]


def _given_controls(plan: Plan) -> dict[str, Any]:
    return (plan.inputs or {}).get("controls", {})


def _tasks(plan: Plan) -> list[list[Any]]:
    """A work item's last task is to finish it. Work that had started is still marked so."""
    evidence = evidence_of_done() | {item.id: item.done for item in plan.added_work if item.done}
    rows: list[list[Any]] = []
    for item in plan.work:
        tasks = [(step, "A ticket or note that records the result.") for step in item.first_steps]
        tasks.append(("Finish it wherever it applies.", evidence.get(item.id, evidence[""])))
        title = wording.titled(plan, item.id)
        rows += [[item.cycle, item.id, title, *task, None, None, None] for task in tasks]
        if item.id in wording.begun(plan):
            rows[-len(tasks)][-1] = STARTED
    for m in wording.begun_and_dropped(plan):
        task = "This plan does not hold it. Finish it, or set it back to Open."
        done = evidence.get(m, evidence[""])
        rows.append([None, m, wording.titled(plan, m), task, done, None, None, STARTED])
    return [[*TASK_HEADER], *rows]


def _spending(plan: Plan) -> list[list[Any]]:
    """Give each item's one-off cost by the cycle that pays it, and then its yearly cost."""
    periods = [f"One-off, {period(plan)} {cycle.cycle}" for cycle in plan.cycles]
    amounts = [*periods, "One-off, in all", "Yearly cost"]
    figures = [[*spending(plan, item), item.cost, item.yearly_cost] for item in plan.work]
    rows = (
        [
            wording.titled(plan, item.id),
            "core" if item.id in _core(plan) else None,
            "estimate" if item.estimated else "quote" if plan.money else None,
            *item_figures,
        ]
        for item, item_figures in zip(plan.work, figures, strict=True)
    )
    totals = (sum(row[c] or 0 for row in figures) for c in range(len(amounts)))
    header = [f"Work, in {_unit(plan)}", "Core", "Price", *amounts]
    return [header, *rows, ["Total", None, None, *totals]]


def _shares(plan: Plan) -> dict[str, float]:
    """Return the deployed shares that the user gave, with the work that is in place."""
    in_place = dict.fromkeys((plan.inputs or {}).get("in_place", ()), 1)
    return _given_controls(plan).get("deployed", {}) | in_place


def _controls(plan: Plan) -> list[list[Any]]:
    """Only the user's own figures are filled in, so that no estimate comes back as a fact."""
    given, names = _given_controls(plan), wording.names(plan)
    inapplicable = set(given.get("excluded", ())) - {work.id for work in plan.in_place}
    deployed = _shares(plan) | dict.fromkeys(sorted(inapplicable), "N/A")
    needs = {m: "; ".join(ids) or "none" for m, ids in given.get("needs", {}).items()}
    figures = deployed, given.get("costs", {}), given.get("yearly", {})
    ids = dict.fromkeys(chain((item.id for item in plan.work), plan.deployed, *figures, needs))
    header = ["ID", "Mitigation", "Deployed", "Cost", "Yearly cost", "Currency", "Needs"]
    rows = (
        [m, names.get(m), *(column.get(m) for column in figures), plan.currency, needs.get(m)]
        for m in ids
    )
    return [[*header, "format_version"], *([*row, WORKBOOK_VERSION] for row in rows)]


def _echoes(plan: Plan) -> list[list[Any]]:
    """Record what the sheet of controls was filled with, so that an edit can be told from it."""
    given, shares = _given_controls(plan), _shares(plan)
    only_yearly, excluded = (
        dict.fromkeys(given.get(n, ()), 1) for n in ("only_yearly", "excluded")
    )
    columns = shares, given.get("implied", {}), only_yearly, excluded
    rows = ([m, *(column.get(m) for column in columns)] for m in shares | only_yearly)
    return [[*ECHO_HEADER], *rows]


def add_sheet(
    book: Any, name: str, rows: list[list[Any]], columns: Sequence[tuple[int, str]]
) -> Any:
    """Add a sheet of `rows`, and return it. Each column is a width and a format for numbers."""
    sheet, plain = book.add_worksheet(name), {"text_wrap": True, "valign": "top"}
    for c, (width, numbers) in enumerate(columns):
        sheet.set_column(c, c, width, book.add_format({**plain, "num_format": numbers}))
    heading = book.add_format({**plain, "bold": True, "bg_color": "#e2f2eb"})
    right = book.add_format({**plain, "bold": True, "bg_color": "#e2f2eb", "align": "right"})
    for r, row in enumerate(fit_to_show(rows)):
        texts = zip(row, columns, strict=True)  # not every program fits a row to its text
        lines = [1 + len(cell) // width for cell, (width, _) in texts if isinstance(cell, str)]
        sheet.set_row(r, _LINE * max(lines, default=1) + 3)
        for c, value in enumerate(row):
            write = sheet.write_string if isinstance(value, str) else sheet.write_number
            if value is not None:
                write(r, c, value, None if r else right if "0" in columns[c][1] else heading)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def workbook_bytes(fill: Callable[[Any], None]) -> bytes:
    """Return the file of a new workbook, to which `fill` adds the sheets."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # for the same bytes
        fill(book)
    return stream.getvalue()


def _fill(plan: Plan, book: Any) -> None:
    text = "General"
    add_sheet(book, "Summary", _summary(plan), [(95, text)])
    columns = [(w, text) for w in (7, 8, 30, 60, 45, 16)] + [(12, "yyyy-mm-dd"), (10, text)]
    sheet = add_sheet(book, TASKS_SHEET, tasks := _tasks(plan), columns)
    sheet.data_validation(1, 7, len(tasks), 7, {"validate": "list", "source": _STATUSES})
    if plan.money:
        add_sheet(
            book, "Cash", _cash(plan), [(45, text)] + [(18, _FIGURE)] * (len(CASH_HEADER) - 1)
        )
    columns = [(55, text), (7, text), (10, text)] + [(17, _FIGURE)] * (len(plan.cycles) + 2)
    add_sheet(book, "Spending", _spending(plan), columns)
    columns = [(8, text), (45, text), (10, "0%"), (14, _FIGURE), (14, _FIGURE)]
    add_sheet(book, CONTROLS_SHEET, _controls(plan), columns + [(16, text)] * 3)
    add_sheet(book, ECHOES_SHEET, _echoes(plan), [(22, text)] * len(ECHO_HEADER)).hide()


def to_xlsx(plan: Plan) -> bytes:
    return workbook_bytes(functools.partial(_fill, plan))
