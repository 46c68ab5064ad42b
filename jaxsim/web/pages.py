"""The page's templates, which share those of the report."""

import dataclasses
import functools
import re
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader

from jaxsim.planning.records import Plan
from jaxsim.report import changes, html
from jaxsim.sources.files import MAX_FILE

# The messages are those of the commands. Here they name the page's fields instead of flags.
_FIELDS = {
    r"^--include: ": "What you forced in does not fit: ",
    r"^--weight: ": "Your weights do not fit: ",
    r"--budget or --cycles, or include": "the budget or the cycles, or force in",
    r"add --domain both to plan": "choose both IT and the plant under Adversaries, to plan",
    r"Add --domain \w+": "Change what the plan covers",
    r" \(if the scale is another, give it, as in --scale 0-4\)": "",
    r"describe it with --layer": "add a layer for it",
    r"Raise --node-limit to search on\.": "",
    r"reached --node-limit": "reached its limit",
}


def without_flags(message: str) -> str:
    for pattern, words in _FIELDS.items():
        message = re.sub(pattern, words, message)
    return message


@functools.cache
def _environment() -> Environment:
    shared = html.environment()
    loaders = [PackageLoader("jaxsim.web"), PackageLoader("jaxsim.report")]
    own = shared.overlay(loader=ChoiceLoader(loaders))
    own.filters = shared.filters | {"without_flags": without_flags, "figure": "{:.15g}".format}
    return own


def render(template: str, context: dict[str, Any]) -> str:
    return _environment().get_template(template).render(context, MAX_FILE=MAX_FILE, changes=changes)


def plan_context(plan: Plan) -> dict[str, Any]:
    basis = dataclasses.replace(plan.basis, reading=tuple(map(without_flags, plan.basis.reading)))
    shown = dataclasses.replace(plan, notes=tuple(map(without_flags, plan.notes)), basis=basis)
    context = html.context_of(shown)
    return context | {"standing": without_flags(context["standing"])}
