"""What an organisation's mitigations, standing and chosen, set against each technique.

A mitigation's strength is the share of its likelihood of a block with which it acts. EffCov is the
chance that all mitigations together block an attempt. Shapes name M mitigations, N episodes,
R rows of the likelihoods and Q pairs, each of which is a mitigation at one likelihood.
"""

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
    """Return the strength of a mitigation that is fully deployed."""
    return IMMATURE_STRENGTH + (1 - IMMATURE_STRENGTH) * maturity


def standing_strength(overlap: Overlap, episode: Episode) -> Any:
    """Return each mitigation's strength [..., M] before any pick."""
    if episode.deployed is None or not isinstance(overlap, Layered):
        return 0 * episode.maturity
    return strength_of(episode.maturity) * episode.deployed


def strengths(overlap: Overlap, episode: Episode, portfolio: jax.Array) -> jax.Array:
    """Return each mitigation's strength [..., M] after the picks, which complete their mitigations.

    A fraction of a pick takes the mitigation that part of the way from where it stands.
    """
    complete = strength_of(episode.maturity)
    standing = standing_strength(overlap, episode)
    if not jnp.issubdtype(jnp.result_type(portfolio), jnp.floating):
        return jnp.where(portfolio, complete, standing)
    return portfolio * complete + (1 - portfolio) * standing


class Defence(NamedTuple):
    """What stands against attempts: on some rows for one episode, or on all rows [R, N]."""

    total: jax.Array  # of the mitigations' terms, from which `Overlap` gives EffCov
    eviction: jax.Array | None  # the chance of it; None under rules without response


def defence_at(world: World, row: jax.Array, strength: jax.Array) -> Defence:
    """Return the defence on the rows [A] of some attempts, given one episode's `strength` [M]."""
    table = in_separate_kernel(take, world.links.likelihood, world.links.pair)
    likelihood = table[row]  # whole rows, which is far quicker than a lookup for each link
    total = world.overlap.total(world.overlap.exact_term(likelihood * strength), -1)
    if world.detection is None:
        return Defence(total=total, eviction=None)
    chance = eviction(world.detection.at(row), world.constants, strength[:, None])
    return Defence(total=total, eviction=chance[:, 0])


def loss_table(losses: Losses | None, strength: jax.Array) -> jax.Array | None:
    """Return the loss [contexts, N] from a breach at each context, given `strength` [M, N].

    It is None under rules in which every breach loses 1.
    """
    return softened(losses, strength)[losses.ends_in] if losses else None


def pair_chances(links: Links, strength: jax.Array) -> jax.Array:
    """Return each pair's chance of a block [Q, N], given `strength` [M, N]."""
    return links.likelihood[:, None] * take(strength, links.mitigation)


def row_totals(links: Links, overlap: Overlap, terms: jax.Array) -> jax.Array:
    """Combine the pairs' terms [Q, N] into a total for each row [R, N]."""
    bands = ([take(terms, pairs) for pairs in band] for band in links.bands)
    return jnp.concatenate([functools.reduce(overlap.combine, band) for band in bands])


@jax.custom_jvp
def cover_table(links: Links, overlap: Overlap, strength: jax.Array) -> jax.Array:
    """Return EffCov [R, N], given `strength` [M, N]."""
    terms = overlap.term(pair_chances(links, strength))
    return overlap.eff_cov(row_totals(links, overlap, terms))


@cover_table.defjvp
def _cover_and_its_slope(arguments: Any, tangents: Any) -> Any:
    """Give EffCov the right gradient even where nothing is deployed.

    Layers add as a vector's parts do, and a length has no slope at 0. From there, though, a first
    control adds just its own chance, so the sum of the chances stands in.
    """

    def cover_with_slope(links: Links, overlap: Overlap, strength: jax.Array) -> jax.Array:
        chances = pair_chances(links, strength)
        total = row_totals(links, overlap, overlap.term(chances))
        cover = overlap.eff_cov(jnp.where(total > 0, total, 1))
        return jnp.where(total > 0, cover, row_totals(links, Layered(1), chances))

    return jax.jvp(cover_with_slope, arguments, tangents)


def defence_table(world: World, strength: jax.Array) -> Defence:
    """Return the defence on every row [R, N], given N episodes' `strength` [M, N].

    With the episodes last, every step is one contiguous pass over them.
    """
    links, overlap, detection = world.links, world.overlap, world.detection
    total = row_totals(links, overlap, overlap.exact_term(pair_chances(links, strength)))
    if detection is None:
        return Defence(total=total, eviction=None)
    # The strengths of sensors and responders are gathered first, so that `eviction` only slices.
    items = jnp.concatenate([detection.sensors, detection.responders])
    item_strength = in_separate_kernel(lambda rows, table: table[rows], items, strength)
    sensor_count = len(detection.sensors)
    sliced = detection._replace(sensors=slice(sensor_count), responders=slice(sensor_count, None))
    return Defence(total=total, eviction=eviction(sliced, world.constants, item_strength))
