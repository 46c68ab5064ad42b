"""The rules of one attempt. Every function is elementwise, whatever its lanes stand for."""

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
    adversaries, contexts, width = table.shape
    return (adversary * (adversaries > 1) * contexts + context * (contexts > 1)) * width


def next_tactic(world: World, adversary: jax.Array, context: jax.Array, bits: Any) -> jax.Array:
    tactics = world.tactic_alias
    return alias_draw(tactics, _row_start(tactics, adversary, context), tactics.shape[-1], bits)


def token_in(
    world: World, adversary: jax.Array, context: jax.Array, tactic: jax.Array, bits: Any
) -> jax.Array:
    span, techniques = lookup(world.tactic_span, tactic), world.technique_alias
    first, size = span >> SPAN_BITS, span & ((1 << SPAN_BITS) - 1)
    start = _row_start(techniques, adversary, context) + first
    return first + alias_draw(techniques, start, size, bits)


def next_token(world: World, adversary: jax.Array, context: jax.Array, draw: Draw) -> jax.Array:
    """Draw a tactic, then one of its techniques."""
    tactic = next_tactic(world, adversary, context, draw.tactic)
    return token_in(world, adversary, context, tactic, draw.technique)


def terms_of(world: World, adversary: jax.Array, token: jax.Array) -> tuple[jax.Array, jax.Array]:
    """What the move costs this adversary, and its row in the tables of effectiveness."""
    move = lookup(world.move, adversary * world.move.shape[1] + token)
    return move & ((1 << COST_BITS) - 1), move >> COST_BITS


def is_stopped(world: World, luck: jax.Array, defence: jax.Array) -> jax.Array:
    """Whether luck is below EffCov, with both sides as totals of terms."""
    return world.overlap.exact_term(luck) < defence


class Verdict(NamedTuple):
    """What the defence does to an attempt. The last two count only under rules with response."""

    stopped: jax.Array
    evicted: Any = False  # which comes first, and stops an attempt at an objective too
    give_up_draw: Any = 1.0  # the adversary gives up after a block if this is below its chance to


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
    cost, row = terms_of(world, adversary, token)
    total, eviction = defence(row)
    verdict = Verdict(is_stopped(world, draw.luck, total))
    if eviction is not None:
        verdict = Verdict(verdict.stopped, draw.fate < eviction, (1 - draw.fate) / (1 - eviction))
    return resolve(world, campaign, budget, token, cost, verdict)


def resolve(
    world: World,
    campaign: Campaign,
    budget: jax.Array,
    token: jax.Array,
    cost: jax.Array,
    verdict: Verdict,
) -> tuple[Campaign, Attempt]:
    """Play out a drawn move."""
    active, stopped = campaign.status == ACTIVE, verdict.stopped
    attempted = active & (campaign.spent + cost <= budget)
    evicted = attempted & verdict.evicted
    blocked, succeeded = attempted & ~evicted & stopped, attempted & ~evicted & ~stopped

    word = lookup(world.successor, campaign.context * world.successor.shape[1] + token)
    context = jnp.where(succeeded, word, word >> CONTEXT_BITS) & ((1 << CONTEXT_BITS) - 1)
    status = jnp.where(active & ~attempted, DEPLETED, campaign.status)
    status = jnp.where(succeeded & (word & OBJECTIVE != 0), BREACHED, status)
    if world.detection is not None:
        gave_up = blocked & (verdict.give_up_draw < giving_up(world.constants, word & OUTSIDE != 0))
        status = jnp.where(evicted, EVICTED, jnp.where(gave_up, GAVE_UP, status))
    paid = succeeded | (attempted & world.blocks_cost)
    spent = campaign.spent + jnp.where(paid, cost, 0)
    after = Campaign(jnp.where(attempted, context, campaign.context), spent, status)
    return after, Attempt(token, attempted, blocked)
