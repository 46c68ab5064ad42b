"""A plan as one self-contained page, with no script and nothing to fetch."""

import functools
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import BytecodeCache, Environment, PackageLoader, StrictUndefined, Template
from jinja2.bccache import Bucket

from jaxsim.errors import without_controls
from jaxsim.knowledge.platforms import PLATFORMS
from jaxsim.output import read_cached, write_cached
from jaxsim.planning.records import Plan
from jaxsim.report import cash, charts, money, wording
from jaxsim.report.answers import cited_answers, cited_controls
from jaxsim.rules import LIKELY_ON_A_PATH, rules_of
from jaxsim.shipped import cache_folder

KEPT_TEMPLATES = 100
UNFOLDED_ITEMS = 8  # of the core, whose details the report prints


class _Compiled(BytecodeCache):
    """Compiling the templates took a tenth of a warm plan. Jinja notices when one has changed."""

    def _path(self, bucket: Bucket) -> Path:
        settings = Path(__file__).stat().st_mtime_ns
        return cache_folder() / "templates" / f"{bucket.key}-{jinja2.__version__}-{settings}"

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(read_cached(self._path(bucket)))

    def dump_bytecode(self, bucket: Bucket) -> None:
        write_cached(self._path(bucket), bucket.bytecode_to_string(), KEPT_TEMPLATES)


class _CleanTemplate(Template):
    """A template whose output has no control characters, whichever value brought them in."""

    def render(self, *args: Any, **kwargs: Any) -> str:
        return without_controls(super().render(*args, **kwargs))


@functools.cache
def environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("jaxsim.report"),
        bytecode_cache=_Compiled(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.template_class = _CleanTemplate
    templates.filters |= {
        "percent": wording.percent,
        "points": wording.points,
        "about": wording.about,
        "cited_answers": cited_answers,
        "progress": wording.progress,
        "why_chosen": wording.why_chosen,
        "marked_id": wording.marked_id,
        "evicted_along": wording.evicted_along,
        "counted": wording.counted,
        "short": wording.short,
        "url": wording.attack_url,
        "whole_percent": "{:.0%}".format,
        "number": lambda value: f"{round(value, 1):g}",
    }
    templates.globals |= {
        "UNFOLDED_ITEMS": UNFOLDED_ITEMS,
        "CAVEAT": wording.CAVEAT,
        "PATH_KINDS": wording.PATH_KINDS,
        "DOMAINS": wording.DOMAINS,
        "OUTCOMES": wording.OUTCOMES,
        "PLATFORMS": PLATFORMS,
        "LIKELY_ON_A_PATH": LIKELY_ON_A_PATH,
    }
    return templates


def context_of(plan: Plan) -> dict[str, Any]:
    """What the templates know of a plan."""
    wordings = (
        wording.amount,
        wording.price,
        wording.yearly_is_estimated,
        wording.titled,
        wording.why_not,
        wording.movement,
        wording.short_name,
        cited_controls,
    )
    return {
        "plan": plan,
        "rules": rules_of("default", plan.rules_version),
        "items": plan.work,
        "begun": wording.begun(plan),
        "begun_and_dropped": wording.begun_and_dropped(plan),
        "caveat": wording.caveat(plan),
        "has_sets": wording.has_sets(plan),
        "core": wording.core_work(plan),
        "beyond_the_core": wording.beyond_the_core(plan),
        "core_sentence": wording.core_sentence(plan),
        "cash": cash,
        "names": wording.names(plan),
        "proof": wording.proof(plan),
        "measure": wording.measure(plan),
        "scale": wording.scale(plan),
        "to_find_out": wording.to_find_out(plan),
        "regret": wording.regret(plan),
        "money": money,
        "exceedance_chart": charts.exceedance_chart,
        **{function.__name__: functools.partial(function, plan) for function in wordings},
    }


def to_html(plan: Plan) -> str:
    return environment().get_template("report.html").render(context_of(plan))
