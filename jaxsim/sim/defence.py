"""What an organisation's mitigations, standing and chosen, set against each technique."""

import functools
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.links import Links
from jaxsim.model.overlap import Layered, Overlap
from jaxsim.model.world import World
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
    """[..., M] the same after the picks, each of which completes its mitigation."""
    return jnp.where(portfolio, strength_of(episode.maturity), standing_strength(overlap, episode))


def defence_at(world: World, row: jax.Array, strength: jax.Array) -> jax.Array:
    """The total of terms on some rows, for one episode's `strength` [M]."""
    return world.overlap.total(world.overlap.exact_term(world.likelihood[row] * strength), -1)


def pair_chances(links: Links, strength: jax.Array) -> jax.Array:
    """[Q, N] from `strength` [M, N]."""
    return links.likelihood[:, None] * take(strength, links.mitigation)


def row_totals(links: Links, overlap: Overlap, terms: jax.Array) -> jax.Array:
    """[R, N] from each pair's term [Q, N]."""
    bands = ([take(terms, pairs) for pairs in band] for band in links.bands)
    return jnp.concatenate([functools.reduce(overlap.combine, band) for band in bands])


def defence_table(links: Links, overlap: Overlap, strength: jax.Array) -> jax.Array:
    """[R, N] `defence_at` on every row, for N episodes' `strength` [M, N].

    With the episodes last, every step is one contiguous pass over them.
    """
    return row_totals(links, overlap, overlap.exact_term(pair_chances(links, strength)))
