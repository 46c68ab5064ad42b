"""The dynamic programme under exact risk: the chance that a campaign reaches each context.

It follows a campaign forward through the amounts that it can have spent, which are called levels.
Campaigns come in K groups of B lanes. The lanes of a group pay the same prices, so every operation
is a plain vector operation along them. Shapes also name E cost classes and R contexts.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.defence.response import giving_up


class Campaigns(NamedTuple):
    """The adversaries' side of K groups of campaigns. A last axis of 1 serves all B lanes."""

    price_list: jax.Array  # [K] the row of `chains.levels` by which each group pays
    budget: jax.Array  # [K, B]
    first: jax.Array  # [K, R, B] P(the first move tries for a context)
    onward: jax.Array  # [K, R next, R, B] P(the next move tries for a context)
    mass: jax.Array  # [K, E, R, B] P(cost class | the context that is tried for)

    @classmethod
    def of_one_adversary_each(
        cls, chains: Chains, adversaries: jax.Array, budgets: jax.Array
    ) -> "Campaigns":
        """Return a group for each of K adversaries, who meets another defence in each lane."""
        return cls(
            price_list=chains.price_list[adversaries],
            budget=budgets[:, None],
            first=chains.first[adversaries][..., None],
            onward=chains.onward[adversaries][..., None],
            mass=chains.mass[adversaries][..., None],
        )


class _Pass(NamedTuple):
    """What the loop carries to a level, since XLA would otherwise compute it for each reader."""

    recent: jax.Array  # [window, K, R, B] P(about to try for a context), at the latest levels
    paying: jax.Array  # [K, E, R, B] the rows of `recent` from which each price leads to this level
    arriving: jax.Array  # [K, R, B] P(a success reaches a context at this level)
    reached: jax.Array  # [K, R, B] the sum of `arriving` over the earlier levels within the budget


def trying_again(chains: Chains) -> jax.Array:
    """Return the chance [R] that a campaign goes on after a block."""
    if chains.detection is None:
        return jnp.ones(chains.outside.shape)
    return 1 - giving_up(chains.constants, chains.outside)


def breach_chances(
    chains: Chains, campaigns: Campaigns, evicted: jax.Array | float, blocked: jax.Array
) -> jax.Array:
    """Return the chance [K, R, B] that each campaign ends in a breach at each context.

    `evicted` and `blocked` are P(cost class and that outcome | the context that is tried for), as
    [K, E, R, B]. They exclude one another.
    """
    passed = campaigns.mass - evicted - blocked
    retried = blocked * trying_again(chains)[:, None]
    groups, classes, contexts, lanes = passed.shape
    levels, window = chains.levels, int(chains.levels.window)
    spent = levels.spent[campaigns.price_list].T  # [levels, K]
    # The row `window` of `recent` stays 0, and stands for a price that leads from no level.
    before = levels.before[campaigns.price_list].swapaxes(0, 1)  # [levels, K, E]
    rows = jnp.where(before < 0, window, before % window) * groups + jnp.arange(groups)[:, None]

    def over_classes(chances: jax.Array, paying: jax.Array) -> jax.Array:
        return jnp.asarray(sum(chances[:, e] * paying[:, e] for e in range(classes)))

    def paying_at(level: int, recent: jax.Array) -> jax.Array:
        return take(recent.reshape(-1, contexts, lanes), rows[level])

    def advance(level: int, now: _Pass) -> _Pass:
        moving_on = sum(
            campaigns.onward[:, :, r] * now.arriving[:, r, None] for r in range(contexts)
        )
        trying = over_classes(retried, now.paying) + moving_on
        recent = jax.lax.dynamic_update_index_in_dim(now.recent, trying, level % window, 0)
        affordable = spent[level][:, None, None] <= campaigns.budget[:, None]
        paying = paying_at(level + 1, recent)
        return _Pass(
            recent=recent,
            paying=paying,
            arriving=over_classes(passed, paying),
            reached=now.reached + jnp.where(affordable, now.arriving, 0),
        )

    nothing = jnp.zeros((groups, contexts, lanes), passed.dtype)
    recent = jnp.zeros((window + 1, *nothing.shape), passed.dtype).at[0].add(campaigns.first)
    paying = paying_at(1, recent)
    start = _Pass(
        recent=recent, paying=paying, arriving=over_classes(passed, paying), reached=nothing
    )
    end = jax.lax.fori_loop(1, len(spent) - 1, advance, start)
    return end.reached * chains.ends[:, None]
