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
    """The conditions of an evaluation; by default the paper's."""

    budget: float = 100
    adversaries: int = 10
    adversary_budget: int | str = 100

    @classmethod
    def near(
        cls,
        model: Model,
        budget: Sequence[float] = (100, 100),
        count: Sequence[int] = (1, 10),
        resources: int | str = 100,
    ) -> "Setting":
        """As close to the default as the given ranges allow."""
        adversaries = min(max(cls.adversaries, count[0]), count[1], len(model.adversaries))
        return cls(min(max(cls.budget, budget[0]), budget[1]), adversaries, resources)


class Block(NamedTuple):
    episodes: Episode
    keys: jax.Array
    size: int  # the episodes after these only pad


def block_size() -> int:
    return jax.device_count() * (CPU_BLOCK if jax.default_backend() == "cpu" else ACCELERATOR_BLOCK)


def _sample(
    world: World, scenario: Scenario, seed: jax.Array, slots: jax.Array, numbers: jax.Array
) -> tuple[Episode, jax.Array]:
    keys = episode_keys(seed[0], numbers, seed[1])
    return sample_episodes(world, scenario, keys, len(slots)), keys


def sampled_blocks(
    model: Model,
    setting: Setting,
    count: int,
    seed: int,
    pool: Sequence[int] | None = None,
    stream: int = EVALUATION,
) -> Iterator[Block]:
    mesh, size = devices.mesh_of(), block_size()
    scenario = Scenario.of(model, **dataclasses.asdict(setting), pool=pool)
    source = np.array([seed, stream], np.uint32)
    fixed = devices.place((model.world, scenario, source, np.arange(setting.adversaries)), mesh)
    for first in range(0, count, size):
        numbers = devices.place(np.arange(first, first + size, dtype=np.uint32), mesh, SPLIT)
        episodes, keys = on_devices(_sample, 4, 1, mesh)(*fixed, numbers)
        yield Block(episodes, keys, min(size, count - first))
