"""The four rewards. The kind is static; its weights are traced."""

import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp

from jaxsim.errors import InputError, listed, quoted
from jaxsim.model.world import World
from jaxsim.sim.types import Attempt, Coverage

KINDS = ("loss", "breaches", "paper", "simple")
PLAYED_OUT = ("loss", "breaches")  # with these, every campaign is played to its end
ATTEMPTED_SCALE = 5  # the paper's CoverEff gives (maxEff + 1) x 5 for an attempted technique


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Reward:
    """A kind of reward, and the weights of its terms.

    The kind "breaches" is minus the number of adversaries that breach, each played to its end, and
    "loss" is minus the sum of their losses. `breach` weighs either.

    The kind "paper" has the paper's three terms, weighed by `block`, `cover` and `win`.
    "simple" has the last alone. With these two the first breach ends the episode, and returns are
    discounted over ticks.
    """

    kind: str = field(default="breaches", metadata={"static": True})
    breach: float = 1.0
    block: float = 100.0
    cover: float = 1.0
    win: float = 1000.0
    discount: float = 0.9

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown reward {quoted(self.kind)}. Use {listed(KINDS)}.")


def initial_coverage(world: World, portfolio: jax.Array) -> Coverage:
    """Return the coverage before the first tick, in which each covered technique scores 1."""
    technique_count = world.observed.shape[1]
    links = (world.effectiveness[world.general_row] > 0).astype(jnp.float32)
    covered = jnp.matmul(links, portfolio.astype(jnp.float32), precision="highest") > 0
    return Coverage(
        attempted=jnp.zeros(math.ceil(technique_count / 32), jnp.uint32),
        score=jnp.sum(covered).astype(jnp.float32),
    )


def updated_coverage(
    world: World, coverage: Coverage, attempts: Attempt, best_rating: jax.Array
) -> Coverage:
    """Raise the score of each covered technique that is attempted for the first time.

    `best_rating` [A] is the portfolio's highest Likert rating against each attempt.
    """
    technique = world.token_technique[attempts.token]  # [A]
    word = technique >> 5
    bit = jnp.uint32(1) << (technique & 31).astype(jnp.uint32)
    same_technique = (technique[:, None] == technique) & attempts.attempted  # [A, A]
    in_earlier_slot = jnp.tril(same_technique, -1).any(axis=1)
    is_first = attempts.attempted & ~in_earlier_slot & (coverage.attempted[word] & bit == 0)
    gain = jnp.where(is_first & (best_rating > 0), (best_rating + 1) * ATTEMPTED_SCALE - 1, 0)
    return Coverage(
        attempted=coverage.attempted.at[word].add(bit * is_first),
        score=coverage.score + gain.sum(dtype=jnp.float32),
    )


def cover_reward(reward: Reward, portfolio: jax.Array, coverage: Coverage) -> jax.Array:
    """Return the term that the paper's reward pays at every tick for what is covered."""
    return reward.cover * coverage.score / (portfolio.sum() + 1)


def tick_reward(
    reward: Reward,
    portfolio: jax.Array,
    attempts: Attempt,
    coverage: Coverage | None,
    harm: jax.Array,
    won: jax.Array,
) -> jax.Array:
    """Return the reward of one tick. `harm` is the number of its breaches, or their loss."""
    if reward.kind in PLAYED_OUT:
        return -reward.breach * harm
    total = reward.win * won
    if coverage is not None:
        total += reward.block * attempts.blocked.sum()
        total += cover_reward(reward, portfolio, coverage)
    return total
