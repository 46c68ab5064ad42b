"""Play several policies on the same episodes with the same luck, a block at a time."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from eval.tally import Scores, Tally
from jaxsim import devices
from jaxsim.agent.networks import Architecture
from jaxsim.agent.policy import Agent, act
from jaxsim.agent.selection import random_portfolios
from jaxsim.devices import SPLIT, on_devices
from jaxsim.errors import InputError
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units
from jaxsim.model.world import World
from jaxsim.planning.knapsack import capacity_for
from jaxsim.planning.oracle import oracle
from jaxsim.sim import Episode, Scenario, costs_of, episode_keys, rollout, sample_episodes

# Episodes per device and call. One size on any number of devices keeps the arithmetic, and so
# every outcome, the same.
CPU_BLOCK, ACCELERATOR_BLOCK = 1024, 16_384
_RANDOM_POLICY_STREAM = 2  # 0 and 1 sample the episode


@dataclass(frozen=True)
class Setting:
    """The conditions of an evaluation; by default the paper's."""

    budget: float = 100
    adversaries: int = 10
    adversary_budget: int | str = 100

    @classmethod
    def near(
        cls, model: Model, budget: Sequence[float], count: Sequence[int], resources: int | str
    ) -> "Setting":
        """As close to the default as the given ranges allow."""
        adversaries = min(max(cls.adversaries, count[0]), count[1], len(model.adversaries))
        return cls(min(max(cls.budget, budget[0]), budget[1]), adversaries, resources)


class Block(NamedTuple):
    episodes: Episode
    keys: jax.Array
    size: int  # the episodes after these only pad


Policy = Callable[[Block], jax.Array]  # to portfolios [N, M]


def block_size() -> int:
    return jax.device_count() * (CPU_BLOCK if jax.default_backend() == "cpu" else ACCELERATOR_BLOCK)


def _sample(
    world: World, scenario: Scenario, seed: jax.Array, slots: jax.Array, numbers: jax.Array
) -> tuple[Episode, jax.Array]:
    keys = episode_keys(seed, numbers)
    return sample_episodes(world, scenario, keys, len(slots)), keys


def sampled_blocks(
    model: Model, setting: Setting, count: int, seed: int, pool: Sequence[int] | None = None
) -> Iterator[Block]:
    mesh, size = devices.mesh_of(), block_size()
    scenario = Scenario.of(model, **dataclasses.asdict(setting), pool=pool)
    fixed = devices.place((model.world, scenario, seed, np.arange(setting.adversaries)), mesh)
    for first in range(0, count, size):
        numbers = devices.place(np.arange(first, first + size, dtype=np.uint32), mesh, SPLIT)
        episodes, keys = on_devices(_sample, 4, 1, mesh)(*fixed, numbers)
        yield Block(episodes, keys, min(size, count - first))


def _nothing(world: World, episodes: Episode, keys: jax.Array) -> jax.Array:
    return jnp.zeros(episodes.maturity.shape, bool)


def _random(world: World, episodes: Episode, keys: jax.Array) -> jax.Array:
    own = jax.vmap(lambda key: jax.random.fold_in(key, _RANDOM_POLICY_STREAM))(keys)
    return random_portfolios(own, costs_of(world, episodes), episodes.budget)


def _oracle(
    world: World, exposure: jax.Array, table: jax.Array, episodes: Episode, keys: jax.Array
) -> jax.Array:
    return oracle(world, exposure, episodes, len(table))


def _dqn(world: World, agent: Agent, episodes: Episode, keys: jax.Array) -> jax.Array:
    return act(agent, world, episodes)


def _policy(function: Callable[..., jax.Array], *shared: Any) -> Policy:
    mesh = devices.mesh_of()
    choose, placed = on_devices(function, len(shared), 2, mesh), devices.place(shared, mesh)
    return lambda block: choose(*placed, block.episodes, block.keys)


def oracle_policy(model: Model, setting: Setting) -> Policy:
    exposure = model.campaigns.exposure(model.adversary_budgets(setting.adversary_budget))
    table = np.zeros(capacity_for(budget_units(setting.budget)), bool)  # only its size counts
    return _policy(_oracle, model.world, exposure, table)


def _check_room(architecture: Architecture, setting: Setting) -> None:
    if architecture.kind == "paper" and setting.adversaries > architecture.slots:
        raise InputError(
            f"this agent stacks {architecture.slots} adversaries, so it cannot face "
            f"{setting.adversaries}. Lower --adversaries, or train one with more."
        )


def dqn_policy(model: Model, setting: Setting, agent: Agent) -> Policy:
    _check_room(agent.architecture, setting)
    return _policy(_dqn, model.world, agent)


def standard_policies(model: Model, setting: Setting, agent: Agent) -> dict[str, Policy]:
    return {
        "none": _policy(_nothing, model.world),
        "random": _policy(_random, model.world),
        "oracle": oracle_policy(model, setting),
        "dqn": dqn_policy(model, setting, agent),
    }


def _score(world: World, episodes: Episode, portfolios: jax.Array, keys: jax.Array) -> jax.Array:
    result = rollout(world, episodes, portfolios, keys)
    cost, picks = jnp.sum(costs_of(world, episodes) * portfolios, axis=1), portfolios.sum(axis=1)
    scores = Scores(result.won, result.breaches > 0, result.truncated, cost, picks, result.ticks)
    return jnp.stack(scores, axis=1)


def play(
    world: World,
    blocks: Iterable[Block],
    policies: Mapping[str, Policy],
    watch: Callable[[Block, dict[str, jax.Array]], None] | None = None,
) -> Tally:
    """`watch` sees each block with its portfolios."""
    mesh, tally = devices.mesh_of(), Tally(list(policies))
    world, score = devices.place(world, mesh), on_devices(_score, 1, 3, mesh)
    for block in blocks:
        chosen = {name: policy(block) for name, policy in policies.items()}
        scores = {name: score(world, block.episodes, p, block.keys) for name, p in chosen.items()}
        tally.add({name: Scores(*s[: block.size].T) for name, s in devices.to_host(scores).items()})
        if watch:
            watch(block, chosen)
    return tally


def compare(
    model: Model, setting: Setting, policies: Mapping[str, Policy], count: int, seed: int
) -> dict[str, Any]:
    """The JSON of `python -m eval.run`."""
    tally = play(model.world, sampled_blocks(model, setting, count, seed), policies)
    return {
        "rules": model.rules.name,
        "domain": model.pack.catalogue.domain,
        "episodes": count,
        "seed": seed,
        **dataclasses.asdict(setting),
        "policies": {name: tally.columns(name, "oracle") for name in policies},
    }
