"""The comparison as one page that needs no other file."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from eval.paper import published
from eval.paper.studies import FITTED, RULE_SETS
from eval.paper.tables import LENGTH_TOLERANCE

# Each column's title, the factor on its figures, and their format.
COLUMNS = {
    "win": ("win, %", 100, ".1f"),
    "lose": ("lose, %", 100, ".1f"),
    "length": ("path length", 1, ".1f"),
    "cost": ("cost", 1, ".1f"),
    "picks": ("mitigations", 1, ".1f"),
    "j": ("J", 1, ".4f"),
    "regret": ("regret", 1, "+.4f"),
}


def _figure(value: float, column: str) -> str:
    _, factor, form = COLUMNS[column]
    return format(value * factor, form)


def _span(interval: Sequence[float] | None, column: str) -> str:
    return " to ".join(_figure(end, column) for end in interval or ())


def page_of(summary: dict[str, Any], curves: bytes) -> str:
    """Return the page. `curves` is the picture of the learning curves, as PNG."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"figure": _figure, "span": _span}
    return templates.get_template("page.html").render(
        **summary,
        curves=base64.b64encode(curves).decode(),
        titles={column: title for column, (title, _, _) in COLUMNS.items()},
        rule_sets=RULE_SETS,
        fitted=FITTED,
        paper_districts=published.DISTRICTS,
        tolerance=LENGTH_TOLERANCE,
    )
