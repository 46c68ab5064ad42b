"""What an organisation's mitigations, standing and chosen, set against each technique."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.defence.links import Links
from jaxsim.model.defence.overlap import Layered, Overlap
from jaxsim.model.defence.response import Losses, eviction, softened
from jaxsim.model.world import World
from jaxsim.schedule import in_separate_kernel
from jaxsim.sim.types import Episode

IMMATURE_STRENGTH = 0.6  # the share of its likelihood that a mitigation has at maturity 0


def strength_of(maturity: Any) -> Any:
    return IMMATURE_STRENGTH + (1 - IMMATURE_STRENGTH) * maturity


def standing_strength(overlap: Overlap, episode: Episode) -> Any:
    """[..., M] the share of its likelihood with which each mitigation acts before any pick."""
    if episode.deployed is None or not isinstance(overlap, Layered):
        return 0 * episode.maturity
    return strength_of(episode.maturity) * episode.deployed


def strengths(overlap: Overlap, episode: Episode, portfolio: jax.Array) -> jax.Array:
    """[..., M] the same after the picks, each of which completes its mitigation.

    A fraction of a pick takes the mitigation that part of the way from where it stands.
    """
    complete, standing = strength_of(episode.maturity), standing_strength(overlap, episode)
    if not jnp.issubdtype(jnp.result_type(portfolio), jnp.floating):
        return jnp.where(portfolio, complete, standing)
    return portfolio * complete + (1 - portfolio) * standing


class Defence(NamedTuple):
    """What stands against attempts: on some rows for one episode, or on all [R, N] for many."""

    total: jax.Array  # of the terms of `Overlap`
    eviction: jax.Array | None  # the chance of it; None under rules without response


def defence_at(world: World, row: jax.Array, strength: jax.Array) -> Defence:
    """On rows [A], for one episode's `strength` [M]."""
    table = in_separate_kernel(take, world.links.likelihood, world.links.pair)
    detection = world.detection
    likelihood = table[row]  # whole rows, which is far quicker than a lookup for each link
    total = world.overlap.total(world.overlap.exact_term(likelihood * strength), -1)
    if detection is None:
        return Defence(total, None)
    return Defence(total, eviction(detection.at(row), world.constants, strength[:, None])[:, 0])


def loss_table(losses: Losses | None, strength: jax.Array) -> jax.Array | None:
    """[contexts, N] of a breach that reaches each, from `strength` [M, N]. None is 1 for all."""
    return softened(losses, strength)[losses.ends_in] if losses else None


def pair_chances(links: Links, strength: jax.Array) -> jax.Array:
    """[Q, N] from `strength` [M, N]."""
    return links.likelihood[:, None] * take(strength, links.mitigation)


def row_totals(links: Links, overlap: Overlap, terms: jax.Array) -> jax.Array:
    """[R, N] from each pair's term [Q, N]."""
    bands = ([take(terms, pairs) for pairs in band] for band in links.bands)
    return jnp.concatenate([functools.reduce(overlap.combine, band) for band in bands])


def cover_table(links: Links, overlap: Overlap, strength: jax.Array) -> jax.Array:
    """[R, N] EffCov, with the right slopes also where nothing stands.

    Layers add as a vector's parts do, and a length has no slope at 0. From there, though, a first
    control adds just its own chance, so the sum of the chances stands in.
    """
    chances = pair_chances(links, strength)
    total = row_totals(links, overlap, overlap.term(chances))
    cover = overlap.eff_cov(jnp.where(total > 0, total, 1))
    return jnp.where(total > 0, cover, row_totals(links, Layered(1), chances))


def defence_table(world: World, strength: jax.Array) -> Defence:
    """`defence_at` on every row, for N episodes' `strength` [M, N].

    With the episodes last, every step is one contiguous pass over them.
    """
    links, overlap, detection = world.links, world.overlap, world.detection
    total = row_totals(links, overlap, overlap.exact_term(pair_chances(links, strength)))
    if detection is None:
        return Defence(total, None)
    items, count = (
        jnp.concatenate([detection.sensors, detection.responders]),
        len(detection.sensors),
    )
    gathered = detection._replace(sensors=slice(count), responders=slice(count, None))
    own = in_separate_kernel(lambda rows, every: every[rows], items, strength)
    return Defence(total, eviction(gathered, world.constants, own))
