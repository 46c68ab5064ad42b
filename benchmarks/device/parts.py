"""The kernels that are checked and timed. Each gives every episode a result of its own."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim import search, sim
from jaxsim.env import make
from jaxsim.model.build import Model
from jaxsim.sim.exact import win_and_loss
from jaxsim.sim.threefry import written_out

DISTINCT = 4096  # episodes that are sampled; more are these again with other luck
STEPS = 4  # that each environment takes in one call
BOUGHT = 0.05  # the chance that a portfolio holds any one item


class Batch(NamedTuple):
    """The inputs of every part, with one row for each episode."""

    episodes: sim.Episode
    portfolios: Any
    keys: Any  # raw


class Part(NamedTuple):
    function: Callable[[Any, Batch], Any]  # takes `shared` and a batch
    shared: Any  # the tables that all episodes read
    unit: str
    units_per_episode: int = 1


class Inputs:
    """Batches on the host, so that every device gets the same ones. A smaller starts a larger."""

    def __init__(self, model: Model) -> None:
        keys = sim.episode_keys(0, jnp.arange(DISTINCT))
        self.episodes = jax.device_get(
            sim.sample_episodes(model.world, sim.Scenario.of(model), keys)
        )
        self.portfolios = np.random.default_rng(0).random(self.episodes.maturity.shape) < BOUGHT

    def batch(self, count: int) -> Batch:
        episodes, portfolios = jax.tree.map(
            lambda x: np.resize(x, (count, *x.shape[1:])), (self.episodes, self.portfolios)
        )
        keys = np.random.default_rng(1).integers(2**32, size=(count, 2), dtype=np.uint32)
        return Batch(episodes=episodes, portfolios=portfolios, keys=keys)


def _rollout(world: Any, batch: Batch) -> Any:
    return sim.rollout(world, batch.episodes, batch.portfolios, batch.keys)


def _exact_risk(chains: Any, batch: Batch) -> Any:
    return win_and_loss(chains, batch.episodes, batch.portfolios)


def _knapsack(capacity: int, world: Any, batch: Batch) -> Any:
    episodes = batch.episodes
    costs = sim.costs_of(world, episodes)
    return search.knapsack(episodes.maturity, costs, episodes.budget, capacity=capacity)


def _beam_search(model: Model, shared: None, batch: Batch) -> Any:
    """Return the score of the best path of each episode's first adversary."""
    by_slot = ("adversaries", "present", "adversary_budget")
    episodes = batch.episodes._replace(**{f: getattr(batch.episodes, f)[:, :1] for f in by_slot})
    return search.beam_search(model, episodes, batch.portfolios).score[:, 0, 0]


def _steps(env: Any, shared: None, batch: Batch) -> Any:
    """Return the rewards of random allowed actions, and the last observations."""

    def advance(carry: Any, key: jax.Array) -> Any:
        observation, state = carry
        action_key, step_key = jax.random.split(key)
        allowed = observation["action_mask"]
        action = jnp.argmax(allowed + jax.random.uniform(action_key, allowed.shape))
        observation, state, reward, *_ = env.step(step_key, state, action)
        return (observation, state), reward

    def play(key: jax.Array) -> Any:
        keys = jax.random.split(key, 1 + STEPS)
        (observation, _), rewards = jax.lax.scan(advance, env.reset(keys[0]), keys[1:])
        return rewards, observation

    return jax.vmap(play)(written_out(batch.keys))


def parts_of(model: Model, inputs: Inputs) -> dict[str, Part]:
    capacity = int(inputs.episodes.budget.max())
    parts = {
        "rollout": Part(_rollout, model.world, "episodes"),
        "exact risk": Part(_exact_risk, sim.chains_of(model), "episodes"),
        "knapsack": Part(functools.partial(_knapsack, capacity), model.world, "problems"),
        "beam search": Part(functools.partial(_beam_search, model), None, "adversaries"),
    }
    for name in ("Mitigation-v2", "Attacker-v0"):
        env, _ = make(name, model=model)
        parts[name] = Part(functools.partial(_steps, env), None, "steps", STEPS)
    return parts
