"""What `rollout_wide` and `rollout_queued` share: one attempt in each of many lanes.

A lane is one element of the arrays that a rollout's loop carries, and plays one campaign at a time.
Shapes name N episodes of A adversaries, and R rows of the table of blocking likelihoods. Techniques
that meet the same defence share a row.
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

    XLA makes one pass over the lanes for each array that a loop carries, so the loop carries these
    packed into one int32, called a word.
    """

    context: jax.Array  # numbers the recent moves on which the adversary's next move depends
    spent: jax.Array  # of the adversary's budget
    tick: jax.Array
    status: jax.Array  # ACTIVE, or the way in which the campaign ended


def _position_bits(world: World) -> dict[str, int]:
    """Return the width in bits of each field of a packed `Position`. They add up to 32.

    A world has `detection` if its adversaries can be evicted or give up. Those two further endings
    need a third bit of `status`, and `tick` gets one more too. Both come from `context`, which
    numbers the possible histories of recent moves. Such a world has few, as the assertion checks.
    """
    if world.detection is None:
        return {"context": CONTEXT_BITS, "spent": BUDGET_BITS, "tick": TICK_BITS - 1, "status": 2}
    context_count = len(world.successor)
    chex.assert_scalar_in(context_count, 1, 1 << (CONTEXT_BITS - 2))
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
    """Return the loss in LOSS_UNIT of each lane, if its campaign ended in a breach at `context`.

    It is 0 if there is no table of losses. Every breach then costs the same, so a count is enough.
    """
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
    `roster_entry` is its adversary and budget, as `roster_of` packs them.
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
    """Return each episode's result and loss, from those of its lanes [N, lanes].

    An episode's ticks run to its first breach, or else to the end of its longest campaign. `capped`
    marks the lanes in which the limit on ticks stopped a campaign.
    """
    longest = ticks.max(axis=1, keepdims=True)
    total_breaches = breaches.sum(axis=1, dtype=jnp.int32)
    result = Result(
        breaches=total_breaches,
        ticks=jnp.where(breaches > 0, ticks, longest).min(axis=1),
        truncated=capped.any(axis=1) & (total_breaches == 0),
        draws=draws.sum(axis=1, dtype=jnp.int32),
    )
    return result, loss.sum(axis=1, dtype=jnp.int32)
