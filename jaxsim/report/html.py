"""A plan as one self-contained page, with no script and nothing to fetch."""

import functools
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxsim.planning.records import THRESHOLD, Plan
from jaxsim.report import wording


@functools.cache
def environment() -> Environment:
    own = Environment(
        loader=PackageLoader("jaxsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    own.filters |= {
        "percent": wording.percent,
        "points": wording.points,
        "about": wording.about,
        "progress": wording.progress,
        "gap_closed": wording.gap_closed,
        "short": wording.short,
        "url": wording.attack_url,
        "whole_percent": "{:.0%}".format,
        "number": lambda value: f"{round(value, 1):g}",
    }
    own.globals |= {
        "CAVEAT": wording.CAVEAT,
        "PATH_KINDS": wording.PATH_KINDS,
        "DOMAINS": wording.DOMAINS,
        "OUTCOMES": wording.OUTCOMES,
        "THRESHOLD": THRESHOLD,
    }
    return own


def context_of(plan: Plan) -> dict[str, Any]:
    """What the templates know of a plan."""
    own = (wording.amount, wording.titled, wording.why_not)
    return {
        "plan": plan,
        "items": [item for cycle in plan.cycles for item in cycle.mitigations],
        "names": wording.names(plan),
        "standing": wording.standing(plan),
        "regret": wording.regret(plan),
        **{function.__name__: functools.partial(function, plan) for function in own},
    }


def to_html(plan: Plan) -> str:
    return environment().get_template("report.html").render(context_of(plan))
