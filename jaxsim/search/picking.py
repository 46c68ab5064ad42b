"""Choose mitigations one at a time, greedily or not, until nothing more is affordable."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.schedule import transposed
from jaxsim.sim.randomness import episode_luck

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

    key: jax.Array  # one for each episode, or one for all
    epsilon: jax.Array
    temperature: jax.Array  # infinite for a uniform draw


class _Choosing(NamedTuple):
    """The episodes are the last axis, so that a CPU vectorises over them."""

    turn: jax.Array  # [M, N]
    last_explored: jax.Array
    left: jax.Array
    now: jax.Array


def select(
    score: Scorer, costs: jax.Array, budget: jax.Array, exploration: Exploration | None = None
) -> Selection:
    """No portfolio exceeds its budget, whatever the scores are."""
    cost, item = transposed(jnp.asarray(costs)), jnp.arange(costs.shape[1])[:, None]

    def options(c: _Choosing) -> jax.Array:
        return (c.turn == NOT_PICKED) & (cost <= c.left)

    def pick(c: _Choosing) -> _Choosing:
        allowed = options(c)
        scores = jnp.nan_to_num(score((c.turn != NOT_PICKED).T, c.left).T)
        scores = jnp.where(allowed, scores, -jnp.inf)
        choice, last_explored = _first(allowed & (scores == scores.max(axis=0))), c.last_explored
        if exploration is not None:
            drawn = _explore(scores, allowed, choice, exploration, c.now)
            last_explored = jnp.where(drawn != choice, c.now, last_explored)
            choice = drawn
        paid = jnp.sum(jnp.where(item == choice, cost, 0), axis=0)
        turn = jnp.where(item == choice, c.now, c.turn)
        return _Choosing(turn, last_explored, c.left - paid, c.now + 1)

    nothing = jnp.full(cost.shape, NOT_PICKED, jnp.int32)
    start = _Choosing(nothing, jnp.zeros(len(costs), jnp.int32), jnp.asarray(budget), jnp.int32(0))
    end = jax.lax.while_loop(lambda c: options(c).any(), pick, start)
    return Selection(end.turn.astype(jnp.int8).T, end.last_explored.astype(jnp.int8))


def _first(mask: jax.Array) -> jax.Array:
    """[N] the first true row of [M, N], or M."""
    return jnp.where(mask, jnp.arange(len(mask))[:, None], len(mask)).min(axis=0)


def _explore(
    scores: jax.Array, allowed: jax.Array, greedy: jax.Array, how: Exploration, turn: jax.Array
) -> jax.Array:
    if how.key.ndim:
        whether, where = episode_luck(how.key, turn)
    else:
        whether, where = jax.random.uniform(jax.random.fold_in(how.key, turn), (2, len(greedy)))
    shortfall = jnp.where(allowed, scores - scores.max(axis=0), 0)
    weights = jnp.where(allowed, jnp.exp(shortfall / how.temperature), 0)
    running = jnp.matmul(jnp.tri(len(scores)), weights, precision="highest")
    drawn = _first(allowed & (running > where * running[-1]))
    return jnp.where((whether < how.epsilon) & (drawn < len(scores)), drawn, greedy)


def in_order(scores: jax.Array, costs: jax.Array, budget: jax.Array) -> jax.Array:
    """Mitigations from the highest score [N, M] down, each taken if it still fits."""
    order = transposed(scores)
    return select(lambda portfolio, left: order.T, costs, budget).portfolio


def random_portfolios(keys: jax.Array, costs: jax.Array, budget: jax.Array) -> jax.Array:
    """In a random order, with one key for each episode."""
    return in_order(jax.vmap(lambda k: jax.random.uniform(k, costs.shape[1:]))(keys), costs, budget)
