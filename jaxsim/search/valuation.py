"""Exact values of many portfolios for one organisation, and bounds on what more could add."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.defence.response import eviction
from jaxsim.programs import remembered
from jaxsim.schedule import on_cpu
from jaxsim.sim.defence import loss_table, standing_strength, strength_of
from jaxsim.sim.exact import expected_harm, pool_by_cell
from jaxsim.sim.types import Episode

# Portfolios in one call. A plan values a few at a time, and on a CPU more are no cheaper each.
CPU_BATCH, ACCELERATOR_BATCH = 32, 128
FEW = 8  # portfolios in a call whose values are kept, since a plan asks for those again and again
LEVELS = 64  # of remaining budget, in the table of bounds
_LEAST = 1e-30  # so that one certain breach, or no loss at all, still has a logarithm


class _Tables(NamedTuple):
    """Totals and rises are of the terms of `Overlap`, for each of the chains' columns."""

    rise: jax.Array  # [M + 1, columns] from completing each mitigation, and 0 for none
    reach: jax.Array  # [M + 1, columns] the total with all items from a position on
    gains: jax.Array  # [(M + 1) x LEVELS, A, E, R] the most that later items add within a level
    strength: jax.Array  # [2, M] as each mitigation stands, and once it is complete


@jax.jit
def _by_column(chains: Chains) -> tuple[Chains, jax.Array]:
    """The chains with nothing by row, whose shapes would compile more often, and [M, columns]."""
    detection = chains.detection and chains.detection.at(chains.row)
    return chains._replace(links=None, offers=None, detection=detection), chains.likelihood[
        chains.row
    ].T


def _staying(chains: Chains, strength: jax.Array) -> jax.Array | float:
    """[B, columns] the chance of not being evicted, from `strength` [M, B]."""
    if chains.detection is None:
        return 1.0
    return 1 - eviction(chains.detection, chains.constants, strength).T


@remembered
def _prepare(
    chains: Chains,
    likelihood: jax.Array,
    episode: Episode,
    in_place: jax.Array,
    order: jax.Array,
    levels: jax.Array,
) -> tuple[jax.Array, ...]:
    """The fields of `_Tables`, from a knapsack for each cell over each suffix of `order`.

    EffCov is submodular, so no item adds more to a portfolio than it adds to the standing defence.
    """
    overlap, strength = chains.overlap, strength_of(episode.maturity)
    standing = jnp.where(in_place, strength, standing_strength(overlap, episode))
    now, complete = (overlap.term(likelihood * s[:, None]) for s in (standing, strength))
    base, rise = overlap.total(now, 0), overlap.rise(now, complete)
    added = overlap.eff_cov(overlap.combine(base, rise[order])) - overlap.eff_cov(base)
    alone = pool_by_cell(
        chains, episode.adversaries[None], added * _staying(chains, standing[:, None])
    )

    def consider(best: jax.Array, item: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        left = jnp.arange(LEVELS) - item[1]
        with_item = jnp.where(left[:, None, None, None] >= 0, best[left.clip(0)] + item[0], 0)
        return jnp.maximum(best, with_item), best

    nothing = jnp.zeros((LEVELS, *alone.shape[1:]))
    every, later = jax.lax.scan(consider, nothing, (alone, levels), reverse=True)
    offered = jnp.vstack([rise[order] * (levels < LEVELS)[:, None], 0 * base])
    reach = jax.lax.scan(lambda a, b: (overlap.combine(a, b),) * 2, base, offered, reverse=True)[1]
    gains = jnp.concatenate([every, later.reshape(-1, *alone.shape[1:])])
    return jnp.vstack([rise, 0 * base]), reach, gains, jnp.stack([standing, strength])


@remembered
def _harm(
    chains: Chains,
    episode: Episode,
    tables: _Tables,
    rows: jax.Array,
    taken: jax.Array,
    as_loss: jax.Array,
) -> jax.Array:
    """[A, B] each campaign's least loss, or its least chance of a breach.

    `rows` [1 + M, B] has a row of `gains`, then the picks and M after them. `taken` [M, B] says
    what senses, responds and softens at full strength. Those are complements, so the knapsack is
    no bound for them: a bound takes all that could still be afforded one by one.
    """
    overlap, picks, cast = chains.overlap, rows[1:], episode.adversaries
    risen = jax.lax.fori_loop(
        0,
        jnp.sum(picks.min(axis=1) < len(picks)),
        lambda i, total: overlap.combine(total, take(tables.rise, picks[i])),
        jnp.zeros((rows.shape[1], tables.rise.shape[1])),
    )
    strength = jnp.where(taken, tables.strength[1, :, None], tables.strength[0, :, None])
    staying, evicted, harm = _staying(chains, strength), jnp.zeros(()), jnp.ones(())

    def blocked_with(reach: jax.Array) -> jax.Array:
        return pool_by_cell(
            chains, cast[None], staying * overlap.eff_cov(overlap.combine(risen, reach))
        )

    # One bound ignores overlap, and the other the budget.
    blocked = blocked_with(tables.reach[-1]) + tables.gains[rows[0]]
    blocked = jnp.minimum(blocked, blocked_with(take(tables.reach, rows[0] // LEVELS)))
    if (loss := loss_table(chains.losses, strength)) is not None:
        evicted = pool_by_cell(chains, cast[None], jnp.asarray(1 - staying)).transpose(1, 2, 3, 0)
        harm = jnp.where(as_loss, loss, 1)
    blocked = blocked.transpose(1, 2, 3, 0)
    expected = expected_harm(chains, cast, episode.adversary_budget, evicted, blocked, harm)
    return jnp.where(episode.present[:, None], expected, 0)


class Valuation:
    """What both objectives share. Portfolios are masks [N, M] on the host."""

    as_loss: bool

    def __init__(
        self, chains: Chains, episode: Episode, in_place: np.ndarray | None, unit: float
    ) -> None:
        self.chains, self.episode, self.unit = chains, episode, unit
        self.width = len(episode.maturity)
        self.in_place = np.zeros(self.width, bool) if in_place is None else in_place
        self.complements = np.zeros(self.width, bool)
        if chains.detection and chains.losses:
            items = chains.detection.sensors, chains.detection.responders, chains.losses.softeners
            self.complements[np.concatenate(jax.device_get(items))] = True
        self.multiplicity = np.asarray(episode.multiplicity, float)
        self._known: dict[tuple[bool, bytes], np.ndarray] = {}
        self._chains, self._likelihood = _by_column(chains)
        self._episode = jax.device_put(
            episode._replace(weight=None), next(iter(chains.mass.devices()))
        )
        self.prepare_bounds(np.arange(self.width), np.full(self.width, LEVELS), LEVELS - 1)

    def prepare_bounds(self, order: np.ndarray, costs: np.ndarray, budget: int) -> None:
        self._unit, self._place = budget // LEVELS + 1, np.argsort(order)
        self._costs = costs[self._place]
        levels = np.minimum(costs // self._unit, LEVELS)  # rounded down, so the bound holds
        fixed = (self._chains, self._likelihood, self._episode, self.in_place)
        self._tables = _Tables(*_prepare(*fixed, order, levels))

    def harm(self, portfolios: np.ndarray, as_loss: bool) -> np.ndarray:
        """[N, A] each campaign's loss or chance of a breach."""
        if not 0 < len(portfolios) <= FEW:
            return self._computed(portfolios, as_loss)
        keys = [(as_loss, portfolio.tobytes()) for portfolio in portfolios]
        if not self._known.keys() >= {*keys}:
            self._known.update(zip(keys, self._computed(portfolios, as_loss), strict=True))
        return np.array([self._known[key] for key in keys])

    def _computed(
        self, portfolios: np.ndarray, as_loss: bool, first: Any = None, left: Any = 0
    ) -> np.ndarray:
        """[N, A] each campaign's harm, or with `first` the least that more work could leave."""
        (count, width), batch = portfolios.shape, CPU_BATCH if on_cpu() else ACCELERATOR_BATCH
        rows = np.full((-(-max(count, 1) // batch) * batch, 1 + width), width, np.int32)
        taken = np.zeros((len(rows), width), bool)
        rows[:, 0], taken[:count] = width * LEVELS, portfolios  # nothing follows the last item
        if first is not None:
            rows[:count, 0] = first * LEVELS + left // self._unit
            taken[:count] |= (self._place >= first[:, None]) & (self._costs <= left[:, None])
        which, mitigation = np.nonzero(portfolios)
        rows[which, 1 + np.arange(len(which)) - np.searchsorted(which, which)] = mitigation
        batches = (
            x.reshape(-1, batch, x.shape[1]).transpose(0, 2, 1).copy() for x in (rows, taken)
        )
        fixed = (self._chains, self._episode, self._tables)
        parts = [_harm(*fixed, *part, np.bool_(as_loss)) for part in zip(*batches, strict=True)]
        return np.concatenate([np.asarray(part) for part in parts], axis=1).T[:count].astype(float)

    def log_wins(self, breach: np.ndarray) -> np.ndarray:
        return (np.log(np.maximum(1 - breach, _LEAST)) * self.multiplicity).sum(axis=1)

    def _value(self, harm: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def values(self, portfolios: np.ndarray) -> np.ndarray:
        return self._value(self.harm(portfolios, self.as_loss))

    def risk_at(self, values: Any) -> Any:
        raise NotImplementedError

    def risks(self, portfolios: np.ndarray) -> np.ndarray:
        return self.risk_at(self.values(portfolios))

    def given(self, done: np.ndarray) -> Self:
        if not done.any():
            return self
        return type(self)(self.chains, self.episode, self.in_place | done, self.unit)

    def bounds(self, portfolios: np.ndarray, first: np.ndarray, left: np.ndarray) -> np.ndarray:
        return self._value(self._computed(portfolios, self.as_loss, first, left))


class AnyBreach(Valuation):
    """The `Objective` whose risk is the chance of any breach. A value is the log of winning."""

    as_loss = False

    def _value(self, harm: np.ndarray) -> np.ndarray:
        return self.log_wins(harm)

    def risk_at(self, values: Any) -> Any:
        return -np.expm1(values)


class ExpectedLoss(Valuation):
    """The `Objective` whose risk is the expected loss, in `unit`. A value is minus its log."""

    as_loss = True

    def _value(self, harm: np.ndarray) -> np.ndarray:
        mean = (harm * self.multiplicity).sum(axis=1) / self.multiplicity.sum()
        return -np.log(np.maximum(mean, _LEAST))

    def risk_at(self, values: Any) -> Any:
        return np.where(values < -np.log(_LEAST), np.exp(-values) / self.unit, 0)


def objective_of(
    chains: Chains, episode: Episode, in_place: np.ndarray | None = None, unit: float = 1.0
) -> AnyBreach | ExpectedLoss:
    """The loss, in that `unit`, under rules that have one. Otherwise the chance of any breach."""
    kind = AnyBreach if chains.losses is None else ExpectedLoss
    return kind(chains, episode, in_place, unit)
