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
from jaxsim.sim.threefry import written_out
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
    slots: int  # for adversaries in an episode
    campaigns: int  # played for each episode's return; 0 is one for each adversary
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
    batch_size: jax.Array  # at most `Shape.batch_size`; the samples beyond it are left out

    def epsilon(self, iteration: jax.Array) -> jax.Array:
        """Return the chance of an exploring pick, which falls linearly after the warm-up."""
        progress = jnp.clip((iteration - self.warmup) / self.epsilon_steps, 0, 1)
        return self.epsilon_start + progress * (self.epsilon_end - self.epsilon_start)

    def rate(self, iteration: jax.Array) -> jax.Array:
        """Return the learning rate, which decays along a cosine."""
        cosine = (1 + jnp.cos(jnp.pi * iteration / self.iterations)) / 2
        return self.learning_rate * (self.final_rate + (1 - self.final_rate) * cosine)


class Learner(NamedTuple):
    """The state of one agent's training."""

    key: jax.Array  # raw key data; all randomness derives from it and the iteration
    weights: Any
    optimiser: Any
    buffer: Experience


class Metrics(NamedTuple):
    mean_return: jax.Array  # of the new episodes
    replay_return: jax.Array  # the mean over the buffer
    loss: jax.Array  # the mean squared error of the Q-values
    epsilon: jax.Array


class _Game(NamedTuple):
    """What all episodes of a batch share."""

    world: World
    reward: Reward


def root_key(seed: jax.Array) -> jax.Array:
    return jax.random.key_data(stream_key(seed, TRAINING))


@folding_vmap
def _play(game: _Game, episodes: Episode, portfolios: jax.Array, keys: jax.Array) -> jax.Array:
    returns, _ = episode_returns(game.world, episodes, portfolios, keys, game.reward)
    return returns


def _returns(
    shape: Shape, game: _Game, episodes: Episode, portfolios: jax.Array, keys: jax.Array
) -> jax.Array:
    """Estimate each episode's return [N].

    Simulation is far cheaper than the network, so the estimate averages many campaigns, which the
    episode's adversaries play in turn.
    """
    if game.reward.kind not in PLAYED_OUT or not shape.campaigns:
        return _play(game, episodes, portfolios, keys)
    adversary_count = episodes.present.sum(axis=1, keepdims=True)
    slot = jnp.arange(shape.campaigns) % adversary_count  # [N, campaigns]
    repeated = episodes._replace(
        adversaries=jnp.take_along_axis(episodes.adversaries, slot, axis=1),
        present=jnp.take_along_axis(episodes.present, slot, axis=1),
        adversary_budget=jnp.take_along_axis(episodes.adversary_budget, slot, axis=1),
    )
    weight = adversary_count[:, 0] / shape.campaigns
    return weight * _play(game, repeated, portfolios, keys)


def _loss(
    shape: Shape, tuning: Tuning, world: World, batch: Experience, key: jax.Array, weights: Any
) -> jax.Array:
    """Return the mean squared error between the Q-values of picks and their episodes' returns."""
    episodes, selection = batch.episode, batch.selection
    scale: jax.Array | float = PAPER_SCALE
    if tuning.reward.kind in PLAYED_OUT:
        scale = BREACH_SCALE / episodes.present.sum(axis=1)
    costs = costs_in(world, episodes)
    if shape.architecture.kind == "paper":  # it scores all picks at once, with nothing bought
        bought, judged = jnp.zeros_like(selection.portfolio), selection.portfolio
    else:
        # One pick of each episode, from the last exploring one on: what followed it was greedy,
        # so the return is an unbiased target for its Q-value.
        pick_count = jnp.sum(selection.turn != NOT_PICKED, axis=1)
        luck = jax.random.uniform(key, pick_count.shape)
        offset = (luck * (pick_count - selection.last_explored)).astype(jnp.int32)
        turn = (selection.last_explored + offset)[:, None]
        bought, judged = selection.turn < turn, selection.turn == turn
    in_batch = jnp.arange(len(judged))[:, None] * jax.lax.axis_size(AXIS) < tuning.batch_size
    judged &= in_batch
    score = Agent(shape.architecture, weights).scorer(world, episodes, costs)
    q_values = score(bought, episodes.budget - jnp.sum(costs * bought, axis=1))
    error = jnp.where(judged, q_values - (batch.episode_return * scale)[:, None], 0)
    return jnp.square(error).sum() / jnp.maximum(judged.sum(), 1)


def iterate(
    shape: Shape, world: World, tuning: Tuning, learner: Learner, iteration: jax.Array
) -> tuple[Learner, Metrics]:
    """Play a batch of episodes, store it, and learn from the buffer."""
    device_count, device = jax.lax.axis_size(AXIS), jax.lax.axis_index(AXIS)
    root = written_out(learner.key)
    episode_key, agent_key = jax.random.split(jax.random.fold_in(root, iteration))
    explore_key, learn_key = jax.random.split(jax.random.fold_in(agent_key, device))
    envs_per_device = shape.num_envs // device_count
    episode_numbers = device * envs_per_device + jnp.arange(envs_per_device)
    keys = jax.vmap(lambda number: jax.random.fold_in(episode_key, number))(episode_numbers)

    episodes = sample_episodes(world, tuning.scenario, keys, shape.slots)
    observations = folding_vmap(functools.partial(observe, shape.architecture))(world, episodes)
    exploration = Exploration(
        key=keys if shape.architecture.sighted else explore_key,
        epsilon=tuning.epsilon(iteration),
        temperature=tuning.temperature,
    )
    selection = choose(Agent(shape.architecture, learner.weights), world, observations, exploration)
    game = _Game(world=world, reward=tuning.reward)
    returns = _returns(shape, game, episodes, selection.portfolio, keys)
    experience = Experience(episode=observations, selection=selection, episode_return=returns)
    buffer = replay.add(learner.buffer, experience, iteration)

    def update(carry: tuple[Any, Any], key: jax.Array) -> tuple[tuple[Any, Any], jax.Array]:
        weights, optimiser = carry
        sample_key, turn_key = jax.random.split(key)
        batch = replay.sample(buffer, iteration + 1, sample_key, shape.batch_size // device_count)
        batch_loss = functools.partial(_loss, shape, tuning, world, batch, turn_key)
        loss, gradient = jax.value_and_grad(batch_loss)(weights)
        if device_count > 1:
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
    metrics = Metrics(
        mean_return=returns.mean(),
        replay_return=buffer.episode_return.sum() / replay.filled(buffer, iteration + 1),
        loss=losses.mean(),
        epsilon=exploration.epsilon,
    )
    return learner._replace(weights=weights, optimiser=optimiser, buffer=buffer), metrics
