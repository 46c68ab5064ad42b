"""The defenders that are compared. Each maps a block of episodes to portfolios."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim import devices
from jaxsim.agent.architecture import Architecture
from jaxsim.agent.policy import Agent, act
from jaxsim.devices import on_devices
from jaxsim.errors import InputError, listed, quoted
from jaxsim.evaluation.blocks import Block, Setting, sampled_blocks
from jaxsim.evaluation.exact import PART, in_parts
from jaxsim.model.build import Model
from jaxsim.model.chains import chains_of
from jaxsim.model.costs import UNITS, budget_units
from jaxsim.model.world import World
from jaxsim.search.knapsack import Capacity, capacity_for
from jaxsim.search.oracle import Exposure, exposure_of, oracle
from jaxsim.search.picking import in_order, random_portfolios
from jaxsim.sim import Episode, costs_of
from jaxsim.sim.episodes import TRAINING, stream_key
from jaxsim.sim.exact import win_and_loss

_RANDOM_POLICY_STREAM = 2  # 0 and 1 sample the episode
_USERS_STREAM = 3  # beside those of evaluation, training and validation
_RANKED_ON = 64  # episodes

Policy = Callable[[Block], jax.Array]  # to portfolios [N, M]
Choose = Callable[[jax.Array, Episode], Any]  # the public form: (key, episodes) to portfolios


def _nothing(world: World, episodes: Episode, keys: jax.Array) -> jax.Array:
    return jnp.zeros(episodes.maturity.shape, bool)


def _random(world: World, episodes: Episode, keys: jax.Array) -> jax.Array:
    own = jax.vmap(lambda key: jax.random.fold_in(key, _RANDOM_POLICY_STREAM))(keys)
    return random_portfolios(own, costs_of(world, episodes), episodes.budget)


def _oracle(
    world: World, exposure: Exposure, capacity: Capacity, episodes: Episode, keys: jax.Array
) -> jax.Array:
    return oracle(world, exposure, episodes, int(capacity))


def _dqn(world: World, agent: Agent, episodes: Episode, keys: jax.Array) -> jax.Array:
    return act(agent, world, episodes)


def _policy(function: Callable[..., jax.Array], *shared: Any) -> Policy:
    mesh = devices.mesh_of()
    choose, placed = on_devices(function, len(shared), 2, mesh), devices.place(shared, mesh)
    return lambda block: choose(*placed, block.episodes, block.keys)


def oracle_policy(model: Model, setting: Setting, room: float = 0) -> Policy:
    """Those with `room` for the same largest budget share one program."""
    exposure = exposure_of(model, setting.adversary_budget)
    capacity = Capacity(capacity_for(budget_units(max(setting.budget, room))))
    return _policy(_oracle, model.world, exposure, capacity)


def _check_room(architecture: Architecture, setting: Setting) -> None:
    if architecture.kind == "paper" and setting.adversaries > architecture.slots:
        raise InputError(
            f"this agent stacks {architecture.slots} adversaries, so it cannot face "
            f"{setting.adversaries}. Lower --adversaries, or train one with more."
        )


def dqn_policy(model: Model, setting: Setting, agent: Agent) -> Policy:
    _check_room(agent.architecture, setting)
    return _policy(_dqn, model.world, agent)


def fixed_ranking(model: Model, adversary_budget: int | str = 100) -> np.ndarray:
    """[M] each work item's mean gain for its cost, alone, on episodes that are never evaluated."""
    own = Setting.near(model, resources=adversary_budget)
    block = next(sampled_blocks(model, own, _RANKED_ON, 0, stream=TRAINING))
    width, chains = len(model.mitigations), chains_of(model, adversary_budget)
    episodes = jax.tree.map(
        lambda x: np.repeat(x[:_RANKED_ON], width + 1, axis=0), devices.to_host(block.episodes)
    )
    alone = np.tile(np.eye(width + 1, width, dtype=bool), (_RANKED_ON, 1))[:, None]
    shared = (devices.place(chains, devices.mesh_of()),)
    loss = in_parts(win_and_loss, PART, shared, episodes, alone)[1].reshape(-1, width + 1)
    costs = np.asarray(jax.jit(costs_of)(model.world, episodes), float)
    return (loss[:, -1:] - loss[:, :-1]).mean(axis=0) / costs.mean(axis=0)


def ranked(world: World, ranking: Any, episodes: Episode, keys: Any = None) -> jax.Array:
    scores = jnp.broadcast_to(ranking, episodes.maturity.shape)
    return in_order(scores, costs_of(world, episodes), episodes.budget)


def fixed_policy(model: Model, setting: Setting) -> Policy:
    return _policy(ranked, model.world, fixed_ranking(model, setting.adversary_budget))


def standard_policies(model: Model, setting: Setting, agent: Agent) -> dict[str, Policy]:
    return {
        "none": _policy(_nothing, model.world),
        "random": _policy(_random, model.world),
        "oracle": oracle_policy(model, setting),
        "dqn": dqn_policy(model, setting, agent),
    }


class Checked:
    """A `Choose` as a policy. It sees no padding, and what it gives must be a sound portfolio."""

    def __init__(self, name: str, choose: Choose, model: Model, seed: int, cycles: int = 1) -> None:
        self.name, self.choose, self.model, self.cycles = name, choose, model, cycles
        self.key, self.first = stream_key(seed, _USERS_STREAM), 0

    def _refuse(self, wrong: np.ndarray, cause: Callable[[int], str]) -> None:
        if len(found := np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=1))):
            place = f"policy {quoted(self.name)}, episode {self.first + found[0]}"
            raise InputError(f"{place}: {cause(found[0])}.")

    def _checked(self, given: np.ndarray, episodes: Episode) -> np.ndarray:
        count, width = episodes.maturity.shape
        shape = (count, width) if self.cycles == 1 else (count, self.cycles, width)
        wrong = np.array([given.shape != shape or given.dtype.kind not in "biuf"])
        self._refuse(wrong, lambda _: f"it gave {given.dtype} {given.shape}, and not bool {shape}")
        self._refuse((given != 0) & (given != 1), lambda _: "each entry must be 0 or 1")
        chain = given.reshape(count, self.cycles, width).astype(bool)
        items, names = np.asarray(self.model.world.selectable), np.array(self.model.mitigations)
        self._refuse(chain[:, :-1] & ~chain[:, 1:], lambda _: "a later cycle lacks earlier work")
        costs = np.asarray(costs_of(self.model.world, episodes)) * items
        spent = (chain * costs[:, None]).sum(axis=2)
        money = np.asarray(episodes.budget)[:, None] * np.arange(1, self.cycles + 1)
        over = spent > money

        def overspent(n: int) -> str:
            t = over[n].argmax()
            by = f" by the end of cycle {t + 1}" * (self.cycles > 1)
            return f"it spends {spent[n, t] / UNITS:g} of a budget of {money[n, t] / UNITS:g}{by}"

        self._refuse(over, overspent)
        barred = (chain & ~items).any(axis=1)
        self._refuse(barred, lambda n: f"it buys {listed(names[barred[n]])}, which is no work item")
        return chain.reshape(shape)

    def __call__(self, block: Block) -> jax.Array:
        episodes = jax.tree.map(
            lambda x: jnp.asarray(x[: block.size]), devices.to_host(block.episodes)
        )
        given = self.choose(jax.random.fold_in(self.key, self.first), episodes)
        chosen = self._checked(np.asarray(given), episodes)
        self.first += block.size
        padding = [(0, len(block.keys) - block.size)] + [(0, 0)] * (chosen.ndim - 1)
        return devices.place(np.pad(chosen, padding), devices.mesh_of(), devices.SPLIT)  # type: ignore[return-value]
