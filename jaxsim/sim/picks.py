"""Portfolios as short lists, so that EffCov looks at the few picks and not at all mitigations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.model.alias import lookup
from jaxsim.model.world import World
from jaxsim.sim.attempt import strength_of

_WORD = 32


class Picks(NamedTuple):
    mitigation: jax.Array  # [M, lanes] each lane's picks first
    strength: jax.Array  # [M, lanes] 0 after the lane's last pick
    longest: jax.Array  # []


def bitset(portfolios: jax.Array | np.ndarray) -> list[jax.Array]:
    """[N, M] masks as one [N] array for each 32 mitigations."""
    words = []
    for start in range(0, portfolios.shape[1], _WORD):
        part = portfolios[:, start : start + _WORD]
        bits = np.uint32(1) << np.arange(part.shape[1], dtype=np.uint32)
        words.append(jnp.sum(jnp.where(part, bits, 0), axis=1, dtype=jnp.uint32))
    return words


def pick_count(words: list[jax.Array]) -> jax.Array:
    return jnp.asarray(sum(jax.lax.population_count(word) for word in words), jnp.int32)


def list_picks(words: list[jax.Array], maturity: jax.Array, episode: jax.Array) -> Picks:
    """`words` holds the lanes' bitsets, and `episode` their rows in `maturity` [N, M]."""
    width = maturity.shape[1]

    def take_lowest(i: int, carry: tuple[list[jax.Array], Picks]) -> tuple[list[jax.Array], Picks]:
        left, picks = carry
        found, mitigation, rest = jnp.zeros(episode.shape, bool), jnp.zeros_like(episode), []
        for w, word in enumerate(left):
            here = ~found & (word != 0)
            lowest = jax.lax.population_count(~word & (word - 1)).astype(jnp.int32)
            mitigation = jnp.where(here, w * _WORD + lowest, mitigation)
            rest.append(jnp.where(here, word & (word - 1), word))
            found |= here
        strength = strength_of(lookup(maturity, episode * width + mitigation))
        return rest, picks._replace(
            mitigation=picks.mitigation.at[i].set(mitigation),
            strength=picks.strength.at[i].set(jnp.where(found, strength, 0)),
        )

    shape, longest = (width, len(episode)), pick_count(words).max()
    empty = Picks(jnp.zeros(shape, jnp.int32), jnp.zeros(shape, jnp.float32), longest)
    return jax.lax.fori_loop(0, longest, take_lowest, (words, empty))[1]


def listed_eff_cov(world: World, row: jax.Array, picks: Picks) -> jax.Array:
    """`eff_cov` for each lane, from its list."""
    start = row * world.likelihood.shape[1]

    def better(i: int, best: jax.Array) -> jax.Array:
        likelihood = lookup(world.likelihood, start + picks.mitigation[i])
        return jnp.maximum(best, likelihood * picks.strength[i])

    return jax.lax.fori_loop(0, picks.longest, better, jnp.zeros(row.shape, jnp.float32))
