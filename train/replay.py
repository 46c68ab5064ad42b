"""A ring of whole batches of episodes, kept on the device."""

from typing import NamedTuple

import jax

from jaxsim.agent.policy import Observed
from jaxsim.search.picking import Selection


class Experience(NamedTuple):
    """Episodes as the agent saw them, what it picked, and what that returned.

    In the buffer every array is [slots, num_envs, ...], whatever the number of devices.
    """

    episode: Observed
    selection: Selection
    episode_return: jax.Array


def add(buffer: Experience, batch: Experience, iteration: jax.Array) -> Experience:
    """Return the buffer with the iteration's batch in the place of the oldest one."""
    slot = iteration % len(buffer.episode_return)
    return jax.tree.map(lambda stored, new: stored.at[slot].set(new), buffer, batch)


def filled(buffer: Experience, batches_added: jax.Array) -> jax.Array:
    """Return how many episodes the buffer holds."""
    slots, width = buffer.episode_return.shape
    return batches_added.clip(max=slots) * width


def sample(buffer: Experience, batches_added: jax.Array, key: jax.Array, size: int) -> Experience:
    """Draw `size` stored episodes uniformly, with replacement."""
    rows = jax.random.randint(key, (size,), 0, filled(buffer, batches_added))
    return jax.tree.map(lambda stored: stored.reshape(-1, *stored.shape[2:])[rows], buffer)
