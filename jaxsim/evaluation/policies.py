"""Policies as an evaluation plays them: each maps a block of episodes to portfolios.

N is the number of episodes, and M the number of mitigations.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

from jaxsim import devices
from jaxsim.agent.policy import Agent
from jaxsim.devices import on_devices
from jaxsim.errors import InputError, listed, quoted
from jaxsim.evaluation.baselines import BASELINES, Choose, Ingredients
from jaxsim.evaluation.blocks import Block, Setting
from jaxsim.model.build import Model
from jaxsim.model.costs import UNITS
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.episodes import stream_key
from jaxsim.sim.threefry import written_out

_POLICY_STREAM = 2  # of an episode's key, whose streams 0 and 1 sample the episode
_USERS_STREAM = 3  # of a seed, beside those of evaluation, training and validation

Policy = Callable[[Block], jax.Array]  # returns portfolios [N, M], or roadmaps [N, cycles, M]


def _choose_on_device(
    choose: Choose, size: jax.Array, episodes: Episode, keys: jax.Array
) -> jax.Array:
    """Give the policy one key for each episode, so that no choice depends on the batch.

    The episodes after the first `size` only pad the block. They get no budget, which saves work.
    """
    number = jax.lax.axis_index(devices.AXIS) * len(keys) + jnp.arange(len(keys))
    episodes = episodes._replace(budget=jnp.where(number < size, episodes.budget, 0))
    policy_keys = jax.vmap(lambda key: jax.random.fold_in(key, _POLICY_STREAM))(written_out(keys))
    return choose(policy_keys, episodes)


def baseline_policy(name: str, ingredients: Ingredients, seed: int = 0) -> Policy:
    """Return the named baseline, on all devices if it can run there."""
    choose = BASELINES[name](ingredients)
    if not isinstance(choose, Partial):
        return Checked(name, choose, ingredients.model, seed, ingredients.cycles)
    mesh = devices.mesh_of()
    program = on_devices(_choose_on_device, 2, 2, mesh)
    placed = devices.place(choose, mesh)
    return lambda block: program(placed, np.int32(block.size), block.episodes, block.keys)


def oracle_policy(model: Model, setting: Setting, largest_budget: float = 0) -> Policy:
    """Return the oracle. All with the same `largest_budget` share one program."""
    ingredients = Ingredients(
        model=model,
        adversary_budget=setting.adversary_budget,
        largest_budget=max(setting.budget, largest_budget),
    )
    return baseline_policy("oracle", ingredients)


def dqn_policy(model: Model, setting: Setting, agent: Agent) -> Policy:
    """Return an agent's policy, unless its network has no room for the setting's adversaries."""
    architecture = agent.architecture
    if architecture.kind == "paper" and setting.adversaries > architecture.slots:
        raise InputError(
            f"this agent stacks {architecture.slots} adversaries, so it cannot face "
            f"{setting.adversaries}. Lower --adversaries, or train one with more."
        )
    return baseline_policy("dqn", Ingredients(model=model, agent=agent))


def standard_policies(model: Model, setting: Setting, agent: Agent) -> dict[str, Policy]:
    """Return the four baselines that work under any rules."""
    return {
        "none": baseline_policy("none", Ingredients(model=model)),
        "random": baseline_policy("random", Ingredients(model=model)),
        "oracle": oracle_policy(model, setting),
        "dqn": dqn_policy(model, setting, agent),
    }


class Checked:
    """Makes a policy of a `choose(key, episodes)`, and refuses any portfolio that breaks a rule.

    `choose` gets only the real episodes of a block, and none of those that pad it.
    """

    def __init__(self, name: str, choose: Choose, model: Model, seed: int, cycles: int = 1) -> None:
        self.name = name
        self.choose = choose
        self.model = model
        self.cycles = cycles
        self.key = stream_key(seed, _USERS_STREAM)
        self.first_episode = 0  # the number of the current block's first episode

    def _error(self, episode: int, cause: str) -> InputError:
        number = self.first_episode + episode
        return InputError(f"policy {quoted(self.name)}, episode {number}: {cause}.")

    def _as_roadmaps(self, returned: Any, shape: tuple[int, ...]) -> np.ndarray:
        """Return what `choose` returned as booleans [N, cycles, M], if it has the right form."""
        try:
            array = np.asarray(returned)
        except (TypeError, ValueError):
            kind = type(returned).__name__
            raise self._error(0, f"it gave a {kind}, and not one array of bool {shape}") from None
        if array.shape != shape or array.dtype.kind not in "biuf":
            raise self._error(0, f"it gave {array.dtype} {array.shape}, and not bool {shape}")
        if len(not_binary := np.argwhere((array != 0) & (array != 1))):
            raise self._error(not_binary[0, 0], "each entry must be 0 or 1")
        return array.reshape(len(array), self.cycles, -1).astype(bool)

    def _check_rules(self, roadmaps: np.ndarray, episodes: Episode) -> None:
        """Refuse roadmaps [N, cycles, M] that undo work, overspend or buy what is no work item."""
        if len(undone := np.argwhere(roadmaps[:, :-1] & ~roadmaps[:, 1:])):
            raise self._error(undone[0, 0], "a later cycle lacks earlier work")

        selectable = np.asarray(self.model.world.selectable)
        costs = np.asarray(costs_of(self.model.world, episodes)) * selectable
        spent = (roadmaps * costs[:, None]).sum(axis=2)  # [N, cycles]
        money = np.asarray(episodes.budget)[:, None] * np.arange(1, self.cycles + 1)
        if len(overspent := np.argwhere(spent > money)):
            episode, cycle = overspent[0]
            amount, budget = spent[episode, cycle] / UNITS, money[episode, cycle] / UNITS
            when = f" by the end of cycle {cycle + 1}" if self.cycles > 1 else ""
            raise self._error(episode, f"it spends {amount:g} of a budget of {budget:g}{when}")

        barred = (roadmaps & ~selectable).any(axis=1)  # [N, M]
        if barred.any():
            episode = np.argwhere(barred)[0, 0]
            names = np.array(self.model.mitigations)[barred[episode]]
            raise self._error(episode, f"it buys {listed(names)}, which is no work item")

    def __call__(self, block: Block) -> jax.Array:
        episodes = jax.tree.map(
            lambda array: jnp.asarray(array[: block.size]), devices.to_host(block.episodes)
        )
        count, width = episodes.maturity.shape
        shape = (count, width) if self.cycles == 1 else (count, self.cycles, width)
        returned = self.choose(jax.random.fold_in(self.key, self.first_episode), episodes)
        roadmaps = self._as_roadmaps(returned, shape)
        self._check_rules(roadmaps, episodes)
        self.first_episode += block.size
        padded = np.zeros((len(block.keys), *shape[1:]), bool)
        padded[:count] = roadmaps.reshape(shape)
        return devices.place(padded, devices.mesh_of(), devices.SPLIT)  # type: ignore[return-value]
