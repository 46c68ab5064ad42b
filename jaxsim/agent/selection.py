"""Choose mitigations one at a time, greedily or not, until nothing more is affordable."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

NOT_PICKED = 127

# (portfolio so far [N, M], budget left [N]) to a score for each mitigation [N, M].
Scorer = Callable[[jax.Array, jax.Array], jax.Array]


class Selection(NamedTuple):
    turn: jax.Array  # [N, M] int8: when each mitigation was picked, or NOT_PICKED
    last_explored: jax.Array  # [N] the last turn that was not greedy, or 0

    @property
    def portfolio(self) -> jax.Array:
        return self.turn != NOT_PICKED


class Exploration(NamedTuple):
    """With probability `epsilon` a pick is drawn, in proportion to exp(score / temperature)."""

    key: jax.Array
    epsilon: jax.Array
    temperature: jax.Array  # infinite for a uniform draw


def select(
    score: Scorer, costs: jax.Array, budget: jax.Array, exploration: Exploration | None = None
) -> Selection:
    """No portfolio exceeds its budget, whatever the scores are."""

    def options(chosen: Selection) -> tuple[jax.Array, jax.Array]:
        left = budget - jnp.sum(costs * chosen.portfolio, axis=1)
        return ~chosen.portfolio & (costs <= left[:, None]), left

    def pick(carry: tuple[Selection, jax.Array]) -> tuple[Selection, jax.Array]:
        chosen, turn = carry
        allowed, left = options(chosen)
        scores = jnp.where(allowed, jnp.nan_to_num(score(chosen.portfolio, left)), -jnp.inf)
        choice, last_explored = scores.argmax(axis=1), chosen.last_explored
        if exploration is not None:
            drawn = _explore(scores, allowed, choice, exploration, turn)
            last_explored = jnp.where(drawn != choice, turn, last_explored)
            choice = drawn
        taken = allowed & (jnp.arange(costs.shape[1]) == choice[:, None])
        return Selection(jnp.where(taken, turn, chosen.turn), last_explored), turn + 1

    empty = Selection(jnp.full(costs.shape, NOT_PICKED, jnp.int8), jnp.zeros(len(costs), jnp.int8))
    return jax.lax.while_loop(lambda c: options(c[0])[0].any(), pick, (empty, jnp.int8(0)))[0]


def _explore(
    scores: jax.Array, allowed: jax.Array, greedy: jax.Array, how: Exploration, turn: jax.Array
) -> jax.Array:
    whether, where = jax.random.uniform(jax.random.fold_in(how.key, turn), (2, len(scores)))
    shortfall = jnp.where(allowed, scores - scores.max(axis=1, keepdims=True), 0)
    running = jnp.cumsum(jnp.where(allowed, jnp.exp(shortfall / how.temperature), 0), axis=1)
    reached = allowed & (running > where[:, None] * running[:, -1:])
    return jnp.where((whether < how.epsilon) & reached.any(axis=1), reached.argmax(axis=1), greedy)


def random_portfolios(keys: jax.Array, costs: jax.Array, budget: jax.Array) -> jax.Array:
    """Mitigations in a random order, each taken if it still fits. One key for each episode."""
    order = jax.vmap(lambda key: jax.random.uniform(key, costs.shape[1:]))(keys)
    return select(lambda portfolio, left: order, costs, budget).portfolio
