"""The Q-networks. Each turns a batch of episodes into a scorer for `select`.

Shapes count N episodes, A adversaries in each, T techniques and M mitigations.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from flax import nnx

from jaxsim.agent.architecture import Architecture
from jaxsim.agent.layered import BUDGET_SCALE, COST_CAP, KNOTS, LayeredNetwork, leftover_value
from jaxsim.model.alias import take
from jaxsim.model.world import World
from jaxsim.schedule import in_separate_kernel, transposed
from jaxsim.search.picking import Scorer
from jaxsim.sim.defence import strength_of
from jaxsim.sim.types import Episode

_EMBEDDING = 32
_TRAITS = 4  # sophistication, one-hot, and resources
_EXPOSURE_FLOOR = 0.05  # lets a mitigation earn a value where no observed technique shows one


class PaperNetwork(nnx.Module):
    """The paper's MLP, whose Q-values do not change with the picks.

    It reads the maturities, and each adversary's row of Z, which marks its observed techniques.
    """

    def __init__(self, shape: Architecture, rngs: nnx.Rngs) -> None:
        self.slots = shape.slots
        inputs = shape.mitigations + shape.slots * shape.techniques
        self.first = nnx.Linear(inputs, shape.hidden, rngs=rngs)
        self.second = nnx.Linear(shape.hidden, shape.hidden, rngs=rngs)
        self.out = nnx.Linear(shape.hidden, shape.mitigations, rngs=rngs)

    def scorer(self, world: World, episodes: Episode, costs: jax.Array) -> Scorer:
        more_episodes_than_groups = len(episodes.maturity) > len(world.observed)
        first_layer = self._first_by_group if more_episodes_than_groups else self._first_stacked
        hidden = first_layer(world.observed > 0, episodes)
        q_values = self.out(nnx.relu(self.second(nnx.relu(hidden))))
        return lambda portfolio, left: q_values

    def _first_stacked(self, observed: jax.Array, episodes: Episode) -> jax.Array:
        """Apply the first layer to each episode's maturities and stacked rows of Z."""
        # An empty slot reads an added row of zeros, so that building Z only copies whole rows.
        rows = jnp.pad(observed, ((0, 1), (0, 0))).astype(episodes.maturity.dtype)
        groups = jnp.where(episodes.present, episodes.adversaries, len(observed))
        padding = ((0, 0), (0, self.slots - groups.shape[1]))
        groups = jnp.pad(groups, padding, constant_values=len(observed))
        z = in_separate_kernel(take, rows, groups.ravel()).reshape(len(groups), -1)
        return self.first(jnp.concatenate([episodes.maturity, z], axis=1))

    def _first_by_group(self, observed: jax.Array, episodes: Episode) -> jax.Array:
        """Apply the first layer, with each group's part computed only once for each slot."""
        maturity_kernel, z_kernel = jnp.split(self.first.kernel[...], [episodes.maturity.shape[1]])
        total = episodes.maturity @ maturity_kernel + self.first.bias[...]  # type: ignore[index]
        slot_kernels = jnp.split(z_kernel, self.slots)
        for kernel, group, present in zip(
            slot_kernels, episodes.adversaries.T, episodes.present.T, strict=False
        ):
            total += (observed.astype(kernel.dtype) @ kernel)[group] * present[:, None]
        return total


class SequentialNetwork(nnx.Module):
    """The network of the default rules, version 1, which does not see what is deployed.

    Each adversary is encoded from its techniques alone and the codes are averaged, so their
    order and number do not matter. A Q-value is the state's value, plus the mitigation's own
    learned gain, plus what the budget that it leaves is worth.
    """

    def __init__(self, shape: Architecture, rngs: nnx.Rngs) -> None:
        mitigations, hidden = shape.mitigations, shape.hidden
        zeros = nnx.initializers.zeros
        self.encode = nnx.Linear(
            shape.techniques + mitigations + _TRAITS, 2 * _EMBEDDING, rngs=rngs
        )
        self.describe = nnx.Linear(2 * _EMBEDDING, _EMBEDDING, rngs=rngs)
        self.weigh = nnx.Linear(2 * _EMBEDDING, mitigations + 2, kernel_init=zeros, rngs=rngs)
        self.first = nnx.Linear(_EMBEDDING + 3 * mitigations + 3, hidden, rngs=rngs)
        self.second = nnx.Linear(hidden, hidden, rngs=rngs)
        self.overlap = nnx.Linear(hidden, mitigations, kernel_init=zeros, rngs=rngs)
        self.outlook = nnx.Linear(hidden, 3 + len(KNOTS), kernel_init=zeros, rngs=rngs)

    def _adversaries(self, world: World) -> jax.Array:
        """Return each adversary's code, unopposed value and gain from each mitigation, in a row."""
        z = world.observed / jnp.sqrt(1 + jnp.square(world.observed).sum(axis=1, keepdims=True))
        traits = [jax.nn.one_hot(world.sophistication, 3), world.spread_budget[:, None] / 100]
        code = nnx.relu(self.encode(jnp.concatenate([4 * z, world.exposure, *traits], axis=1)))
        weight = self.weigh(code)
        gain = nnx.softplus(weight[:, 1:2] + weight[:, 2:]) * (world.exposure + _EXPOSURE_FLOOR)
        return jnp.concatenate([self.describe(code), 4 * weight[:, :1], gain], axis=1)

    def scorer(self, world: World, episodes: Episode, costs: jax.Array) -> Scorer:
        groups = jnp.arange(len(world.observed))
        slots = jnp.where(episodes.present, episodes.adversaries, -1)
        faced = jnp.asarray(sum(slot[:, None] == groups for slot in slots.T), jnp.float32)
        pooled = faced @ self._adversaries(world) / episodes.present.sum(axis=1, keepdims=True)
        threat, unopposed, mature_gain = jnp.split(pooled, [_EMBEDDING, _EMBEDDING + 1], axis=1)
        strength = strength_of(episodes.maturity)
        gain = mature_gain * strength
        scaled_cost = jnp.minimum(costs / BUDGET_SCALE, COST_CAP)

        def q_values(portfolio: jax.Array, left: jax.Array) -> jax.Array:
            available = ~portfolio & (costs <= left[:, None])
            scaled_left = jnp.minimum(left[:, None] / BUDGET_SCALE, COST_CAP)
            picked_gain, scaled_strength = gain * portfolio, strength / 32
            gain_so_far = jnp.sum(picked_gain, axis=1, keepdims=True)
            total_strength = jnp.sum(scaled_strength, axis=1, keepdims=True)
            inputs = [
                threat,
                gain * available,
                scaled_cost * available,
                strength * portfolio,
                scaled_left,
                gain_so_far,
                total_strength,
            ]
            state = nnx.relu(self.second(nnx.relu(self.first(jnp.concatenate(inputs, axis=1)))))
            value, scale, reach, *slopes = jnp.split(self.outlook(state), 3 + len(KNOTS), axis=1)
            pick_gain = gain * (1 + scale + self.overlap(state))
            leftover = leftover_value(slopes, scaled_left, scaled_cost)
            follow_up = (1 + reach) * _best_next_gain(pick_gain, costs, available, left)
            return unopposed + gain_so_far + value + pick_gain + leftover + follow_up

        return q_values


def _best_next_gain(
    gain: jax.Array, costs: jax.Array, available: jax.Array, left: jax.Array
) -> jax.Array:
    """Return, for each pick [N, M], the best gain among the others that are affordable after it."""
    available_gain = transposed(jax.lax.stop_gradient(jnp.where(available, gain, 0)))  # [M, N]
    cost = transposed(costs)
    left_after_pick = left - cost
    pick = jnp.arange(len(cost))[:, None]
    best = jnp.zeros_like(available_gain)
    for other in range(len(cost)):
        can_follow = (cost[other] <= left_after_pick) & (pick != other)
        best = jnp.maximum(best, jnp.where(can_follow, available_gain[other], 0))
    return transposed(best)


Network = LayeredNetwork | PaperNetwork | SequentialNetwork


def make_network(shape: Architecture, key: jax.Array) -> Network:
    if shape.sighted:
        return LayeredNetwork(shape.kind, shape.mitigations, shape.hidden, nnx.Rngs(key))
    network_class = PaperNetwork if shape.kind == "paper" else SequentialNetwork
    return network_class(shape, nnx.Rngs(key))


@functools.cache
def blueprint(shape: Architecture) -> tuple[nnx.GraphDef[Network], Any]:
    """Return the network's structure, and the shapes of its weights."""
    return nnx.split(nnx.eval_shape(lambda: make_network(shape, jax.random.key(0))))


def initial_weights(shape: Architecture, key: jax.Array) -> Any:
    return nnx.state(make_network(shape, key))


def network_with(shape: Architecture, weights: Any) -> Network:
    structure, _ = blueprint(shape)
    return nnx.merge(structure, weights)
