"""Checks of what users hand to the simulator. A traced value cannot be checked, so it passes."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import Model
from jaxsim.model.chains import Chains
from jaxsim.sim.types import Episode

LOWEST_TIER, HIGHEST_TIER = 1, 4
MAX_ORGANISATIONS = 2**31 - 1  # a scenario holds the number as an int32
MAX_WEIGHT = 1e30  # so that the sum of an episode's weights stays finite in float32
_JIT_METHODS = ("lower", "trace", "eval_shape", "clear_cache")


def _is_traced(values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def _as_floats(values: Any) -> np.ndarray:
    """Return the values as floats, or NaN if they are not numbers, since NaN lies in no range."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "USc":  # text, bytes or complex numbers
            return np.array(np.nan)
        # A float32 stays one: widened, a budget of 100.1 would round down to 100.
        return array if array.dtype == np.float32 else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        return np.array(np.nan)


def _lie_within(numbers: np.ndarray, low: float, high: float, *, whole: bool = False) -> bool:
    if not np.all((low <= numbers) & (numbers <= high)):
        return False
    return not whole or bool(np.all(numbers == np.floor(numbers)))


def _as_range(value: Any, low: float, high: float, *, whole: bool = False) -> np.ndarray | None:
    """Return the two ends of a rising pair or of one number, or None if the value is neither."""
    ends = _as_floats(value)
    if ends.shape not in ((), (1,), (2,)) or not _lie_within(ends, low, high, whole=whole):
        return None
    ends = np.broadcast_to(ends, 2)
    return ends if ends[0] <= ends[1] else None


def checked_budget(budget: Any) -> Any:
    """Return the defender's budget as a NumPy float."""
    amount = _as_floats(budget)
    if amount.ndim or not _lie_within(amount, 0, MAX_BUDGET):
        raise InputError(f"budget is {quoted(budget)}. Give a number from 0 to {MAX_BUDGET:,}.")
    return amount[()]


def checked_budget_range(budget: Any) -> np.ndarray:
    """Return the least and the most of the defender's budget, given as one number or a pair."""
    ends = _as_range(budget, 0, MAX_BUDGET)
    if ends is None:
        raise InputError(
            f"the budget must lie from 0 to {MAX_BUDGET:,}, the least first. "
            f"It is {quoted(budget)}."
        )
    return ends


def checked_count_range(adversaries: Any, pool_size: int) -> np.ndarray:
    """Return the fewest and the most adversaries, given as one number or a pair."""
    ends = _as_range(adversaries, 1, pool_size, whole=True)
    if ends is None:
        raise InputError(
            f"the number of adversaries must lie from 1 to {pool_size} here. "
            f"Give a whole number or a rising pair of them, not {quoted(adversaries)}."
        )
    return ends.astype(np.int32)


def checked_organisations(organisations: Any) -> int:
    size = _as_floats(organisations).astype(float)
    if size.ndim or not _lie_within(size, 0, MAX_ORGANISATIONS, whole=True):
        raise InputError(
            f"organisations is {quoted(organisations)}. "
            f"Give a whole number from 0 to {MAX_ORGANISATIONS:,}."
        )
    return int(size)


def checked_pool(model: Model, pool: Any) -> np.ndarray:
    """Return the rows of the adversaries that may be drawn. A pool of None is all of them."""
    groups = len(model.adversaries)
    if pool is None:
        return np.arange(groups)
    rows = _as_floats(pool)
    is_list = rows.ndim == 1 and 1 <= len(rows) <= groups and np.asarray(pool).dtype != bool
    if not (is_list and _lie_within(rows, 0, groups - 1, whole=True)):
        raise InputError(
            f"pool is {quoted(pool)}. Give a list of 1 to {groups} rows of model.adversaries, "
            f"each a whole number from 0 to {groups - 1}."
        )
    return rows.astype(np.int32)


def checked_tiers(model: Model, tiers: Any) -> jax.Array:
    """Return tiers [N, P] for N organisations and the model's P practices."""
    if not _is_traced(tiers):
        tiers = _as_floats(tiers)
        for tier in (tiers.min(initial=LOWEST_TIER), tiers.max(initial=HIGHEST_TIER)):
            if not LOWEST_TIER <= tier <= HIGHEST_TIER:
                raise InputError(
                    f"tiers must be an array of numbers from {LOWEST_TIER} to {HIGHEST_TIER}, "
                    f"but one is {'not a number' if np.isnan(tier) else tier}."
                )
    tiers = jnp.atleast_2d(jnp.asarray(tiers, jnp.float32))
    if tiers.shape[1:] != (len(model.practices),):
        raise InputError(f"give {len(model.practices)} tiers, in the order of model.practices.")
    return tiers


def checked_adversary_rows(model: Model, adversaries: Any) -> np.ndarray:
    """Return the model's row of each adversary, which is given by its ID, its name or that row."""
    if isinstance(adversaries, np.ndarray | jax.Array) and not _is_traced(adversaries):
        adversaries = adversaries.tolist()
    if isinstance(adversaries, str) or not isinstance(adversaries, Iterable):
        raise InputError(f"give a list of adversaries, not {quoted(adversaries)}.")
    row_of = {
        key: row
        for row, adversary in enumerate(model.adversaries)
        for key in (row, adversary.id, adversary.name)
    }
    keys = list(adversaries)
    unknown = [quoted(key) for key in keys if not (np.isscalar(key) and key in row_of)]
    if unknown or not keys:
        raise InputError(f"give adversaries of model.adversaries, not {listed(unknown) or 'none'}.")
    return np.array([row_of[key] for key in keys], np.int32)


def checked_weights(weights: list[Any]) -> jax.Array:
    """Return the weights [A] of A adversaries."""
    concrete = [weight for weight in weights if not _is_traced(weight)]
    for weight in concrete:
        number = _as_floats(weight)
        if number.ndim or not _lie_within(number, 0, MAX_WEIGHT):
            raise InputError(
                f"an adversary's weight is {quoted(weight)}. Give a number from 0 to {MAX_WEIGHT}."
            )
    smallest = float(np.finfo(np.float32).tiny)  # XLA takes anything below it for 0
    if len(concrete) == len(weights) and all(float(weight) < smallest for weight in concrete):
        raise InputError("the adversaries' weights are all 0. Give at least one a positive weight.")
    return jnp.asarray(weights, jnp.float32)


def check_budgets_covered(chains: Chains, episodes: Episode) -> None:
    """Refuse an adversary budget that the chains do not serve, unless it is traced."""
    arrays = (episodes.adversary_budget, episodes.present)
    if _is_traced(arrays) or not all(getattr(x, "is_fully_addressable", True) for x in arrays):
        return
    budgets, present = jax.device_get(arrays)
    limit = chains.purse.shape[1] - 1
    counted = np.where(present, budgets, 0)
    lowest, highest = counted.min(initial=0), counted.max(initial=0)
    if lowest < 0:
        raise InputError(
            f"an adversary's budget is {lowest}. Give one from 0 to that of "
            f"chains_of(model, adversary_budget=...), which is {limit} here."
        )
    if highest > limit:
        raise InputError(
            f"an adversary's budget is {highest}, but these chains serve budgets up to {limit}. "
            f"Call chains_of(model, adversary_budget={highest})."
        )


class JitWithBudgetCheck:
    """`jax.jit` for a function of chains and episodes, which first checks that they fit together.

    It is a class so that it can offer `lower` and the like. As attributes of a function, those
    would be copied to whatever wraps it, such as `jax.jit(jax.vmap(...))`, and hide that one's.
    """

    def __init__(self, function: Callable[..., jax.Array]) -> None:
        functools.update_wrapper(self, function)
        self._jitted = jax.jit(function)

    def __call__(self, chains: Chains, episodes: Episode, *args: Any, **kwargs: Any) -> jax.Array:
        check_budgets_covered(chains, episodes)
        return self._jitted(chains, episodes, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name not in _JIT_METHODS:
            raise AttributeError(name)
        return getattr(self._jitted, name)
