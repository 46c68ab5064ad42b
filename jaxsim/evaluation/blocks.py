"""The episodes of an evaluation, a block at a time, so that memory does not grow with them."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np

from jaxsim import devices
from jaxsim.devices import SPLIT, on_devices
from jaxsim.model.build import Model
from jaxsim.model.world import World
from jaxsim.sim import Episode, Scenario, episode_keys, sample_episodes
from jaxsim.sim.episodes import EVALUATION

# Episodes per device and call. One size on any number of devices keeps the arithmetic, and so
# every outcome, the same.
CPU_BLOCK, ACCELERATOR_BLOCK = 1024, 16_384


@dataclass(frozen=True)
class Setting:
    """The conditions of an evaluation. The defaults are the paper's."""

    budget: float = 100
    adversaries: int = 10
    adversary_budget: int | str = 100

    @classmethod
    def near(
        cls,
        model: Model,
        budget: Sequence[float] = (100, 100),
        adversaries: Sequence[int] = (1, 10),
        adversary_budget: int | str = 100,
    ) -> "Setting":
        """Return the setting that is nearest to the default within the given ranges.

        `budget` and `adversaries` are each a least and a most.
        """
        return cls(
            budget=min(max(cls.budget, budget[0]), budget[1]),
            adversaries=min(
                max(cls.adversaries, adversaries[0]), adversaries[1], len(model.adversaries)
            ),
            adversary_budget=adversary_budget,
        )


class Block(NamedTuple):
    """The episodes of one call, split among the devices."""

    episodes: Episode
    keys: jax.Array  # one for each episode, which both samples and plays it
    size: int  # how many episodes count; any after these only pad the block


def block_size() -> int:
    return jax.device_count() * (CPU_BLOCK if jax.default_backend() == "cpu" else ACCELERATOR_BLOCK)


def _sample(
    world: World,
    scenario: Scenario,
    seed: jax.Array,
    stream: jax.Array,
    slots: jax.Array,
    numbers: jax.Array,
) -> tuple[Episode, jax.Array]:
    """Return the numbered episodes and their keys. Only the length of `slots` counts."""
    keys = episode_keys(seed, numbers, stream)
    return sample_episodes(world, scenario, keys, len(slots)), keys


def sampled_blocks(
    model: Model,
    setting: Setting,
    count: int,
    seed: int,
    pool: Sequence[int] | None = None,
    stream: int = EVALUATION,
) -> Iterator[Block]:
    """Yield the first `count` episodes of a seed's stream, with adversaries from the `pool`."""
    mesh, size = devices.mesh_of(), block_size()
    scenario = Scenario.of(model, **dataclasses.asdict(setting), pool=pool)
    slots = np.arange(setting.adversaries)
    shared = devices.place((model.world, scenario, np.uint32(seed), np.uint32(stream), slots), mesh)
    sample = on_devices(_sample, len(shared), 1, mesh)
    for first in range(0, count, size):
        numbers = devices.place(np.arange(first, first + size, dtype=np.uint32), mesh, SPLIT)
        episodes, keys = sample(*shared, numbers)
        yield Block(episodes=episodes, keys=keys, size=min(size, count - first))
