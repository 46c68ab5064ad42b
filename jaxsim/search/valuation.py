"""The objectives of the exact searches: one organisation's risk, and bounds on what work could add.

Portfolios are masks [N, M] on the host. Shapes also name A adversaries, and the E cost classes and
R contexts of `Chains`.
"""

import copy
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.chains import Chains
from jaxsim.programs import remembered
from jaxsim.search.problem import Limit
from jaxsim.search.trials import Hope, Runner, Trial, not_evicted, pool_by_cell
from jaxsim.sim.defence import cover_table, standing_strength, strength_of
from jaxsim.sim.exact import Harm
from jaxsim.sim.types import Episode

FEW = 8  # portfolios in a call whose values are kept, since a plan asks for those again and again
STEPS = 64  # into which the table of bounds divides a limit
LEAST = 1e-30  # so that one certain breach, or no loss at all, still has a logarithm
_TRIALS_OF_ONE_SEARCH = 4  # in a call, when a search has the device to itself
_AT_A_TIME = 1024  # portfolios, since a bound takes kilobytes for each


@remembered
def _most_blocks(
    chains: Chains,
    adversaries: jax.Array,
    standing: jax.Array,
    complete: jax.Array,
    order: jax.Array,
    steps: jax.Array,
) -> jax.Array:
    """Return the most blocks [M, STEPS, A, E, R] that the items from each position on could add.

    It solves a knapsack for each cell and each amount. `steps` [M] are the costs in that `order`.
    EffCov is submodular, so no item adds more to a portfolio than it adds to the standing defence.
    """
    item = jnp.arange(len(order))[:, None]
    with_each = jnp.where(item == order, complete[:, None], standing[:, None])
    cover = cover_table(chains.links, chains.overlap, jnp.column_stack([with_each, standing]))
    added = (cover[:, :-1] - cover[:, -1:]) * not_evicted(chains, standing[:, None])
    alone = jnp.moveaxis(pool_by_cell(chains, adversaries, added), -1, 0)

    def consider(best: jax.Array, item: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        blocks, cost = item
        left = jnp.arange(STEPS) - cost
        with_item = jnp.where(left[:, None] >= 0, best[left.clip(0)] + blocks.ravel(), 0)
        best = jnp.maximum(best, with_item)
        return best, best

    nothing = jnp.zeros((STEPS, alone[0].size), alone.dtype)
    _, table = jax.lax.scan(consider, nothing, (alone, steps), reverse=True)
    return table.reshape(len(order), STEPS, *alone.shape[1:])


class _Allowance(NamedTuple):
    """What `prepare_bounds` works out for one limit."""

    uses: np.ndarray  # [M]
    step: int  # how much of the limit is in one of STEPS
    most_blocks: np.ndarray


class Valuation:
    """What both objectives share. The valuations of many organisations may share a `runner`."""

    as_loss: bool
    most_kept = FEW  # the values of a call with more portfolios are not kept

    def __init__(
        self, runner: Runner, episode: Episode, in_place: np.ndarray | None, unit: float
    ) -> None:
        chains, episode = runner.chains, jax.device_get(episode)
        self.runner, self.episode, self.unit = runner, episode, unit
        width = len(episode.maturity)
        self.in_place = np.zeros(width, bool) if in_place is None else in_place
        self.complements = np.zeros(width, bool)
        if chains.detection and chains.losses:
            items = chains.detection.sensors, chains.detection.responders, chains.losses.softeners
            self.complements[np.concatenate([np.asarray(part) for part in items])] = True
        self.multiplicity = np.asarray(episode.multiplicity, float)
        self._complete = np.asarray(strength_of(episode.maturity), np.float32)
        standing = np.asarray(standing_strength(chains.overlap, episode), np.float32)
        self._standing = np.where(self.in_place, self._complete, standing)
        self._cast = np.asarray(episode.adversaries, np.int32)
        self._cells = len(self._cast), *chains.mass.shape[1:]
        self._known: dict[bytes, Harm] = {}
        self._position: np.ndarray  # [M] of each item in a search's order
        self._allowances: list[_Allowance]

    def _strength(self, portfolios: np.ndarray) -> np.ndarray:
        return np.where(portfolios, self._complete, self._standing).T

    def _computed(self, portfolios: np.ndarray, hope: Hope | None = None) -> Harm:
        """Return each campaign's harm [N, A], or with a `hope` the least that work could leave."""
        strength = self._strength(portfolios)
        no_blocks = np.broadcast_to(np.float32(0), (len(portfolios), *self._cells))
        trial = Trial(
            adversaries=self._cast,
            budgets=np.asarray(self.episode.adversary_budget, np.int32),
            strength=strength,
            hope=hope or Hope(strength=strength, blocks=no_blocks),
        )
        harm = self.runner.harm(trial)
        return Harm(
            breach=harm.breach * self.episode.present, loss=harm.loss * self.episode.present
        )

    def _joined(self, parts: list[Harm], as_loss: bool) -> np.ndarray:
        nothing = np.zeros((0, len(self._cast)))
        return np.vstack([nothing, *(part.loss if as_loss else part.breach for part in parts)])

    def harm(self, portfolios: np.ndarray, as_loss: bool) -> np.ndarray:
        """Return each campaign's expected loss [N, A], or else its chance of a breach."""
        if len(portfolios) > self.most_kept:
            parts = [self._computed(portfolios[part]) for part in _parts(len(portfolios))]
            return self._joined(parts, as_loss)
        keys = [portfolio.tobytes() for portfolio in portfolios]
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            harm = self._computed(portfolios[[*new.values()]])
            for key, breach, loss in zip(new, harm.breach, harm.loss, strict=True):
                self._known[key] = Harm(breach=breach, loss=loss)
        return self._joined([self._known[key] for key in keys], as_loss)

    def log_wins(self, breach: np.ndarray) -> np.ndarray:
        """Return the logarithm [N] of the chance that no campaign breaches."""
        return (np.log(np.maximum(1 - breach, LEAST)) * self.multiplicity).sum(axis=1)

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
        return type(self)(self.runner, self.episode, self.in_place | done, self.unit)

    def unprepared(self) -> Self:
        """Return a copy whose tables of bounds are freed with it. It shares the known values."""
        return copy.copy(self)

    def prepare_bounds(self, order: np.ndarray, limits: Sequence[Limit]) -> None:
        def allowance(limit: Limit) -> _Allowance:
            step = limit.most // STEPS + 1
            steps = np.minimum(limit.uses[order] // step, STEPS)  # rounded down, so the bound holds
            table = _most_blocks(
                self.runner.chains, self._cast, self._standing, self._complete, order, steps
            )
            return _Allowance(uses=limit.uses, step=step, most_blocks=np.asarray(table))

        self._position, self._allowances = np.argsort(order), [*map(allowance, limits)]

    def bounds(self, portfolios: np.ndarray, first: np.ndarray, left: np.ndarray) -> np.ndarray:
        last = portfolios.shape[1] - 1

        def least_harm(part: slice) -> Harm:
            fits, row = self._position >= first[part, None], first[part].clip(max=last)
            by_limit = []
            for allowance, amount in zip(self._allowances, left[part].T, strict=True):
                fits &= allowance.uses <= amount[:, None]
                by_limit.append(allowance.most_blocks[row, amount // allowance.step])
            blocks = functools.reduce(np.minimum, by_limit)
            blocks[first[part] > last] = 0
            hope = Hope(strength=self._strength(portfolios[part] | fits), blocks=blocks)
            return self._computed(portfolios[part], hope)

        return self._value(self._joined([*map(least_harm, _parts(len(first)))], self.as_loss))


def _parts(count: int) -> list[slice]:
    return [slice(start, start + _AT_A_TIME) for start in range(0, count, _AT_A_TIME)]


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
        return -np.log(np.maximum(mean, LEAST))

    def risk_at(self, values: Any) -> Any:
        return np.where(values < -np.log(LEAST), np.exp(-values) / self.unit, 0)


def objective_of(
    chains: Chains | Runner, episode: Episode, in_place: np.ndarray | None = None, unit: float = 1.0
) -> AnyBreach | ExpectedLoss:
    """Return the expected loss in that `unit`, or under rules without one the chance of a breach.

    Searches that run side by side give the runner that they share, in place of its chains.
    """
    runner = chains if isinstance(chains, Runner) else Runner(chains, _TRIALS_OF_ONE_SEARCH)
    kind = AnyBreach if runner.chains.losses is None else ExpectedLoss
    return kind(runner, episode, in_place, unit)
