"""A fleet as one self-contained page, with no script and nothing to fetch."""

import functools

from jaxsim.fleets.records import Fleet
from jaxsim.fleets.report import wording
from jaxsim.report.html import environment

UNFOLDED = 15  # rows of the chart and of the common work; the rest are folded away


def to_html(fleet: Fleet) -> str:
    template = environment().get_template("fleet.html")
    amount = functools.partial(wording.amount, fleet)
    return template.render(fleet=fleet, wording=wording, amount=amount, UNFOLDED=UNFOLDED)
