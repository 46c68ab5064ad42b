"""The page's templates, which share those of the report."""

import functools
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader

from jaxsim.files.reading import MAX_FILE
from jaxsim.planning.records import Plan
from jaxsim.report import changes, html
from jaxsim.web.messages import plan_without_flags, without_flags


def _figure(value: float | str) -> str:
    """For a field. A fourth decimal keeps it from being read back as thousands."""
    text = value if isinstance(value, str) else f"{value:.15g}"
    return text + "0" * (not isinstance(value, str) and len(text.partition(".")[2]) == 3)


@functools.cache
def _environment() -> Environment:
    shared = html.environment()
    loaders = [PackageLoader("jaxsim.web"), PackageLoader("jaxsim.report")]
    own = shared.overlay(loader=ChoiceLoader(loaders))
    own.filters = shared.filters | {"without_flags": without_flags, "figure": _figure}
    return own


def render(template: str, context: dict[str, Any]) -> str:
    return _environment().get_template(template).render(context, MAX_FILE=MAX_FILE, changes=changes)


def plan_context(plan: Plan) -> dict[str, Any]:
    context = html.context_of(plan_without_flags(plan))
    return context | {"proof": without_flags(context["proof"])}


def report(plan: Plan) -> str:
    """Return the report as a file of its own, in the page's words."""
    return html.environment().get_template("report.html").render(plan_context(plan))
