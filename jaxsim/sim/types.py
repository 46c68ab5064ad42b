"""The simulator's records. Shapes are for one episode with A adversaries."""

from typing import NamedTuple

import jax

from jaxsim.errors import InputError

ACTIVE, DEPLETED, BREACHED, EVICTED, GAVE_UP = range(5)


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
    def multiplicity(self) -> jax.Array:
        """[A] how many campaigns each adversary counts for: one for each of positive weight."""
        if self.weight is None:
            return self.present
        own = self.weight * self.present
        return own * ((own > 0).sum(-1, keepdims=True) / own.sum(-1, keepdims=True))

    @property
    def campaigns(self) -> jax.Array:
        """The name under which `multiplicity` was released."""
        return self.multiplicity

    def check_playable(self) -> None:
        if self.weight is not None:
            raise InputError(
                "sampled play gives each adversary one campaign, so it cannot follow "
                "Episode.weight. Set it to None and repeat adversaries, or use exact risk."
            )


class Campaign(NamedTuple):
    """How far one adversary's intrusion has come."""

    context: jax.Array
    spent: jax.Array
    status: jax.Array  # ACTIVE, DEPLETED, BREACHED, EVICTED or GAVE_UP


class Attempt(NamedTuple):
    token: jax.Array  # the tactic and technique that were drawn
    attempted: jax.Array  # False if the adversary had finished or could not pay
    blocked: jax.Array  # False too if the adversary was evicted first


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
