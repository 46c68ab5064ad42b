"""Exact values of many portfolios for one organisation, and bounds on what more could add."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.chains import Chains
from jaxsim.sim.attempt import strength_of
from jaxsim.sim.exact import blocked_mass, coverage, survival
from jaxsim.sim.picks import Picks
from jaxsim.sim.types import Episode

BATCH = 64
LEVELS = 64  # of remaining budget, in the table of bounds
_LEAST_SURVIVAL = 1e-30  # one certain breach must not hide the differences among the others


class _Problem(NamedTuple):
    chains: Chains
    episode: Episode
    reach: Any  # [M + 1, columns] EffCov of what is in place, with all items from a position on
    gains: Any  # [(M + 1) x LEVELS, A, E, R] the most that later items can add within a level


@jax.jit
def _prepare(
    chains: Chains, episode: Episode, in_place: jax.Array, order: jax.Array, levels: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """A knapsack for each cell over each suffix of `order`. Overlap only lowers the true gain."""
    cover = chains.likelihood * strength_of(episode.maturity)[:, None]
    base = jnp.max(cover * in_place[:, None], axis=0)
    alone = blocked_mass(chains, episode.adversaries[None], jnp.maximum(cover[order] - base, 0))

    def consider(best: jax.Array, item: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        left = jnp.arange(LEVELS) - item[1]
        with_item = jnp.where(left[:, None, None, None] >= 0, best[left.clip(0)] + item[0], 0)
        return jnp.maximum(best, with_item), best

    nothing = jnp.zeros((LEVELS, *alone.shape[1:]))
    every, later = jax.lax.scan(consider, nothing, (alone, levels), reverse=True)
    offered = jnp.vstack([jnp.maximum(cover[order] * (levels < LEVELS)[:, None], base), base])
    reach = jax.lax.scan(lambda a, b: (jnp.maximum(a, b),) * 2, base, offered, reverse=True)[1]
    return reach, jnp.concatenate([every, later.reshape(-1, *alone.shape[1:])])


@jax.jit
def _log_survival(problem: _Problem, rows: jax.Array) -> jax.Array:
    """[A, B] from `rows` [1 + M, B]: a row of `gains`, then the picks and -1 after them."""
    chains, episode, mitigation = problem.chains, problem.episode, rows[1:]
    strength = jnp.where(mitigation >= 0, strength_of(episode.maturity)[mitigation], 0)
    picks = Picks(mitigation.clip(0), strength, jnp.sum(mitigation.max(axis=1) >= 0))
    cover = coverage(chains, picks)

    def with_items_from(position: Any) -> jax.Array:
        more = jnp.maximum(cover, problem.reach[position])
        return blocked_mass(chains, episode.adversaries[None], more)

    # One bound ignores overlap, and the other the budget.
    blocked = with_items_from(-1) + problem.gains[rows[0]]
    blocked = jnp.minimum(blocked, with_items_from(rows[0] // LEVELS)).transpose(1, 2, 3, 0)
    chance = survival(chains, episode.adversaries, episode.adversary_budget, blocked)
    return jnp.where(episode.present[:, None], jnp.log(jnp.maximum(chance, _LEAST_SURVIVAL)), 0)


class Valuation:
    """Values are logs of the win probability. Portfolios are masks [N, M] on the host."""

    def __init__(self, chains: Chains, episode: Episode, in_place: np.ndarray | None = None):
        self.width = len(episode.maturity)
        self.in_place = np.zeros(self.width, bool) if in_place is None else in_place
        put = functools.partial(jax.device_put, device=next(iter(chains.mass.devices())))
        self._problem = _Problem(chains, put(episode), None, None)
        self.allow(np.arange(self.width), np.full(self.width, LEVELS), LEVELS - 1)

    def allow(self, order: np.ndarray, costs: np.ndarray, budget: int) -> None:
        """Set the items [M] to which `bounds` refers, with their costs in that order."""
        self._unit = budget // LEVELS + 1
        levels = np.minimum(costs // self._unit, LEVELS)  # rounded down, so the bound holds
        reach, gains = _prepare(*self._problem[:2], self.in_place, order, levels)
        self._problem = self._problem._replace(reach=reach, gains=gains)

    def by_adversary(self, portfolios: np.ndarray, gain: np.ndarray | None = None) -> np.ndarray:
        """[N, A]"""
        count = len(portfolios)
        rows = np.full((-(-max(count, 1) // BATCH) * BATCH, 1 + self.width), -1, np.int32)
        rows[:, 0] = self.width * LEVELS  # after the last item, nothing can be added
        if gain is not None:
            rows[:count, 0] = gain
        which, mitigation = np.nonzero(portfolios)
        rows[which, 1 + np.arange(len(which)) - np.searchsorted(which, which)] = mitigation
        batches = rows.reshape(-1, BATCH, 1 + self.width).transpose(0, 2, 1).copy()
        parts = [_log_survival(self._problem, batch) for batch in batches]
        return np.concatenate([np.asarray(part) for part in parts], axis=1).T[:count].astype(float)

    def values(self, portfolios: np.ndarray) -> np.ndarray:
        return self.by_adversary(portfolios).sum(axis=1)

    def bounds(self, portfolios: np.ndarray, first: np.ndarray, left: np.ndarray) -> np.ndarray:
        """No portfolio that adds items from position `first` on, for `left` at most, is better."""
        return self.by_adversary(portfolios, first * LEVELS + left // self._unit).sum(axis=1)
