"""The simulator's records. Shapes are for one episode with A adversaries."""

from typing import NamedTuple

import jax

ACTIVE, DEPLETED, BREACHED = 0, 1, 2


class Episode(NamedTuple):
    """One organisation and the adversaries that it faces."""

    adversaries: jax.Array  # [A] rows of the world's tables
    present: jax.Array  # [A] False in a slot that only pads
    adversary_budget: jax.Array  # [A]
    maturity: jax.Array  # [M] from 0 to 1
    budget: jax.Array  # [] the defender's, in tenths of a unit
    deployed: jax.Array | None = None  # [M] from 0 to 1, before any pick; None is nothing
    weight: jax.Array | None = None  # [A] how likely each adversary is; None is all alike

    @property
    def campaigns(self) -> jax.Array:
        """[A] how many campaigns each adversary counts for. Together, one for each of them."""
        if self.weight is None:
            return self.present
        own = self.weight * self.present
        return own * (self.present.sum(-1, keepdims=True) / own.sum(-1, keepdims=True))


class Campaign(NamedTuple):
    """Where an adversary stands."""

    context: jax.Array
    spent: jax.Array
    status: jax.Array  # ACTIVE, DEPLETED or BREACHED


class Attempt(NamedTuple):
    token: jax.Array  # the tactic and technique that were drawn
    attempted: jax.Array  # False if the adversary had finished or could not pay
    blocked: jax.Array


class Coverage(NamedTuple):
    """The paper's CoverEff so far."""

    attempted: jax.Array  # [ceil(T / 32)] bitset of techniques
    score: jax.Array  # []


class State(NamedTuple):
    strength: jax.Array  # [M] 0.6 + 0.4 maturity for the portfolio's mitigations, else 0
    campaigns: Campaign  # [A]
    tick: jax.Array
    terminated: jax.Array
    truncated: jax.Array  # stopped by the tick cap
    coverage: Coverage | None  # kept only for the paper's reward


class Outcome(NamedTuple):
    """What one tick did."""

    attempts: Attempt  # [A]
    reward: jax.Array
    terminated: jax.Array
    truncated: jax.Array


class Result(NamedTuple):
    """An episode with every adversary played to its end."""

    breaches: jax.Array
    ticks: jax.Array  # until the first breach, or else until the last adversary stopped
    truncated: jax.Array  # no breach, but the tick cap stopped an adversary
    draws: jax.Array  # techniques drawn, by all adversaries together

    @property
    def won(self) -> jax.Array:
        return (self.breaches == 0) & ~self.truncated
