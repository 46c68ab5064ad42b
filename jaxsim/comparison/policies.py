"""The defenders that are compared. Each maps a block of episodes to portfolios."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim import devices
from jaxsim.agent.networks import Architecture
from jaxsim.agent.policy import Agent, act
from jaxsim.agent.selection import random_portfolios
from jaxsim.comparison.blocks import Block, Setting
from jaxsim.devices import on_devices
from jaxsim.errors import InputError
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units
from jaxsim.model.world import World
from jaxsim.planning.knapsack import capacity_for
from jaxsim.planning.oracle import Exposure, exposure_of, oracle
from jaxsim.sim import Episode, costs_of

_RANDOM_POLICY_STREAM = 2  # 0 and 1 sample the episode

Policy = Callable[[Block], jax.Array]  # to portfolios [N, M]


def _nothing(world: World, episodes: Episode, keys: jax.Array) -> jax.Array:
    return jnp.zeros(episodes.maturity.shape, bool)


def _random(world: World, episodes: Episode, keys: jax.Array) -> jax.Array:
    own = jax.vmap(lambda key: jax.random.fold_in(key, _RANDOM_POLICY_STREAM))(keys)
    return random_portfolios(own, costs_of(world, episodes), episodes.budget)


def _oracle(
    world: World, exposure: Exposure, table: jax.Array, episodes: Episode, keys: jax.Array
) -> jax.Array:
    return oracle(world, exposure, episodes, len(table))


def _dqn(world: World, agent: Agent, episodes: Episode, keys: jax.Array) -> jax.Array:
    return act(agent, world, episodes)


def _policy(function: Callable[..., jax.Array], *shared: Any) -> Policy:
    mesh = devices.mesh_of()
    choose, placed = on_devices(function, len(shared), 2, mesh), devices.place(shared, mesh)
    return lambda block: choose(*placed, block.episodes, block.keys)


def oracle_policy(model: Model, setting: Setting) -> Policy:
    exposure = exposure_of(model, setting.adversary_budget)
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
