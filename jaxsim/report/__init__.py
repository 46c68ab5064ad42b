"""A plan in each format. `Plan.as_json` gives the JSON."""

from jaxsim.report.attack_flow import to_attack_flow
from jaxsim.report.brief import to_brief
from jaxsim.report.html import to_html
from jaxsim.report.navigator import to_navigator
from jaxsim.report.work_items import to_csv
from jaxsim.report.workbook import to_xlsx

__all__ = ["to_attack_flow", "to_brief", "to_csv", "to_html", "to_navigator", "to_xlsx"]
