"""Acting, simulation and learning, as pure functions of one device's share of one seed."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax

from jaxsim.agent.architecture import Architecture
from jaxsim.agent.policy import Agent, choose, costs_in, observe
from jaxsim.devices import AXIS, mean_over_devices
from jaxsim.model.world import World
from jaxsim.schedule import folding_vmap
from jaxsim.search.picking import NOT_PICKED, Exploration
from jaxsim.sim import Episode, Reward, Scenario, episode_returns, sample_episodes
from jaxsim.sim.episodes import TRAINING, stream_key
from jaxsim.sim.reward import PLAYED_OUT
from train import replay
from train.replay import Experience

OPTIMISER = optax.scale_by_adam()
# Returns are rescaled so that Q-values are of order 1.
BREACH_SCALE = 20.0  # per adversary
PAPER_SCALE = 1e-3


class Shape(NamedTuple):
    """What compilation depends on."""

    architecture: Architecture
    num_envs: int
    slots: int
    campaigns: int
    batch_size: int
    updates: int
    replay_slots: int


class Tuning(NamedTuple):
    """What may change without compiling again."""

    scenario: Scenario
    reward: Reward
    iterations: jax.Array
    learning_rate: jax.Array
    final_rate: jax.Array
    warmup: jax.Array
    epsilon_start: jax.Array
    epsilon_end: jax.Array
    epsilon_steps: jax.Array
    temperature: jax.Array
    batch_size: jax.Array  # at most the shape's, whose other samples are left out

    def epsilon(self, iteration: jax.Array) -> jax.Array:
        done = jnp.clip((iteration - self.warmup) / self.epsilon_steps, 0, 1)
        return self.epsilon_start + done * (self.epsilon_end - self.epsilon_start)

    def rate(self, iteration: jax.Array) -> jax.Array:
        cosine = (1 + jnp.cos(jnp.pi * iteration / self.iterations)) / 2
        return self.learning_rate * (self.final_rate + (1 - self.final_rate) * cosine)


class Learner(NamedTuple):
    key: jax.Array  # raw key data; all randomness derives from it and the iteration
    weights: Any
    optimiser: Any
    buffer: Experience


class Metrics(NamedTuple):
    mean_return: jax.Array
    replay_return: jax.Array
    loss: jax.Array
    epsilon: jax.Array


def root_key(seed: jax.Array) -> jax.Array:
    return jax.random.key_data(stream_key(seed, TRAINING))


@folding_vmap
def _played(fixed: tuple[World, Reward], *played: Any) -> jax.Array:
    return episode_returns(fixed[0], *played, fixed[1])[0]


def _returns(
    shape: Shape,
    world: World,
    reward: Reward,
    episodes: Episode,
    portfolios: jax.Array,
    keys: jax.Array,
) -> jax.Array:
    """Simulation is far cheaper than the network, so a return averages many campaigns."""
    weight: jax.Array | float = 1.0
    if reward.kind in PLAYED_OUT and shape.campaigns:
        count = episodes.present.sum(axis=1, keepdims=True)
        turn = jnp.arange(shape.campaigns) % count
        cast = jax.tree.map(lambda x: jnp.take_along_axis(x, turn, axis=1), episodes[:3])
        episodes = Episode._make((*cast, *episodes[3:]))
        weight = count[:, 0] / shape.campaigns

    return weight * _played((world, reward), episodes, portfolios, keys)


def _loss(
    shape: Shape, tuning: Tuning, world: World, batch: Experience, key: jax.Array, weights: Any
) -> jax.Array:
    episodes, chosen, kind = batch.episode, batch.selection, tuning.reward.kind
    scale = BREACH_SCALE / episodes.present.sum(axis=1) if kind in PLAYED_OUT else PAPER_SCALE
    costs = costs_in(world, episodes)
    before, judged = jnp.zeros_like(chosen.portfolio), chosen.portfolio
    if shape.architecture.kind != "paper":
        # One pick of each episode, from the last exploring one on: what followed it was greedy,
        # so the return is an unbiased target for its Q-value.
        first, picks = chosen.last_explored, jnp.sum(chosen.turn != NOT_PICKED, axis=1)
        turn = first + (jax.random.uniform(key, picks.shape) * (picks - first)).astype(jnp.int32)
        before, judged = chosen.turn < turn[:, None], chosen.turn == turn[:, None]
    judged &= jnp.arange(len(judged))[:, None] * jax.lax.axis_size(AXIS) < tuning.batch_size
    score = Agent(shape.architecture, weights).scorer(world, episodes, costs)
    q = score(before, episodes.budget - jnp.sum(costs * before, axis=1))
    error = jnp.where(judged, q - (batch.episode_return * scale)[:, None], 0)
    return jnp.square(error).sum() / jnp.maximum(judged.sum(), 1)


def iterate(
    shape: Shape, world: World, tuning: Tuning, learner: Learner, iteration: jax.Array
) -> tuple[Learner, Metrics]:
    """Play a batch of episodes, store it, and learn from the buffer."""
    devices, device = jax.lax.axis_size(AXIS), jax.lax.axis_index(AXIS)
    root = jax.random.wrap_key_data(learner.key, impl="threefry2x32")
    episode_key, own_key = jax.random.split(jax.random.fold_in(root, iteration))
    explore_key, learn_key = jax.random.split(jax.random.fold_in(own_key, device))
    width = shape.num_envs // devices
    keys = jax.vmap(lambda n: jax.random.fold_in(episode_key, n))(
        device * width + jnp.arange(width)
    )

    episodes = sample_episodes(world, tuning.scenario, keys, shape.slots)
    seen = folding_vmap(functools.partial(observe, shape.architecture))(world, episodes)
    luck, epsilon = keys if shape.architecture.sighted else explore_key, tuning.epsilon(iteration)
    exploration = Exploration(luck, epsilon, tuning.temperature)
    chosen = choose(Agent(shape.architecture, learner.weights), world, seen, exploration)
    returns = _returns(shape, world, tuning.reward, episodes, chosen.portfolio, keys)
    buffer = replay.add(learner.buffer, Experience(seen, chosen, returns), iteration)

    def update(carry: tuple[Any, Any], key: jax.Array) -> tuple[tuple[Any, Any], jax.Array]:
        weights, optimiser = carry
        sample_key, turn_key = jax.random.split(key)
        batch = replay.sample(buffer, iteration + 1, sample_key, shape.batch_size // devices)
        loss, gradient = jax.value_and_grad(_loss, argnums=5)(
            shape, tuning, world, batch, turn_key, weights
        )
        if devices > 1:
            gradient = mean_over_devices(gradient)
        direction, optimiser = OPTIMISER.update(gradient, optimiser)
        step = optax.tree.scale(-tuning.rate(iteration), direction)
        return (optax.apply_updates(weights, step), optimiser), loss

    (weights, optimiser), losses = jax.lax.cond(
        iteration >= tuning.warmup,
        lambda carry: jax.lax.scan(update, carry, jax.random.split(learn_key, shape.updates)),
        lambda carry: (carry, jnp.zeros(shape.updates)),
        (learner.weights, learner.optimiser),
    )
    stored = buffer.episode_return.sum() / replay.filled(buffer, iteration + 1)
    metrics = Metrics(returns.mean(), stored, losses.mean(), epsilon)
    return Learner(learner.key, weights, optimiser, buffer), metrics
