"""What all environments share: gymnax's interface over functions of whole batches.

N is the number of episodes in a batch, and M the number of mitigations.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.env.spaces import spaces
from jaxsim.errors import InputError
from jaxsim.model.build import Model, build_model
from jaxsim.schedule import folding_vmap, only_where
from jaxsim.sim.arguments import check_model
from jaxsim.sim.randomness import key_words
from jaxsim.sim.threefry import standard, written_out

Observation = dict[str, jax.Array]
RULES_VERSION = 3  # of the default rules that the environments play, whatever the newest is


def checked_model(model: Model | None) -> Model:
    """Return the given model, or else the default one. Its rules must define a breach's loss."""
    if model is None:
        return build_model(rules_version=RULES_VERSION)
    check_model(model)
    if not model.rules.features.response:
        raise InputError(f"this environment has a loss, which the {model.rules.title} lack.")
    return model


def in_32_bits(tree: Any) -> Any:
    """Narrow every 64-bit array, so that types are the same with and without `jax_enable_x64`."""
    narrower = {"float64": jnp.float32, "int64": jnp.int32}
    return jax.tree.map(
        lambda array: array.astype(narrower.get(array.dtype.name, array.dtype)), tree
    )


def _for_one(of_batch: Callable[..., Any], params: Any, key: jax.Array, *arguments: Any) -> Any:
    """Call `of_batch(params, keys, ...)` for one episode. Under `vmap` it gets the whole batch."""

    @folding_vmap
    def with_raw_keys(params: Any, raw_keys: jax.Array, *arguments: Any) -> Any:
        keys = jax.random.wrap_key_data(raw_keys, impl="threefry2x32")
        return in_32_bits(of_batch(params, keys, *arguments))

    raw_key = jnp.stack(key_words(key))
    batch_of_one = jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], (raw_key, *arguments))
    outputs = with_raw_keys(jax.tree.map(jnp.asarray, params), *batch_of_one)
    return jax.tree.map(lambda array: array[0], outputs)


def split_each(keys: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Split each of N keys in two, and return the first halves [N] and the second halves [N]."""
    pairs = standard(jax.vmap(jax.random.split)(written_out(keys)))
    return pairs[:, 0], pairs[:, 1]


def tree_where(mask: jax.Array, if_true: Any, if_false: Any) -> Any:
    """Choose by a mask [N] between two pytrees, all of whose arrays have N as their first axis."""

    def choose(one: jax.Array, other: jax.Array) -> jax.Array:
        return jnp.where(mask.reshape(-1, *[1] * (one.ndim - 1)), one, other)

    return jax.tree.map(choose, if_true, if_false)


class Environment:
    """An environment whose `reset` and `step` are pure, and work under `jit`, `vmap` and `scan`.

    A subclass says how a batch of episodes starts, advances and is observed. Its private methods
    get parameters that are within their ranges already.
    """

    name: str
    num_actions: int
    default_params: Any
    flat = False
    legacy_step = False
    supports_transition_gradients = transition_gradients_enabled = False
    # If starting and observing an episode is dear, a CPU gathers so many ended ones at a time.
    _cpu_block: int | None = None

    def _in_range(self, params: Any) -> Any:
        """Return the parameters with each at its nearest allowed value."""
        raise NotImplementedError

    def _start(self, params: Any, keys: jax.Array) -> Any:
        """Return the first state of a new episode for each key."""
        raise NotImplementedError

    def _advance(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        """Return the next state, the reward and the `info` dictionary."""
        raise NotImplementedError

    def _info_at_rest(self, state: Any) -> dict[str, jax.Array]:
        """Return the `info` of a step that comes after the episode's end."""
        raise NotImplementedError

    def _has_ended(self, params: Any, state: Any) -> jax.Array:
        raise NotImplementedError

    def _observe(self, params: Any, state: Any) -> Observation:
        raise NotImplementedError

    def _bounds(self) -> dict[str, tuple[float, float]]:
        """Return the least and the greatest value of each part of an observation."""
        raise NotImplementedError

    def _resolved(self, params: Any) -> Any:
        """Return the parameters to play by: the default ones for None, and all within range."""
        return self._in_range(self.default_params if params is None else params)

    def _observation(self, params: Any, state: Any) -> Any:
        """Return the observations as the user gets them: a dictionary, or flat vectors."""
        parts = in_32_bits(self._observe(params, state))
        if not self.flat:
            return parts
        columns = [part.reshape(len(part), -1) for _, part in sorted(parts.items())]
        return jnp.concatenate(columns, axis=1, dtype=jnp.float32)

    def _reset(self, params: Any, keys: jax.Array) -> Any:
        state = in_32_bits(self._start(params, keys))
        return self._observation(params, state), state

    def _moved(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        """Return what `_advance` does, except that an episode that has ended stays as it is."""
        after, reward, info = in_32_bits(self._advance(params, keys, state, action))
        advanced = (after.replace(time=after.time + 1), reward, info)
        frozen = (state, jnp.zeros_like(reward), self._info_at_rest(state))
        return tree_where(self._has_ended(params, state), frozen, advanced)

    def _transition(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        state, reward, info = self._moved(params, keys, state, action)
        return self._observation(params, state), state, reward, self._has_ended(params, state), info

    def _restarted(self, params: Any, keys: jax.Array, state: Any, done: jax.Array) -> Any:
        """Start a new episode for each that is `done`.

        Return the observations before that, and the observations and the states after it. If the
        caller's program does not read the first of those, XLA does not compute them.
        """
        block = self._cpu_block or len(done)
        start, observe = (functools.partial(f, params) for f in (self._start, self._observation))
        after = tree_where(done, in_32_bits(only_where(done, start, block, keys)), state)
        observation = observe(after)
        final = tree_where(done, only_where(done, observe, block, state), observation)
        return final, observation, after

    def _step(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        step_keys, reset_keys = split_each(keys)
        state, reward, info = self._moved(params, step_keys, state, action)
        terminated, truncated = self._has_ended(params, state), self.is_truncated(state, params)
        done = terminated | truncated
        final, observation, state = self._restarted(params, reset_keys, state, done)
        info |= {"terminated": terminated, "truncated": truncated, "final_observation": final}
        if self.legacy_step:
            return observation, state, reward, done, info
        return observation, state, reward, terminated, truncated, info

    @functools.partial(jax.jit, static_argnums=0)
    def reset(self, key: jax.Array, params: Any = None) -> tuple[Observation, Any]:
        """Return the first observation and state of a new episode."""
        return _for_one(self._reset, self._resolved(params), key)

    reset_env = reset

    @functools.partial(jax.jit, static_argnums=0)
    def step(self, key: jax.Array, state: Any, action: Any, params: Any = None) -> Any:
        """Take an action, and return (observation, state, reward, terminated, truncated, info).

        When an episode ends, the observation and the state are already those of the next one, and
        `info["final_observation"]` is the last of the old one. With `legacy_step`, one flag
        `done` stands for both `terminated` and `truncated`.
        """
        return _for_one(self._step, self._resolved(params), key, state, action)

    @functools.partial(jax.jit, static_argnums=0)
    def step_env(self, key: jax.Array, state: Any, action: Any, params: Any = None) -> Any:
        """Take an action, and return (observation, state, reward, terminated, info).

        Unlike `step`, it never starts a new episode and has no limit on the number of steps.
        A state whose episode has ended stays as it is, and earns 0.
        """
        return _for_one(self._transition, self._resolved(params), key, state, action)

    @functools.partial(jax.jit, static_argnums=0)
    def observe(self, key: jax.Array, state: Any, action: Any = None, params: Any = None) -> Any:
        """Return the observation of a state. Neither the key nor the action changes it."""

        def of_batch(params: Any, keys: jax.Array, states: Any) -> Any:
            return self._observation(params, states)

        return _for_one(of_batch, self._resolved(params), key, state)

    @functools.partial(jax.jit, static_argnums=0)
    def is_terminated(self, state: Any, params: Any) -> jax.Array:
        return self._has_ended(self._resolved(params), state)

    @functools.partial(jax.jit, static_argnums=0)
    def is_truncated(self, state: Any, params: Any) -> jax.Array:
        return state.time >= self._resolved(params).max_steps_in_episode

    def discount(self, state: Any, params: Any) -> jax.Array:
        return 1.0 - self.is_terminated(state, params)

    def action_space(self, params: Any = None) -> Any:
        return spaces().Discrete(self.num_actions)

    def observation_space(self, params: Any = None) -> Any:
        observation, _ = jax.eval_shape(self.reset, jax.random.key(0))
        bounds = self._bounds()
        if self.flat:
            return spaces().Box(0, max(high for _, high in bounds.values()), observation.shape)
        boxes = {
            name: spaces().Box(*bounds[name], part.shape, part.dtype)
            for name, part in observation.items()
        }
        return spaces().Dict(boxes)
