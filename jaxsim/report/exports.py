"""The files that a plan can be written as."""

import functools
from collections.abc import Callable

from jaxsim.output import BYTE_ORDER_MARK
from jaxsim.planning.records import Plan
from jaxsim.report.attack_flow import to_attack_flow
from jaxsim.report.brief import to_brief
from jaxsim.report.html import to_html
from jaxsim.report.navigator import to_navigator
from jaxsim.report.work_items import to_csv
from jaxsim.report.workbook import to_xlsx

Writer = Callable[[Plan], str | bytes]

WRITERS: dict[str, Writer] = {
    "html": to_html,
    "brief": to_brief,
    "csv": lambda plan: BYTE_ORDER_MARK + to_csv(plan),
    "xlsx": to_xlsx,
    "navigator": to_navigator,
    "ics_navigator": functools.partial(to_navigator, domain="ics"),
    "attack_flow": to_attack_flow,
}
