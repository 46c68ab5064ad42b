"""Decide which security work to do next. The public interface is listed in docs/api.md."""

import importlib
from typing import TYPE_CHECKING, Any

from jaxsim.errors import InputError

if TYPE_CHECKING:
    from jaxsim.api import Assessment, Controls, Plan, plan, read_assessment
    from jaxsim.env import make
    from jaxsim.evaluation.evaluation import Evaluation, evaluate
    from jaxsim.fleets import Fleet, fleet
    from jaxsim.progress import compare

__all__ = [
    "Assessment",
    "Controls",
    "Evaluation",
    "Fleet",
    "InputError",
    "Plan",
    "compare",
    "evaluate",
    "fleet",
    "make",
    "plan",
    "read_assessment",
]
_HOMES = {"make": "env", "evaluate": "evaluation.evaluation", "Evaluation": "evaluation.evaluation"}
_HOMES |= {"compare": "progress", "fleet": "fleets", "Fleet": "fleets"}


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that `jaxsim --help` is quick."""
    if name in __all__:
        return getattr(importlib.import_module(f"jaxsim.{_HOMES.get(name, 'api')}"), name)
    raise AttributeError(f"module 'jaxsim' has no attribute {name!r}")
