"""An accelerator's rollout: a lane for each campaign, all of them in step."""

import jax
import jax.numpy as jnp

from jaxsim.model.world import World
from jaxsim.sim.lanes import POSITION, attempt, unpack
from jaxsim.sim.randomness import Words, random_words
from jaxsim.sim.types import ACTIVE, BREACHED, Result

TICKS_PER_WAIT = 4  # between two looks at whether any campaign goes on


def play_wide(world: World, table: jax.Array, roster: jax.Array, key: Words) -> Result:
    count, slots = roster.shape
    episode, slot = jnp.arange(count)[:, None], jnp.arange(slots)
    key = (key[0][:, None], key[1][:, None])

    def playing(position: jax.Array) -> jax.Array:
        _, _, tick, status = unpack(POSITION, position)
        return (status == ACTIVE) & (tick < world.tick_cap)

    def advance(_: int, position: jax.Array) -> jax.Array:
        words = random_words(key, slot, unpack(POSITION, position)[2])
        after = attempt(world, table, episode, roster, position, words)
        return jnp.where(playing(position), after, position)

    end = jax.lax.while_loop(
        lambda position: playing(position).any(),
        lambda position: jax.lax.fori_loop(0, TICKS_PER_WAIT, advance, position),
        jnp.zeros(roster.shape, jnp.int32),
    )
    _, _, ticks, status = unpack(POSITION, end)
    breached = status == BREACHED
    breaches, last = breached.sum(axis=1), ticks.max(axis=1)
    first = jnp.where(breached, ticks, last[:, None]).min(axis=1)
    capped = (status == ACTIVE).any(axis=1)
    return Result(breaches, first, capped & (breaches == 0), ticks.sum(axis=1))
