"""Check the arguments of `make`, `evaluate` and the policies, before anything is built or loaded.

A number may be Python's, NumPy's or JAX's. Each function returns it as a plain Python value.
"""

import numbers
import os
from typing import Any

import jax
import numpy as np

from jaxsim.errors import InputError, quoted
from jaxsim.limits import MAX_ADVERSARY_BUDGET
from jaxsim.model.build import Model
from jaxsim.sim.checks import checked_budget


def _plain(value: Any) -> Any:
    """Return a scalar of NumPy or JAX as a Python one, and anything else as it is."""
    is_array = isinstance(value, np.generic | np.ndarray | jax.Array)
    if is_array and value.ndim == 0 and not isinstance(value, jax.core.Tracer):
        return value.item()
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def checked_count(name: str, value: Any, least: int, most: int) -> int:
    """Return a whole number within its range. A float such as 10.0 counts as whole."""
    value = _plain(value)
    if _is_number(value) and least <= value <= most and value % 1 == 0:
        return int(value)
    raise InputError(f"{name} is {quoted(value)}. Give a whole number from {least:,} to {most:,}.")


def checked_switch(name: str, value: Any) -> bool:
    """Return True or False, which may also be given as 1 or 0. None counts as False."""
    value = _plain(value)
    if value is None or (isinstance(value, int) and value in (0, 1)):
        return bool(value)
    raise InputError(f"{name} is {quoted(value)}. Give True or False.")


def checked_plain_budget(budget: Any) -> float:
    """Return the defender's budget, which must be one number."""
    amount = float(str(checked_budget(budget)))  # by its digits, so a float32's 100.1 stays 100.1
    return int(amount) if amount.is_integer() else amount


def checked_adversary_budget(budget: Any) -> Any:
    """Return the adversaries' budget: "spread", a whole number, or a list with one for each."""
    if isinstance(budget, str) and budget == "spread":
        return budget
    try:
        if isinstance(budget, list | tuple) or getattr(budget, "ndim", 0) == 1:
            return [checked_count("", amount, 0, MAX_ADVERSARY_BUDGET) for amount in budget]
        return checked_count("", budget, 0, MAX_ADVERSARY_BUDGET)
    except InputError:
        raise InputError(
            f"adversary_budget is {quoted(budget)}. "
            f"Give a whole number from 0 to {MAX_ADVERSARY_BUDGET:,}, or 'spread'."
        ) from None


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(f"model is {quoted(model)}. Give the result of sim.build_model().")


def check_checkpoint(checkpoint: Any) -> None:
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint is {quoted(checkpoint)}. Give the path of a folder.")
