"""A plan as one self-contained page, with no script and nothing to fetch."""

import functools
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxsim.planning.records import THRESHOLD, Plan
from jaxsim.report import charts, money, wording
from jaxsim.rules import rules_of
from jaxsim.sources.catalogue import is_plant_work
from jaxsim.sources.platforms import PLATFORMS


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
        "why_chosen": wording.why_chosen,
        "is_plant_work": is_plant_work,
        "marked_id": wording.marked_id,
        "evicted_along": wording.evicted_along,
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
        "PLATFORMS": PLATFORMS,
        "THRESHOLD": THRESHOLD,
    }
    return own


def context_of(plan: Plan) -> dict[str, Any]:
    """What the templates know of a plan."""
    own = (wording.amount, wording.titled, wording.why_not, wording.movement, wording.short_name)
    return {
        "plan": plan,
        "rules": rules_of("default", plan.rules_version),
        "items": plan.work,
        "names": wording.names(plan),
        "proof": wording.proof(plan),
        "measure": wording.measure(plan),
        "scale": wording.scale(plan),
        "to_find_out": wording.to_find_out(plan),
        "regret": wording.regret(plan),
        "money": money,
        "exceedance_chart": charts.exceedance_chart,
        **{function.__name__: functools.partial(function, plan) for function in own},
    }


def to_html(plan: Plan) -> str:
    return environment().get_template("report.html").render(context_of(plan))
