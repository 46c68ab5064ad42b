"""The rules of one attempt. Every function is elementwise, whatever its lanes stand for."""

import jax
import jax.numpy as jnp

from jaxsim.model.alias import alias_draw, lookup
from jaxsim.model.world import CONTEXT_BITS, COST_BITS, SPAN_BITS, World
from jaxsim.sim.randomness import Draw
from jaxsim.sim.types import ACTIVE, BREACHED, DEPLETED, Attempt, Campaign


def _row_start(table: jax.Array, adversary: jax.Array, context: jax.Array) -> jax.Array:
    adversaries, contexts, width = table.shape
    return (adversary * (adversaries > 1) * contexts + context * (contexts > 1)) * width


def next_token(world: World, adversary: jax.Array, context: jax.Array, draw: Draw) -> jax.Array:
    """Draw a tactic, then one of its techniques."""
    tactics, techniques = world.tactic_alias, world.technique_alias
    start = _row_start(tactics, adversary, context)
    span = lookup(world.tactic_span, alias_draw(tactics, start, tactics.shape[-1], draw.tactic))
    first, size = span >> SPAN_BITS, span & ((1 << SPAN_BITS) - 1)
    start = _row_start(techniques, adversary, context) + first
    return first + alias_draw(techniques, start, size, draw.technique)


def terms_of(world: World, adversary: jax.Array, token: jax.Array) -> tuple[jax.Array, jax.Array]:
    """What the move costs this adversary, and its row in the tables of effectiveness."""
    move = lookup(world.move, adversary * world.move.shape[1] + token)
    return move & ((1 << COST_BITS) - 1), move >> COST_BITS


def is_stopped(world: World, luck: jax.Array, defence: jax.Array) -> jax.Array:
    """Whether luck is below EffCov, with both sides as totals of terms."""
    return world.overlap.exact_term(luck) < defence


def resolve(
    world: World,
    campaign: Campaign,
    budget: jax.Array,
    token: jax.Array,
    cost: jax.Array,
    stopped: jax.Array,
) -> tuple[Campaign, Attempt]:
    """Play out a drawn move, which the defence has `stopped` or not."""
    active = campaign.status == ACTIVE
    attempted = active & (campaign.spent + cost <= budget)
    blocked, succeeded = attempted & stopped, attempted & ~stopped

    word = lookup(world.successor, campaign.context * world.successor.shape[1] + token)
    context = jnp.where(stopped, word >> CONTEXT_BITS, word) & ((1 << CONTEXT_BITS) - 1)
    breached = succeeded & (word >> 2 * CONTEXT_BITS == 1)
    paid = succeeded | (blocked & world.blocks_cost)
    after = Campaign(
        jnp.where(attempted, context, campaign.context),
        campaign.spent + jnp.where(paid, cost, 0),
        jnp.where(breached, BREACHED, jnp.where(active & ~attempted, DEPLETED, campaign.status)),
    )
    return after, Attempt(token, attempted, blocked)
