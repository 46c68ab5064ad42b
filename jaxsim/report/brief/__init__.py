"""A plan as two printed pages for a board, with no flags, IDs or words of the trade."""

from jaxsim.planning.records import Plan
from jaxsim.report import cash
from jaxsim.report.brief import sentences
from jaxsim.report.brief.picture import picture_of
from jaxsim.report.html import environment
from jaxsim.report.wording import amount

# Rows of the two tables together. Above the first number the type is smaller, and above the second
# the cash moves to the second page.
ROOMY_ROWS, FIRST_PAGE_ROWS = 11, 15


def to_brief(plan: Plan) -> str:
    """Return one self-contained HTML file, which prints on two pages of A4 or Letter."""
    work = sentences.work_rows(plan)
    cash_rows = cash.cash_rows(plan, sentences.CYCLE_WORD) if plan.work else []
    template = environment().get_template("brief.html")
    return template.render(
        plan=plan,
        work=work,
        cash=cash,
        cash_rows=cash_rows,
        first_page_is_full=len(work) + len(cash_rows) > ROOMY_ROWS,
        cash_fits=len(work) + len(cash_rows) <= FIRST_PAGE_ROWS,
        period=cash.period(plan, sentences.CYCLE_WORD),
        amount=lambda value: amount(plan, value),
        picture=picture_of(plan),
        sentences=sentences,
    )
