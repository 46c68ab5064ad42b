"""Decide which security work to do next. The public interface is listed in docs/api.md."""

import importlib
from typing import TYPE_CHECKING, Any

from jaxsim.errors import InputError

if TYPE_CHECKING:
    from jaxsim.api import Assessment, Controls, Plan, plan, read_assessment

__all__ = ["Assessment", "Controls", "InputError", "Plan", "plan", "read_assessment"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that `jaxsim --help` is quick."""
    if name in __all__:
        return getattr(importlib.import_module("jaxsim.api"), name)
    raise AttributeError(f"module 'jaxsim' has no attribute {name!r}")
