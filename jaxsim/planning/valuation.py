"""Exact values of many portfolios for one organisation, and bounds on what more could add."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.sim.defence import standing_strength, strength_of
from jaxsim.sim.exact import blocked_mass, survival
from jaxsim.sim.types import Episode

BATCH = 64
LEVELS = 64  # of remaining budget, in the table of bounds
_LEAST_SURVIVAL = 1e-30  # one certain breach must not hide the differences among the others


class _Tables(NamedTuple):
    """Totals and rises are of the terms of `Overlap`, for each of the chains' columns."""

    rise: jax.Array  # [M + 1, columns] from completing each mitigation, and 0 for none
    reach: jax.Array  # [M + 1, columns] the total with all items from a position on
    gains: jax.Array  # [(M + 1) x LEVELS, A, E, R] the most that later items add within a level


@jax.jit
def _prepare(
    chains: Chains, episode: Episode, in_place: jax.Array, order: jax.Array, levels: jax.Array
) -> _Tables:
    """A knapsack for each cell over each suffix of `order`.

    EffCov is submodular, so no item adds more to a portfolio than it adds to the standing defence.
    """
    overlap, strength = chains.overlap, strength_of(episode.maturity)
    standing = jnp.where(in_place, strength, standing_strength(overlap, episode))
    now, complete = (overlap.term(chains.likelihood * s[:, None]) for s in (standing, strength))
    base, rise = overlap.total(now, 0), overlap.rise(now, complete)
    added = overlap.eff_cov(overlap.combine(base, rise[order])) - overlap.eff_cov(base)
    alone = blocked_mass(chains, episode.adversaries[None], added)

    def consider(best: jax.Array, item: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        left = jnp.arange(LEVELS) - item[1]
        with_item = jnp.where(left[:, None, None, None] >= 0, best[left.clip(0)] + item[0], 0)
        return jnp.maximum(best, with_item), best

    nothing = jnp.zeros((LEVELS, *alone.shape[1:]))
    every, later = jax.lax.scan(consider, nothing, (alone, levels), reverse=True)
    offered = jnp.vstack([rise[order] * (levels < LEVELS)[:, None], 0 * base])
    reach = jax.lax.scan(lambda a, b: (overlap.combine(a, b),) * 2, base, offered, reverse=True)[1]
    gains = jnp.concatenate([every, later.reshape(-1, *alone.shape[1:])])
    return _Tables(jnp.vstack([rise, 0 * base]), reach, gains)


@jax.jit
def _log_survival(chains: Chains, episode: Episode, tables: _Tables, rows: jax.Array) -> jax.Array:
    """[A, B] from `rows` [1 + M, B]: a row of `gains`, then the picks and M after them."""
    overlap, picks = chains.overlap, rows[1:]
    risen = jax.lax.fori_loop(
        0,
        jnp.sum(picks.min(axis=1) < len(picks)),
        lambda i, total: overlap.combine(total, take(tables.rise, picks[i])),
        jnp.zeros((rows.shape[1], tables.rise.shape[1])),
    )

    def blocked_with(reach: jax.Array) -> jax.Array:
        cover = overlap.eff_cov(overlap.combine(risen, reach))
        return blocked_mass(chains, episode.adversaries[None], cover)

    # One bound ignores overlap, and the other the budget.
    blocked = blocked_with(tables.reach[-1]) + tables.gains[rows[0]]
    blocked = jnp.minimum(blocked, blocked_with(take(tables.reach, rows[0] // LEVELS)))
    blocked = blocked.transpose(1, 2, 3, 0)
    chance = survival(chains, episode.adversaries, episode.adversary_budget, blocked)
    return jnp.where(episode.present[:, None], jnp.log(jnp.maximum(chance, _LEAST_SURVIVAL)), 0)


class Valuation:
    """Values are logs of the win probability. Portfolios are masks [N, M] on the host."""

    def __init__(self, chains: Chains, episode: Episode, in_place: np.ndarray | None = None):
        self.width = len(episode.maturity)
        self.in_place = np.zeros(self.width, bool) if in_place is None else in_place
        self._campaigns = np.asarray(episode.campaigns, float)
        self._chains = chains._replace(links=None)  # their shapes would only compile more often
        self._episode = jax.device_put(
            episode._replace(weight=None), next(iter(chains.mass.devices()))
        )
        self.allow(np.arange(self.width), np.full(self.width, LEVELS), LEVELS - 1)

    def allow(self, order: np.ndarray, costs: np.ndarray, budget: int) -> None:
        """Set the items [M] to which `bounds` refers, with their costs in that order."""
        self._unit = budget // LEVELS + 1
        levels = np.minimum(costs // self._unit, LEVELS)  # rounded down, so the bound holds
        self._tables = _prepare(self._chains, self._episode, self.in_place, order, levels)

    def by_adversary(self, portfolios: np.ndarray, gain: np.ndarray | None = None) -> np.ndarray:
        """[N, A]"""
        count = len(portfolios)
        rows = np.full((-(-max(count, 1) // BATCH) * BATCH, 1 + self.width), self.width, np.int32)
        rows[:, 0] = self.width * LEVELS  # after the last item, nothing can be added
        if gain is not None:
            rows[:count, 0] = gain
        which, mitigation = np.nonzero(portfolios)
        rows[which, 1 + np.arange(len(which)) - np.searchsorted(which, which)] = mitigation
        batches = rows.reshape(-1, BATCH, 1 + self.width).transpose(0, 2, 1).copy()
        parts = [_log_survival(self._chains, self._episode, self._tables, b) for b in batches]
        return np.concatenate([np.asarray(part) for part in parts], axis=1).T[:count].astype(float)

    def values(self, portfolios: np.ndarray) -> np.ndarray:
        return (self.by_adversary(portfolios) * self._campaigns).sum(axis=1)

    def bounds(self, portfolios: np.ndarray, first: np.ndarray, left: np.ndarray) -> np.ndarray:
        """No portfolio that adds items from position `first` on, for `left` at most, is better."""
        logs = self.by_adversary(portfolios, first * LEVELS + left // self._unit)
        return (logs * self._campaigns).sum(axis=1)
