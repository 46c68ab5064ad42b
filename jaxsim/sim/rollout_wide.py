"""An accelerator's rollout: a lane for each campaign, all of them in step."""

import jax
import jax.numpy as jnp

from jaxsim.model.world import World
from jaxsim.sim.lanes import Tables, advanced, joined, loss_at, position_bits, unpack
from jaxsim.sim.randomness import Words, random_words
from jaxsim.sim.types import ACTIVE, BREACHED, Result

TICKS_PER_WAIT = 4  # between two looks at whether any campaign goes on
INTRUSION_TICKS_PER_WAIT = 6  # where there is a loss, since those campaigns are longer


def play_wide(world: World, tables: Tables, key: Words) -> tuple[Result, jax.Array]:
    roster, bits = tables.roster, position_bits(world)
    count, slots = roster.shape
    episode = jnp.arange(count, dtype=jnp.int32)[:, None]
    slot = jnp.arange(slots, dtype=jnp.int32)
    stretch = INTRUSION_TICKS_PER_WAIT if world.losses else TICKS_PER_WAIT
    key = (key[0][:, None], key[1][:, None])

    def playing(position: jax.Array) -> jax.Array:
        _, _, tick, status = unpack(bits, position)
        return (status == ACTIVE) & (tick < world.tick_cap)

    def advance(_: int, position: jax.Array) -> jax.Array:
        words = random_words(key, slot, unpack(bits, position)[2])
        after = advanced(world, tables.defence, episode, roster, position, words)
        return jnp.where(playing(position), after, position)

    end = jax.lax.while_loop(
        lambda position: playing(position).any(),
        lambda position: jax.lax.fori_loop(0, stretch, advance, position),
        jnp.zeros(roster.shape, jnp.int32),
    )
    context, _, ticks, status = unpack(bits, end)
    breached = status == BREACHED
    loss = jnp.where(breached, loss_at(tables, episode, context), 0)
    return joined(breached, ticks, status == ACTIVE, ticks, loss)
