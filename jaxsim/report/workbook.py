"""A plan as one workbook, whose sheets of tasks and controls can be filled in and read again."""

import datetime
import io
from collections.abc import Sequence
from itertools import chain
from typing import Any

from jaxsim.output import fit_to_show
from jaxsim.planning.records import Plan
from jaxsim.report import wording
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


def _summary(plan: Plan) -> list[list[Any]]:
    whole, b = plan.summary or plan, plan.basis
    cost = wording.amount(plan, whole.cost) + " units of effort" * (not plan.money)
    lines = [f"For {cost}, {wording.movement(plan, whole.risk)}. {wording.scale(plan)}"]
    lines += [f"Cycle {m.cycle}: {wording.titled(plan, m.id)}. {m.summary}" for m in plan.work]
    lines += [*money_lines(plan), *wording.to_find_out(plan), *plan.warnings, wording.CAVEAT]
    lines += [
        f"It rests on {b.assessment}, and on ATT&CK {b.attack_version}.",
        "To plan again, mark each task Done or correct the sheet of controls. Then give this "
        "workbook as your controls. The tasks and their evidence are model-written.",
    ]
    return [["What to do next"], *([line] for line in lines)]


def _given_controls(plan: Plan) -> dict[str, Any]:
    return (plan.inputs or {}).get("controls", {})


def _tasks(plan: Plan) -> list[list[Any]]:
    """A work item's last task is to finish it. Work that had started is still marked so."""
    evidence, rows = evidence_of_done(), []
    for item in plan.work:
        tasks = [(step, "A ticket or note that records the result.") for step in item.first_steps]
        tasks.append(("Finish it wherever it applies.", evidence.get(item.id, evidence[""])))
        title = wording.titled(plan, item.id)
        rows += [[item.cycle, item.id, title, *task, None, None, None] for task in tasks]
        if item.id in _given_controls(plan).get("started", ()):
            rows[-len(tasks)][-1] = STARTED
    return [[*TASK_HEADER], *rows]


def _spending(plan: Plan) -> list[list[Any]]:
    unit = (plan.currency or "your unit") if plan.money else "relative effort"
    header = [f"Work, in {unit}", *(f"Cycle {c.cycle}" for c in plan.cycles), "In all", "Each year"]
    rows: list[list[Any]] = [
        [wording.titled(plan, m.id) + ", estimated" * m.estimated, *spending(plan, m), m.cost]
        for m in plan.work
    ]
    rows = [[*row, m.yearly_cost] for row, m in zip(rows, plan.work, strict=True)]
    totals = (sum(row[c] or 0 for row in rows) for c in range(1, len(header)))
    return [header, *rows, ["Total", *totals]]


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
    only_yearly = dict.fromkeys(given.get("only_yearly", ()), 1)
    columns = shares, given.get("implied", {}), only_yearly
    rows = ([m, *(column.get(m) for column in columns)] for m in shares | only_yearly)
    return [[*ECHO_HEADER], *rows]


def _add(book: Any, name: str, rows: list[list[Any]], columns: Sequence[tuple[int, str]]) -> Any:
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


def to_xlsx(plan: Plan) -> bytes:
    import xlsxwriter

    stream, text = io.BytesIO(), "General"
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # for the same bytes
        _add(book, "Summary", _summary(plan), [(95, text)])
        columns = [(w, text) for w in (7, 8, 30, 60, 45, 16)] + [(12, "yyyy-mm-dd"), (10, text)]
        sheet = _add(book, TASKS_SHEET, tasks := _tasks(plan), columns)
        sheet.data_validation(1, 7, len(tasks), 7, {"validate": "list", "source": _STATUSES})
        _add(
            book,
            "Spending",
            _spending(plan),
            [(55, text)] + [(14, _FIGURE)] * (len(plan.cycles) + 2),
        )
        columns = [(8, text), (45, text), (10, "0%"), (14, _FIGURE), (14, _FIGURE)]
        _add(book, CONTROLS_SHEET, _controls(plan), columns + [(16, text)] * 3)
        _add(book, ECHOES_SHEET, _echoes(plan), [(22, text)] * len(ECHO_HEADER)).hide()
    return stream.getvalue()
