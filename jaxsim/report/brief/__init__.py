"""A plan as two printed pages for a board, with no flags, IDs or words of the trade."""

import functools

from jaxsim.planning.records import Plan
from jaxsim.report import cash, money
from jaxsim.report.brief import sentences
from jaxsim.report.brief.layout import layout_for
from jaxsim.report.brief.picture import picture_of
from jaxsim.report.html import environment
from jaxsim.report.wording import amount


def to_brief(plan: Plan) -> str:
    """Return one self-contained HTML file, which prints on two pages of A4 or Letter."""
    work = sentences.work_rows(plan)
    cash_rows = cash.cash_rows(plan, sentences.CYCLE_WORD) if plan.work else []
    says = {
        "organisation": plan.organisation or "",
        "decision": sentences.decision(plan),
        "benefit": sentences.benefit(plan),
        "verdict": sentences.verdict(plan),
        "smaller_plan": sentences.smaller_plan(plan),
        "enough": money.enough(plan, sentences.CYCLE_WORD),
        "under_cash": sentences.under_cash(plan),
    }
    template = environment().get_template("brief.html")
    return template.render(
        plan=plan,
        says=says,
        date=plan.date and sentences.long_date(plan.date),
        core_heading=sentences.core_heading(plan),
        work=work,
        cash=cash,
        cash_rows=cash_rows,
        period=cash.period(plan, sentences.CYCLE_WORD),
        amount=functools.partial(amount, plan),
        picture=picture_of(plan),
        grounds=sentences.grounds(plan),
        layout=layout_for([*says.values()], [row.what for row in work], len(cash_rows)),
    )
