"""What both schedules of a rollout share: one attempt in each of many lanes."""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp

from jaxsim.model.alias import lookup
from jaxsim.model.world import CONTEXT_BITS, World
from jaxsim.sim.attempt import attempt
from jaxsim.sim.defence import Defence
from jaxsim.sim.randomness import Words, split_words
from jaxsim.sim.types import Campaign, Episode, Result

BUDGET_BITS = 10
TICK_BITS = 9
LOSS_UNIT = 2.0**-16  # losses are summed as whole multiples, which gives one total in any order


class Tables(NamedTuple):
    """Of a block of N episodes."""

    defence: Defence  # [R, N]
    loss: jax.Array | None  # [contexts, N], as `loss_table` gives it
    roster: jax.Array  # [N, A]


def position_bits(world: World) -> tuple[int, ...]:
    """Of context, spent, tick and status, which share a word.

    XLA makes one pass over the lanes for each array that a loop carries. A chain of tactics has
    few contexts, which leaves room for longer campaigns and more ways to end.
    """
    if world.detection is None:
        return CONTEXT_BITS, BUDGET_BITS, TICK_BITS - 1, 2
    chex.assert_scalar_in(len(world.successor), 1, 1 << (CONTEXT_BITS - 2))
    return CONTEXT_BITS - 2, BUDGET_BITS, TICK_BITS, 3


def loss_at(tables: Tables, episode: jax.Array, context: jax.Array) -> jax.Array:
    """In LOSS_UNIT, if a campaign has breached by reaching that context. 0 with no table."""
    if tables.loss is None:
        return jnp.zeros_like(context)
    contexts, count = tables.loss.shape
    loss = lookup(tables.loss, jnp.clip(context - 1, 0, contexts - 1) * count + episode)
    return jnp.rint(loss / LOSS_UNIT).astype(jnp.int32)


def pack(widths: tuple[int, ...], *fields: jax.Array) -> jax.Array:
    word = jnp.zeros(fields[0].shape, jnp.int32)
    for width, value in zip(reversed(widths), reversed(fields), strict=True):
        word = word << width | value.astype(jnp.int32)
    return word


def unpack(widths: tuple[int, ...], word: jax.Array) -> list[jax.Array]:
    return [word >> sum(widths[:i]) & ((1 << width) - 1) for i, width in enumerate(widths)]


def roster_of(episodes: Episode) -> jax.Array:
    """[N, A] each adversary above its budget, which is 0 in a slot that only pads."""
    budgets = jnp.clip(episodes.adversary_budget * episodes.present, 0, (1 << BUDGET_BITS) - 1)
    return episodes.adversaries << BUDGET_BITS | budgets


def advanced(
    world: World,
    table: Defence,
    episode: jax.Array,
    entry: jax.Array,
    position: jax.Array,
    words: Words,
) -> jax.Array:
    """Each lane's next position. `episode` is its column in the defence's `table` [R, N]."""
    context, spent, tick, status = unpack(position_bits(world), position)
    adversary, budget = entry >> BUDGET_BITS, entry & ((1 << BUDGET_BITS) - 1)

    def defence(row: jax.Array) -> Defence:
        return jax.tree.map(lambda own: lookup(own, row * own.shape[1] + episode), table)

    before = Campaign(context, spent, status)
    after, _ = attempt(world, before, adversary, budget, split_words(words), defence)
    return pack(position_bits(world), after.context, after.spent, tick + 1, after.status)


def joined(
    breaches: jax.Array, ticks: jax.Array, capped: jax.Array, draws: jax.Array, loss: jax.Array
) -> tuple[Result, jax.Array]:
    """Each episode's result and loss, from those of its lanes [N, lanes]."""
    first = jnp.where(breaches > 0, ticks, ticks.max(axis=1, keepdims=True)).min(axis=1)
    total = breaches.sum(axis=1, dtype=jnp.int32)
    result = Result(
        breaches=total,
        ticks=first,
        truncated=capped.any(axis=1) & (total == 0),
        draws=draws.sum(axis=1, dtype=jnp.int32),
    )
    return result, loss.sum(axis=1, dtype=jnp.int32)
