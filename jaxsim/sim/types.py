"""The simulator's records. Shapes are for one episode: A adversaries and M mitigations."""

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
        """How many campaigns each adversary counts for [A].

        There is one campaign for each adversary of positive weight, and the weights share them out.
        """
        if self.weight is None:
            return self.present
        weight = self.weight * self.present
        campaign_count = (weight > 0).sum(-1, keepdims=True)
        return weight * (campaign_count / weight.sum(-1, keepdims=True))

    @property
    def campaigns(self) -> jax.Array:
        """Another name for `multiplicity`."""
        return self.multiplicity

    def check_playable(self) -> None:
        """Refuse an episode with weights, which only exact risk can follow."""
        if self.weight is not None:
            raise InputError(
                "sampled play gives each adversary one campaign, so it cannot follow "
                "Episode.weight. Set it to None and repeat adversaries, or use exact risk."
            )


class Campaign(NamedTuple):
    """How far one adversary's intrusion has come."""

    context: jax.Array  # as much of its history as its next move depends on
    spent: jax.Array  # of the adversary's budget
    status: jax.Array  # ACTIVE, DEPLETED, BREACHED, EVICTED or GAVE_UP


class Attempt(NamedTuple):
    """One adversary's move in one tick, and what became of it."""

    token: jax.Array  # the tactic and technique that were drawn
    attempted: jax.Array  # False if the adversary had finished or could not pay
    blocked: jax.Array  # False too if the adversary was evicted first


class Coverage(NamedTuple):
    """The paper's CoverEff so far: a score for the techniques that the portfolio covers."""

    attempted: jax.Array  # [ceil(techniques / 32)] a bit for each technique
    score: jax.Array  # []


class State(NamedTuple):
    """An episode between two ticks."""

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
