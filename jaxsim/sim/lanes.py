"""What both schedules of a rollout share: one attempt in each of many lanes.

A lane is one element of the arrays that a rollout's loop carries, and plays one campaign at a time.
Shapes name N episodes of A adversaries, and R rows of the likelihoods.
"""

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
    """What the lanes look up about a block of N episodes."""

    defence: Defence  # [R, N]
    loss: jax.Array | None  # [contexts, N], as `loss_table` gives it
    roster: jax.Array  # [N, A], as `roster_of` gives it


class Position(NamedTuple):
    """Where a lane's campaign stands.

    XLA makes one pass over the lanes for each array that a loop carries, so these share a word.
    """

    context: jax.Array
    spent: jax.Array
    tick: jax.Array
    status: jax.Array


def _position_bits(world: World) -> dict[str, int]:
    """Return the width of each field of a packed `Position`.

    Rules with response have few contexts, which leaves room for more ticks and more ways to end.
    """
    if world.detection is None:
        return {"context": CONTEXT_BITS, "spent": BUDGET_BITS, "tick": TICK_BITS - 1, "status": 2}
    chex.assert_scalar_in(len(world.successor), 1, 1 << (CONTEXT_BITS - 2))
    return {"context": CONTEXT_BITS - 2, "spent": BUDGET_BITS, "tick": TICK_BITS, "status": 3}


def pack(widths: dict[str, int], **fields: jax.Array) -> jax.Array:
    """Pack the fields into int32 words, with the first of `widths` in the lowest bits."""
    word = jnp.int32(0)
    for name, width in reversed(widths.items()):
        word = word << width | fields[name].astype(jnp.int32)
    return word


def unpack(widths: dict[str, int], word: jax.Array) -> dict[str, jax.Array]:
    """Return the fields that `pack` put into the words."""
    fields, shift = {}, 0
    for name, width in widths.items():
        fields[name] = word >> shift & ((1 << width) - 1)
        shift += width
    return fields


def unpack_position(world: World, word: jax.Array) -> Position:
    return Position(**unpack(_position_bits(world), word))


def loss_at(tables: Tables, episode: jax.Array, context: jax.Array) -> jax.Array:
    """Return the loss in LOSS_UNIT from a breach at that context, or 0 if there is no table."""
    if tables.loss is None:
        return jnp.zeros_like(context)
    context_count, episode_count = tables.loss.shape
    row = jnp.clip(context - 1, 0, context_count - 1)  # context 0 is the start, and has no row
    loss = lookup(tables.loss, row * episode_count + episode)
    return jnp.rint(loss / LOSS_UNIT).astype(jnp.int32)


def roster_of(episodes: Episode) -> jax.Array:
    """Pack each adversary and its budget into a word [N, A]. A slot that only pads has budget 0."""
    budgets = jnp.clip(episodes.adversary_budget * episodes.present, 0, (1 << BUDGET_BITS) - 1)
    return episodes.adversaries << BUDGET_BITS | budgets


def next_position(
    world: World,
    defence: Defence,
    episode: jax.Array,
    roster_entry: jax.Array,
    position: jax.Array,
    words: Words,
) -> jax.Array:
    """Play one attempt in each lane, and return its packed position after it.

    `episode` is the lane's column in `defence` [R, N], and `words` are its random numbers.
    """
    before = unpack_position(world, position)
    adversary = roster_entry >> BUDGET_BITS
    budget = roster_entry & ((1 << BUDGET_BITS) - 1)

    def defence_on(row: jax.Array) -> Defence:
        return jax.tree.map(lambda table: lookup(table, row * table.shape[1] + episode), defence)

    campaign = Campaign(context=before.context, spent=before.spent, status=before.status)
    after, _ = attempt(world, campaign, adversary, budget, split_words(words), defence_on)
    return pack(_position_bits(world), tick=before.tick + 1, **after._asdict())


def join_lanes(
    breaches: jax.Array, ticks: jax.Array, capped: jax.Array, draws: jax.Array, loss: jax.Array
) -> tuple[Result, jax.Array]:
    """Return each episode's result and loss, from those of its lanes [N, lanes]."""
    longest = ticks.max(axis=1, keepdims=True)
    total_breaches = breaches.sum(axis=1, dtype=jnp.int32)
    result = Result(
        breaches=total_breaches,
        ticks=jnp.where(breaches > 0, ticks, longest).min(axis=1),
        truncated=capped.any(axis=1) & (total_breaches == 0),
        draws=draws.sum(axis=1, dtype=jnp.int32),
    )
    return result, loss.sum(axis=1, dtype=jnp.int32)
