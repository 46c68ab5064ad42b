"""Gymnasium's interface over `Mitigation-v2`. It needs the `gym` extra."""

from typing import Any

import gymnasium
import jax
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from jaxsim.env import make
from jaxsim.env.defender import DefenderEnv
from jaxsim.errors import InputError, quoted
from jaxsim.sim.arguments import checked_count

MAX_ENVS = 2**24


def _gymnasium_space(box: Any) -> gymnasium.Space:
    if box.dtype == bool:
        return gymnasium.spaces.MultiBinary(box.shape[0])
    return gymnasium.spaces.Box(box.low, box.high, box.shape)


def _on_host(observation: Any) -> dict[str, np.ndarray]:
    """Return an observation as NumPy arrays, with masks as int8, which `MultiBinary` asks for."""
    return {
        name: np.array(part, np.int8 if part.dtype == bool else None)
        for name, part in observation.items()
    }


class _Adapter:
    """Holds the pure environment and its current state, for `Single` and `Vector`."""

    np_random: np.random.Generator

    def _adapt(self, render_mode: None, options: dict[str, Any]) -> tuple[Any, Any]:
        """Make the pure environment, and return the spaces of its actions and observations."""
        if render_mode is not None:
            raise InputError(f"there is no render_mode {quoted(render_mode)}. Give None.")
        if "flat" in options:
            raise InputError("flat is an option of jaxsim.make. Here, use FlattenObservation.")
        self.env, self.params = make(DefenderEnv.name, **options)
        self.model = self.env.model
        self._state = None
        boxes = self.env.observation_space().spaces
        parts = {name: _gymnasium_space(box) for name, box in boxes.items()}
        return gymnasium.spaces.Discrete(self.env.num_actions), gymnasium.spaces.Dict(parts)

    def _raw_keys(self, *shape: int) -> np.ndarray:
        return self.np_random.integers(2**32, size=(*shape, 2), dtype=np.uint32)

    def _move_to(self, observation: Any, state: Any) -> dict[str, np.ndarray]:
        """Make `state` the current one, and return its observation as NumPy arrays."""
        self._state = state
        self._mask = np.array(observation["action_mask"])
        return _on_host(observation)

    def _check_started(self) -> None:
        if self._state is None:
            raise gymnasium.error.ResetNeeded("call reset first")

    def _checked_action(self, action: Any, space: gymnasium.Space) -> np.ndarray:
        self._check_started()
        if (action := np.asarray(action)) not in space:
            raise InputError(f"the actions must lie in {space}.")
        return action.astype(np.int32)

    def action_masks(self) -> np.ndarray:
        """Return True for each action that is allowed now."""
        self._check_started()
        return self._mask.copy()


class Single(_Adapter, gymnasium.Env):
    """One environment. It takes the options of `DefenderEnv`."""

    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self.action_space, self.observation_space = self._adapt(render_mode, options)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        super().reset(seed=seed)
        observation, state = self.env.reset(self._raw_keys(), self.params)
        return self._move_to(observation, state), {}

    def step(self, action: Any) -> Any:
        action = self._checked_action(action, self.action_space)
        observation, state, reward, terminated, _ = self.env.step_env(
            self._raw_keys(), self._state, action, self.params
        )
        return self._move_to(observation, state), float(reward), bool(terminated), False, {}


class Vector(_Adapter, VectorEnv):
    """All environments advance in one jitted call. One that ends starts again in the same step."""

    metadata: dict[str, Any] = {"autoreset_mode": AutoresetMode.SAME_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, render_mode: None = None, **options: Any) -> None:
        self.num_envs = checked_count("num_envs", num_envs, 1, MAX_ENVS)
        self.single_action_space, self.single_observation_space = self._adapt(render_mode, options)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._reset = jax.jit(jax.vmap(self.env.reset, (0, None)))
        self._step = jax.jit(jax.vmap(self.env.step, (0, 0, 0, None)))

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        if options or not isinstance(seed, int | None):
            raise InputError("this environment takes one seed, and resets all of itself.")
        super().reset(seed=seed)
        observation, state = self._reset(self._raw_keys(self.num_envs), self.params)
        return self._move_to(observation, state), {}

    def step(self, actions: Any) -> Any:
        actions = self._checked_action(actions, self.action_space)
        observation, state, rewards, terminated, truncated, info = self._step(
            self._raw_keys(self.num_envs), self._state, actions, self.params
        )
        rewards, terminated, truncated = map(np.array, (rewards, terminated, truncated))
        info = self._final_info(info["final_observation"], terminated | truncated)
        return self._move_to(observation, state), rewards, terminated, truncated, info

    def _final_info(self, final_observation: Any, done: np.ndarray) -> dict[str, Any]:
        """Return Gymnasium's `info`, with the last observation of each episode that has ended."""
        if not done.any():
            return {}
        parts = _on_host(final_observation)
        by_env = np.full(self.num_envs, None)
        for i in np.flatnonzero(done):
            by_env[i] = {name: part[i] for name, part in parts.items()}
        return {"final_obs": by_env, "_final_obs": done, "final_info": {}, "_final_info": done}
