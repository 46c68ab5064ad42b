"""Gymnasium's interface over `Mitigation-v2`. It needs the `gym` extra."""

from typing import Any

import gymnasium
import jax
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from jaxsim.env.defender import DefenderEnv
from jaxsim.errors import InputError, check_range, quoted


def _space(box: Any) -> gymnasium.Space:
    if box.dtype == bool:
        return gymnasium.spaces.MultiBinary(box.shape[0])
    return gymnasium.spaces.Box(box.low, box.high, box.shape)


def _on_host(seen: Any) -> Any:
    return {name: np.array(x, np.int8 if x.dtype == bool else None) for name, x in seen.items()}


class _Adapter:
    np_random: np.random.Generator

    def _adapt(self, render_mode: None, options: dict[str, Any]) -> tuple[Any, Any]:
        """The spaces of one environment's actions and observations."""
        if render_mode is not None:
            raise InputError(f"there is no render_mode {quoted(render_mode)}. Give None.")
        self.env, self._state = DefenderEnv(**options), None
        self.model, self.params = self.env.model, self.env.default_params
        boxes = {name: _space(own) for name, own in self.env.observation_space().spaces.items()}
        return gymnasium.spaces.Discrete(self.env.num_actions), gymnasium.spaces.Dict(boxes)

    def _keys(self, *count: int) -> np.ndarray:
        return self.np_random.integers(2**32, size=(*count, 2), dtype=np.uint32)

    def _keep(self, seen: Any, state: Any) -> Any:
        self._state, self._mask = state, np.array(seen["action_mask"])
        return _on_host(seen)

    def _checked(self, action: Any, space: gymnasium.Space) -> np.ndarray:
        self.action_masks()
        if (action := np.asarray(action)) not in space:
            raise InputError(f"the actions must lie in {space}.")
        return action.astype(np.int32)

    def action_masks(self) -> np.ndarray:
        """True for each action that is allowed now."""
        if self._state is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self._mask.copy()


class Single(_Adapter, gymnasium.Env):
    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self.action_space, self.observation_space = self._adapt(render_mode, options)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        super().reset(seed=seed)
        return self._keep(*self.env.reset(self._keys(), self.params)), {}

    def step(self, action: Any) -> Any:
        action = self._checked(action, self.action_space)
        seen, state, reward, done, _ = self.env.step_env(
            self._keys(), self._state, action, self.params
        )
        return self._keep(seen, state), float(reward), bool(done), False, {}


class Vector(_Adapter, VectorEnv):
    """All environments advance in one jitted call. One that ends starts again in the same step."""

    metadata: dict[str, Any] = {"autoreset_mode": AutoresetMode.SAME_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, render_mode: None = None, **options: Any) -> None:
        check_range("num_envs", num_envs, 1, 2**24)
        self.num_envs, own = num_envs, self._adapt(render_mode, options)
        self.single_action_space, self.single_observation_space = own
        self.action_space, self.observation_space = (batch_space(s, num_envs) for s in own)
        self._reset = jax.jit(jax.vmap(self.env.reset, (0, None)))
        self._step = jax.jit(jax.vmap(self.env.step, (0, 0, 0, None)))

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        if options or not isinstance(seed, int | None):
            raise InputError("this environment takes one seed, and resets all of itself.")
        super().reset(seed=seed)
        return self._keep(*self._reset(self._keys(self.num_envs), self.params)), {}

    def step(self, actions: Any) -> Any:
        actions, keys = self._checked(actions, self.action_space), self._keys(self.num_envs)
        seen, state, *ends, info = self._step(keys, self._state, actions, self.params)
        rewards, terminated, truncated = map(np.array, ends)
        last, final = _on_host(info["final_observation"]), np.full(self.num_envs, None)
        for i in np.flatnonzero(done := terminated | truncated):
            final[i] = {name: x[i] for name, x in last.items()}
        more = {"final_obs": final, "_final_obs": done, "final_info": {}, "_final_info": done}
        return self._keep(seen, state), rewards, terminated, truncated, more if done.any() else {}
