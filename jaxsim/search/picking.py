"""Pick mitigations one at a time under a budget, until nothing more is affordable.

N is the number of episodes, and M the number of mitigations.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.schedule import transposed
from jaxsim.sim.randomness import episode_luck

NOT_PICKED = 127

# Takes the portfolios so far [N, M] and the money left [N], and scores each mitigation [N, M].
Scorer = Callable[[jax.Array, jax.Array], jax.Array]


def affordable(
    costs: jax.Array, portfolio: jax.Array, money: jax.Array, axis: int = -1
) -> jax.Array:
    """Return the mask of what may still be picked. The mitigations lie along `axis`."""
    return ~portfolio & (costs <= jnp.expand_dims(money, axis))


def money_after(costs: jax.Array, picks: jax.Array, money: jax.Array, axis: int = -1) -> jax.Array:
    """Return the money [N] that is left after paying for a mask of picks along `axis`."""
    price = jnp.sum(jnp.where(picks, costs, 0), axis=axis)
    return (money - price).astype(money.dtype)  # with x64, a sum is wider than its terms


class Purchase(NamedTuple):
    """Where each episode stands after one action."""

    portfolio: jax.Array  # [N, M]
    money: jax.Array  # [N] that is left
    ended: jax.Array  # [N] whether the choosing is over


def buy(costs: jax.Array, portfolio: jax.Array, money: jax.Array, action: jax.Array) -> Purchase:
    """Buy the mitigation that each episode's action [N] names, if it is affordable.

    Any other action buys nothing and ends the choosing. The choosing also ends when nothing more
    is affordable.
    """
    named = action[:, None] == jnp.arange(costs.shape[1])
    pick = named & affordable(costs, portfolio, money)
    portfolio = portfolio | pick
    money = money_after(costs, pick, money)
    goes_on = pick.any(axis=1) & affordable(costs, portfolio, money).any(axis=1)
    return Purchase(portfolio=portfolio, money=money, ended=~goes_on)


class Selection(NamedTuple):
    """What each episode picked, and in which order."""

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
    """The state of `select`. The episodes are the last axis, so that a CPU vectorises over them."""

    turn: jax.Array  # [M, N] as in `Selection`
    last_explored: jax.Array  # [N]
    money: jax.Array  # [N] that is left
    current_turn: jax.Array  # []

    @property
    def portfolio(self) -> jax.Array:
        return self.turn != NOT_PICKED


def select(
    score: Scorer, costs: jax.Array, budget: jax.Array, exploration: Exploration | None = None
) -> Selection:
    """Pick the affordable mitigation with the best score, again and again until none is left.

    No portfolio exceeds its budget [N], whatever the scores are.
    """
    costs = transposed(jnp.asarray(costs))  # [M, N]
    mitigation = jnp.arange(len(costs))[:, None]

    def allowed_in(state: _Choosing) -> jax.Array:
        return affordable(costs, state.portfolio, state.money, axis=0)

    def pick(state: _Choosing) -> _Choosing:
        allowed = allowed_in(state)
        scores = jnp.nan_to_num(score(state.portfolio.T, state.money).T)
        scores = jnp.where(allowed, scores, -jnp.inf)
        choice = _first_true(allowed & (scores == scores.max(axis=0)))
        last_explored = state.last_explored
        if exploration is not None:
            drawn = _explore(scores, allowed, choice, exploration, state.current_turn)
            last_explored = jnp.where(drawn != choice, state.current_turn, last_explored)
            choice = drawn
        picked = mitigation == choice
        return _Choosing(
            turn=jnp.where(picked, state.current_turn, state.turn),
            last_explored=last_explored,
            money=money_after(costs, picked, state.money, axis=0),
            current_turn=state.current_turn + 1,
        )

    start = _Choosing(
        turn=jnp.full(costs.shape, NOT_PICKED, jnp.int32),
        last_explored=jnp.zeros(costs.shape[1], jnp.int32),
        money=jnp.asarray(budget),
        current_turn=jnp.int32(0),
    )
    end = jax.lax.while_loop(lambda state: allowed_in(state).any(), pick, start)
    return Selection(
        turn=end.turn.astype(jnp.int8).T, last_explored=end.last_explored.astype(jnp.int8)
    )


def _first_true(mask: jax.Array) -> jax.Array:
    """Return the first true row [N] in each column of a mask [M, N], or M if there is none."""
    return jnp.where(mask, jnp.arange(len(mask))[:, None], len(mask)).min(axis=0)


def _explore(
    scores: jax.Array,
    allowed: jax.Array,
    greedy_choice: jax.Array,
    exploration: Exploration,
    turn: jax.Array,
) -> jax.Array:
    """Return each episode's choice [N]: a drawn one if it explores, and else the greedy one."""
    if exploration.key.ndim:
        explore_luck, choice_luck = episode_luck(exploration.key, turn)
    else:
        key = jax.random.fold_in(exploration.key, turn)
        explore_luck, choice_luck = jax.random.uniform(key, (2, len(greedy_choice)), jnp.float32)
    shortfall = jnp.where(allowed, scores - scores.max(axis=0), 0)
    weights = jnp.where(allowed, jnp.exp(shortfall / exploration.temperature), 0)
    cumulative = jnp.matmul(jnp.tri(len(scores), dtype=jnp.float32), weights, precision="highest")
    drawn = _first_true(allowed & (cumulative > choice_luck * cumulative[-1]))
    explores = (explore_luck < exploration.epsilon) & (drawn < len(scores))
    return jnp.where(explores, drawn, greedy_choice)


def in_order(scores: jax.Array, costs: jax.Array, budget: jax.Array) -> jax.Array:
    """Return portfolios [N, M] that take each mitigation that fits, from the best score down."""
    by_mitigation = transposed(scores)  # once, and not at every turn
    return select(lambda portfolio, money: by_mitigation.T, costs, budget).portfolio


def random_portfolios(keys: jax.Array, costs: jax.Array, budget: jax.Array) -> jax.Array:
    """Return portfolios [N, M] that are filled in a random order, from one key for each episode."""
    scores = jax.vmap(lambda key: jax.random.uniform(key, costs.shape[1:], jnp.float32))(keys)
    return in_order(scores, costs, budget)
