"""A plan as one self-contained page, with no script and nothing to fetch."""

import functools

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxsim.planning.records import THRESHOLD, Plan
from jaxsim.report import wording


@functools.cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("jaxsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": wording.percent,
        "points": wording.points,
        "about": wording.about,
        "progress": wording.progress,
        "url": wording.attack_url,
        "whole_percent": "{:.0%}".format,
        "number": lambda value: f"{round(value, 1):g}",
    }
    environment.globals |= {
        "CAVEAT": wording.CAVEAT,
        "PATH_KINDS": wording.PATH_KINDS,
        "DOMAINS": wording.DOMAINS,
        "OUTCOMES": wording.OUTCOMES,
        "THRESHOLD": THRESHOLD,
    }
    return environment


def to_html(plan: Plan) -> str:
    page = _environment().get_template("report.html")
    return page.render(plan=plan, names=wording.names(plan), standing=wording.standing(plan))
