"""An accelerator's rollout: a lane for each campaign, all of them in step."""

import jax
import jax.numpy as jnp

from jaxsim.model.world import World
from jaxsim.sim.lanes import Tables, join_lanes, loss_at, next_position, unpack_position
from jaxsim.sim.randomness import Words, random_words
from jaxsim.sim.types import ACTIVE, BREACHED, Result

TICKS_PER_WAIT = 4  # between two looks at whether any campaign goes on
INTRUSION_TICKS_PER_WAIT = 6  # under rules with losses, whose campaigns are longer


def play_wide(world: World, tables: Tables, key: Words) -> tuple[Result, jax.Array]:
    """Play a block of episodes to their end, and return each one's result and loss."""
    episode_count, slots = tables.roster.shape
    episode = jnp.arange(episode_count, dtype=jnp.int32)[:, None]
    slot = jnp.arange(slots, dtype=jnp.int32)
    ticks_per_wait = INTRUSION_TICKS_PER_WAIT if world.losses else TICKS_PER_WAIT
    key = (key[0][:, None], key[1][:, None])

    def playing(packed: jax.Array) -> jax.Array:
        position = unpack_position(world, packed)
        return (position.status == ACTIVE) & (position.tick < world.tick_cap)

    def advance(_: int, packed: jax.Array) -> jax.Array:
        words = random_words(key, slot, unpack_position(world, packed).tick)
        after = next_position(world, tables.defence, episode, tables.roster, packed, words)
        return jnp.where(playing(packed), after, packed)

    packed_end = jax.lax.while_loop(
        lambda packed: playing(packed).any(),
        lambda packed: jax.lax.fori_loop(0, ticks_per_wait, advance, packed),
        jnp.zeros(tables.roster.shape, jnp.int32),
    )
    end = unpack_position(world, packed_end)
    breached = end.status == BREACHED
    return join_lanes(
        breaches=breached,
        ticks=end.tick,
        capped=end.status == ACTIVE,
        draws=end.tick,
        loss=jnp.where(breached, loss_at(tables, episode, end.context), 0),
    )
