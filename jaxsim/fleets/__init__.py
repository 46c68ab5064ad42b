"""Plan for many organisations that share a funder. The rules are in docs/fleet.md."""

from jaxsim.fleets.interface import fleet
from jaxsim.fleets.records import Fleet
from jaxsim.fleets.report.page import to_html
from jaxsim.fleets.report.workbook import to_xlsx

__all__ = ["Fleet", "fleet", "to_html", "to_xlsx"]
