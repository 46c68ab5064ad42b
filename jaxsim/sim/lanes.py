"""What both schedules of a rollout share: one attempt in each of many lanes."""

import jax
import jax.numpy as jnp

from jaxsim.model.alias import lookup
from jaxsim.model.world import CONTEXT_BITS, World
from jaxsim.sim.attempt import is_stopped, next_token, resolve, terms_of
from jaxsim.sim.randomness import TICK_BITS, Words, split_words
from jaxsim.sim.types import Campaign, Episode

BUDGET_BITS = 10
# XLA makes one pass over the lanes for each array that a loop carries, so fields share words.
POSITION = (CONTEXT_BITS, BUDGET_BITS, TICK_BITS, 2)  # context, spent, tick, status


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


def attempt(
    world: World,
    table: jax.Array,
    episode: jax.Array,
    entry: jax.Array,
    position: jax.Array,
    words: Words,
) -> jax.Array:
    """Each lane's next position. `episode` is its column in the defence's `table` [R, N]."""
    context, spent, tick, status = unpack(POSITION, position)
    adversary, budget = entry >> BUDGET_BITS, entry & ((1 << BUDGET_BITS) - 1)
    draw = split_words(words)
    token = next_token(world, adversary, context, draw)
    cost, row = terms_of(world, adversary, token)
    stopped = is_stopped(world, draw.luck, lookup(table, row * table.shape[1] + episode))
    after, _ = resolve(world, Campaign(context, spent, status), budget, token, cost, stopped)
    return pack(POSITION, after.context, after.spent, tick + 1, after.status)
