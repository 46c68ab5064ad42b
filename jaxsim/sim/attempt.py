"""The rules of one attempt. Every function is elementwise, so it serves any shape of batch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import alias_draw, lookup
from jaxsim.model.defence.response import giving_up
from jaxsim.model.world import CONTEXT_BITS, COST_BITS, OBJECTIVE, OUTSIDE, SPAN_BITS, World
from jaxsim.sim.defence import Defence
from jaxsim.sim.randomness import Draw
from jaxsim.sim.types import ACTIVE, BREACHED, DEPLETED, EVICTED, GAVE_UP, Attempt, Campaign


def _row_start(table: jax.Array, adversary: jax.Array, context: jax.Array) -> jax.Array:
    """Return where a row begins in the flattened table. An axis of length 1 serves all alike."""
    adversaries, contexts, width = table.shape
    return (adversary * (adversaries > 1) * contexts + context * (contexts > 1)) * width


def next_tactic(world: World, adversary: jax.Array, context: jax.Array, bits: Any) -> jax.Array:
    """Draw the adversary's next tactic from random `bits`."""
    tactics = world.tactic_alias
    return alias_draw(tactics, _row_start(tactics, adversary, context), tactics.shape[-1], bits)


def token_in(
    world: World, adversary: jax.Array, context: jax.Array, tactic: jax.Array, bits: Any
) -> jax.Array:
    """Draw one of the tactic's tokens from random `bits`. A token is a technique in a tactic."""
    span = lookup(world.tactic_span, tactic)
    first_token, token_count = span >> SPAN_BITS, span & ((1 << SPAN_BITS) - 1)
    start = _row_start(world.technique_alias, adversary, context) + first_token
    return first_token + alias_draw(world.technique_alias, start, token_count, bits)


def next_token(world: World, adversary: jax.Array, context: jax.Array, draw: Draw) -> jax.Array:
    """Draw a tactic, then one of its techniques."""
    tactic = next_tactic(world, adversary, context, draw.tactic)
    return token_in(world, adversary, context, tactic, draw.technique)


def cost_and_row(
    world: World, adversary: jax.Array, token: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Return what the move costs this adversary, and its row in the tables of effectiveness."""
    move = lookup(world.move, adversary * world.move.shape[1] + token)
    return move & ((1 << COST_BITS) - 1), move >> COST_BITS


def is_stopped(world: World, luck: jax.Array, total: jax.Array) -> jax.Array:
    """Return whether `luck` is below EffCov, the chance of a block.

    The defence comes as a `total` of the terms of `Overlap`, so luck is turned into a term too.
    """
    return world.overlap.exact_term(luck) < total


class Verdict(NamedTuple):
    """What the defence does to an attempt. Only rules with response evict or let one give up."""

    stopped: jax.Array
    evicted: Any = False  # eviction comes before a block, and stops an attempt at an objective too
    give_up_draw: Any = 1.0  # after a block, it gives up if this is below the chance of that


def attempt(
    world: World,
    campaign: Campaign,
    adversary: jax.Array,
    budget: jax.Array,
    draw: Draw,
    defence: Callable[[jax.Array], Defence],
    chosen: jax.Array | None = None,
) -> tuple[Campaign, Attempt]:
    """Draw one move, unless one is `chosen`, and play it out against the `defence` on its row."""
    token = next_token(world, adversary, campaign.context, draw) if chosen is None else chosen
    cost, row = cost_and_row(world, adversary, token)
    opposing = defence(row)
    verdict = Verdict(stopped=is_stopped(world, draw.luck, opposing.total))
    if opposing.eviction is not None:
        # One number serves both draws: the part of its range that does not evict is stretched.
        verdict = verdict._replace(
            evicted=draw.fate < opposing.eviction,
            give_up_draw=(1 - draw.fate) / (1 - opposing.eviction),
        )
    return resolve(world, campaign, budget, token, cost, verdict)


def resolve(
    world: World,
    campaign: Campaign,
    budget: jax.Array,
    token: jax.Array,
    cost: jax.Array,
    verdict: Verdict,
) -> tuple[Campaign, Attempt]:
    """Play out a drawn move, and return the campaign after it and what became of the attempt."""
    active = campaign.status == ACTIVE
    attempted = active & (campaign.spent + cost <= budget)
    evicted = attempted & verdict.evicted
    blocked = attempted & ~evicted & verdict.stopped
    succeeded = attempted & ~evicted & ~verdict.stopped

    # One word holds the next context after a success, that after a block, and two flags.
    successor = lookup(world.successor, campaign.context * world.successor.shape[1] + token)
    context = jnp.where(succeeded, successor, successor >> CONTEXT_BITS) & ((1 << CONTEXT_BITS) - 1)
    status = jnp.where(active & ~attempted, DEPLETED, campaign.status)
    status = jnp.where(succeeded & (successor & OBJECTIVE != 0), BREACHED, status)
    if world.detection is not None:
        give_up_chance = giving_up(world.constants, successor & OUTSIDE != 0)
        gave_up = blocked & (verdict.give_up_draw < give_up_chance)
        status = jnp.where(evicted, EVICTED, jnp.where(gave_up, GAVE_UP, status))
    paid = succeeded | (attempted & world.blocks_cost)
    spent = campaign.spent + jnp.where(paid, cost, 0)
    context = jnp.where(attempted, context, campaign.context)
    return (
        Campaign(context=context, spent=spent, status=status),
        Attempt(token=token, attempted=attempted, blocked=blocked),
    )
