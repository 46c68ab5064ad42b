"""What both environments share: gymnax's interface over functions of whole batches."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.env.spaces import spaces
from jaxsim.errors import InputError
from jaxsim.model.build import Model, build_model
from jaxsim.schedule import folding_vmap
from jaxsim.sim.randomness import key_words

Observation = dict[str, jax.Array]
RULES_VERSION = 3  # that both environments play, whatever the newest is


def checked_model(model: Model | None) -> Model:
    model = model or build_model(rules_version=RULES_VERSION)
    if not model.rules.features.response:
        raise InputError(f"this environment has a loss, which the {model.rules.title} lack.")
    return model


def _for_one(of_batch: Callable[..., Any], params: Any, key: jax.Array, *rest: Any) -> Any:
    """Call `of_batch(params, keys, ...)` for one episode. Under `vmap` it gets the whole batch."""

    @folding_vmap
    def with_raw_keys(params: Any, words: jax.Array, *rest: Any) -> Any:
        return of_batch(params, jax.random.wrap_key_data(words, impl="threefry2x32"), *rest)

    batch = jax.tree.map(lambda x: jnp.asarray(x)[None], (jnp.stack(key_words(key)), *rest))
    results = with_raw_keys(jax.tree.map(jnp.asarray, params), *batch)
    return jax.tree.map(lambda x: x[0], results)


def split_each(keys: jax.Array) -> tuple[jax.Array, jax.Array]:
    both = jax.vmap(jax.random.split)(keys)
    return both[:, 0], both[:, 1]


def where(mask: jax.Array, these: Any, others: Any) -> Any:
    """For pytrees whose first axis is the mask's."""
    return jax.tree.map(
        lambda a, b: jnp.where(mask.reshape(-1, *[1] * (a.ndim - 1)), a, b), these, others
    )


class Environment:
    """`reset` and `step` are pure, and work under `jit`, `vmap` and `scan`.

    A subclass says how a batch of episodes starts, advances and is observed.
    """

    name: str
    num_actions: int
    default_params: Any
    flat = False
    supports_transition_gradients = transition_gradients_enabled = False

    def _start(self, params: Any, keys: jax.Array) -> Any:
        raise NotImplementedError

    def _advance(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        """The state, the reward and more information."""
        raise NotImplementedError

    def _observe(self, params: Any, state: Any) -> Observation:
        raise NotImplementedError

    def _bounds(self) -> dict[str, tuple[float, float]]:
        raise NotImplementedError

    def is_terminated(self, state: Any, params: Any) -> jax.Array:
        raise NotImplementedError

    def _shown(self, params: Any, state: Any) -> Any:
        seen = self._observe(params, state)
        if not self.flat:
            return seen
        parts = (x.reshape(len(x), -1) for _, x in sorted(seen.items()))
        return jnp.concatenate([*parts], axis=1, dtype=jnp.float32)

    def _reset(self, params: Any, keys: jax.Array) -> Any:
        state = self._start(params, keys)
        return self._shown(params, state), state

    def _transition(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        state, reward, info = self._advance(params, keys, state, action)
        state = state.replace(time=state.time + 1)
        return self._shown(params, state), state, reward, self.is_terminated(state, params), info

    def _step(self, params: Any, keys: jax.Array, state: Any, action: jax.Array) -> Any:
        step_keys, reset_keys = split_each(keys)
        last, state, reward, terminated, info = self._transition(params, step_keys, state, action)
        truncated = self.is_truncated(state, params)
        done = terminated | truncated
        seen, state = jax.lax.cond(
            done.any(),
            lambda: where(done, self._reset(params, reset_keys), (last, state)),
            lambda: (last, state),
        )
        info |= {"terminated": terminated, "truncated": truncated, "final_observation": last}
        return seen, state, reward, terminated, truncated, info

    def _own(self, params: Any) -> Any:
        return self.default_params if params is None else params

    @functools.partial(jax.jit, static_argnums=0)
    def reset(self, key: jax.Array, params: Any = None) -> tuple[Observation, Any]:
        """The first observation and state of a new episode."""
        return _for_one(self._reset, self._own(params), key)

    reset_env = reset

    @functools.partial(jax.jit, static_argnums=0)
    def step(self, key: jax.Array, state: Any, action: Any, params: Any = None) -> Any:
        """(observation, state, reward, terminated, truncated, info).

        When an episode ends, the observation and the state are already those of the next one, and
        `info["final_observation"]` is the last of the old one.
        """
        return _for_one(self._step, self._own(params), key, state, action)

    @functools.partial(jax.jit, static_argnums=0)
    def step_env(self, key: jax.Array, state: Any, action: Any, params: Any = None) -> Any:
        """(observation, state, reward, terminated, info), with no reset and no limit of time."""
        return _for_one(self._transition, self._own(params), key, state, action)

    @functools.partial(jax.jit, static_argnums=0)
    def observe(self, key: jax.Array, state: Any, action: Any = None, params: Any = None) -> Any:
        """The observation of a state. Neither the key nor the action changes it."""
        return _for_one(lambda own, _, many: self._shown(own, many), self._own(params), key, state)

    def discount(self, state: Any, params: Any) -> jax.Array:
        return 1.0 - self.is_terminated(state, params)

    def is_truncated(self, state: Any, params: Any) -> jax.Array:
        return state.time >= params.max_steps_in_episode

    def action_space(self, params: Any = None) -> Any:
        return spaces().Discrete(self.num_actions)

    def observation_space(self, params: Any = None) -> Any:
        shapes, bounds = jax.eval_shape(self.reset, jax.random.key(0))[0], self._bounds()
        if self.flat:
            return spaces().Box(0, max(high for _, high in bounds.values()), shapes.shape)
        boxes = {k: spaces().Box(*bounds[k], x.shape, x.dtype) for k, x in shapes.items()}
        return spaces().Dict(boxes)
