"""The Q-networks. Each turns a batch of episodes into a scorer for `select`."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from flax import nnx

from jaxsim.agent.architecture import Architecture
from jaxsim.agent.layered import BUDGET_SCALE, COST_CAP, KNOTS, LayeredNetwork
from jaxsim.model.world import World
from jaxsim.schedule import transposed
from jaxsim.search.picking import Scorer
from jaxsim.sim.defence import strength_of
from jaxsim.sim.types import Episode

_EMBEDDING = 32
_TRAITS = 4  # sophistication, one-hot, and resources
_EXPOSURE_FLOOR = 0.05  # lets a mitigation earn a value where no observed technique shows one


class PaperNetwork(nnx.Module):
    """Maturity and the stacked rows of Z through an MLP. Picks do not change its Q-values."""

    def __init__(self, shape: Architecture, rngs: nnx.Rngs) -> None:
        self.slots = shape.slots
        inputs = shape.mitigations + shape.slots * shape.techniques
        self.first = nnx.Linear(inputs, shape.hidden, rngs=rngs)
        self.second = nnx.Linear(shape.hidden, shape.hidden, rngs=rngs)
        self.out = nnx.Linear(shape.hidden, shape.mitigations, rngs=rngs)

    def scorer(self, world: World, episodes: Episode, costs: jax.Array) -> Scorer:
        many = len(episodes.maturity) > len(world.observed)
        first = (self._by_group if many else self._stacked)(world.observed > 0, episodes)
        q = self.out(nnx.relu(self.second(nnx.relu(first))))
        return lambda portfolio, left: q

    def _stacked(self, observed: jax.Array, episodes: Episode) -> jax.Array:
        z = observed[episodes.adversaries] & episodes.present[..., None]  # [N, A, T]
        z = jnp.pad(z, ((0, 0), (0, self.slots - z.shape[1]), (0, 0))).reshape(len(z), -1)
        return self.first(jnp.concatenate([episodes.maturity, z], axis=1))

    def _by_group(self, observed: jax.Array, episodes: Episode) -> jax.Array:
        """The same layer, with each group's part computed once for each slot."""
        own, stacked = jnp.split(self.first.kernel[...], [episodes.maturity.shape[1]])
        total = episodes.maturity @ own + self.first.bias[...]  # type: ignore[index]
        for kernel, group, here in zip(
            jnp.split(stacked, self.slots), episodes.adversaries.T, episodes.present.T, strict=False
        ):
            total += (observed.astype(kernel.dtype) @ kernel)[group] * here[:, None]
        return total


class SequentialNetwork(nnx.Module):
    """The network of the default rules, version 1, which does not see what is deployed.

    Each adversary is encoded from its techniques alone and the codes are averaged, so their
    order and number do not matter. A Q-value is the state's value, plus the mitigation's own
    learned gain, plus what the budget that it leaves is worth.
    """

    def __init__(self, shape: Architecture, rngs: nnx.Rngs) -> None:
        m, hidden, zeros = shape.mitigations, shape.hidden, nnx.initializers.zeros
        self.encode = nnx.Linear(shape.techniques + m + _TRAITS, 2 * _EMBEDDING, rngs=rngs)
        self.describe = nnx.Linear(2 * _EMBEDDING, _EMBEDDING, rngs=rngs)
        self.weigh = nnx.Linear(2 * _EMBEDDING, m + 2, kernel_init=zeros, rngs=rngs)
        self.first = nnx.Linear(_EMBEDDING + 3 * m + 3, hidden, rngs=rngs)
        self.second = nnx.Linear(hidden, hidden, rngs=rngs)
        self.overlap = nnx.Linear(hidden, m, kernel_init=zeros, rngs=rngs)
        self.outlook = nnx.Linear(hidden, 3 + len(KNOTS), kernel_init=zeros, rngs=rngs)

    def _adversaries(self, world: World) -> jax.Array:
        """For each adversary: its code, its value if unopposed, and each mitigation's gain."""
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
        gain, cost = mature_gain * strength, jnp.minimum(costs / BUDGET_SCALE, COST_CAP)

        def q_values(portfolio: jax.Array, left: jax.Array) -> jax.Array:
            open_ = ~portfolio & (costs <= left[:, None])
            room = jnp.minimum(left[:, None] / BUDGET_SCALE, COST_CAP)
            totals = [jnp.sum(x, axis=1, keepdims=True) for x in (gain * portfolio, strength / 32)]
            seen = [threat, gain * open_, cost * open_, strength * portfolio, room, *totals]
            state = nnx.relu(self.second(nnx.relu(self.first(jnp.concatenate(seen, axis=1)))))
            value, scale, reach, *slopes = jnp.split(self.outlook(state), 3 + len(KNOTS), axis=1)
            own = gain * (1 + scale + self.overlap(state))
            leftover = sum(
                s * nnx.relu(room - cost - k) for s, k in zip(slopes, KNOTS, strict=True)
            )
            follow_up = (1 + reach) * _best_still_open(own, costs, open_, left)
            return unopposed + totals[0] + value + own + leftover + follow_up

        return q_values


def _best_still_open(
    gain: jax.Array, costs: jax.Array, open_: jax.Array, left: jax.Array
) -> jax.Array:
    """[N, M] max pooling of the other gains, masked to those affordable after each pick."""
    offer, cost = transposed(jax.lax.stop_gradient(jnp.where(open_, gain, 0))), transposed(costs)
    after, own = left - cost, jnp.arange(len(cost))[:, None]
    best = jnp.zeros_like(offer)
    for m in range(len(cost)):
        best = jnp.maximum(best, jnp.where((cost[m] <= after) & (own != m), offer[m], 0))
    return transposed(best)


Network = LayeredNetwork | PaperNetwork | SequentialNetwork


def make_network(shape: Architecture, key: jax.Array) -> Network:
    if shape.sighted:
        return LayeredNetwork(shape.kind, shape.mitigations, shape.hidden, nnx.Rngs(key))
    kind = PaperNetwork if shape.kind == "paper" else SequentialNetwork
    return kind(shape, nnx.Rngs(key))


@functools.cache
def blueprint(shape: Architecture) -> tuple[nnx.GraphDef[Network], Any]:
    """The network's structure, and the shapes of its weights."""
    return nnx.split(nnx.eval_shape(lambda: make_network(shape, jax.random.key(0))))


def initial_weights(shape: Architecture, key: jax.Array) -> Any:
    return nnx.state(make_network(shape, key))


def network_with(shape: Architecture, weights: Any) -> Network:
    return nnx.merge(blueprint(shape)[0], weights)
