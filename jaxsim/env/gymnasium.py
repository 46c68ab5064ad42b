"""Gymnasium's interface over `Mitigation-v2` and `Portfolio-v0`. It needs the `gym` extra."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import jax
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from jaxsim.env import make
from jaxsim.env.base import Environment, split_each, tree_where
from jaxsim.env.defender import DefenderEnv
from jaxsim.env.portfolio import PortfolioEnv
from jaxsim.errors import InputError, listed, quoted
from jaxsim.sim.arguments import checked_count

MAX_ENVS = 2**24
Seeds = int | Sequence[int | None] | np.ndarray | None


def checked_seed(seed: Any) -> int | None:
    """Return None, or a seed of Python, NumPy or JAX as the plain integer that Gymnasium takes."""
    if isinstance(seed, np.generic | np.ndarray | jax.Array) and seed.ndim == 0:
        seed = seed.item()
    if seed is not None and (not isinstance(seed, int) or seed < 0):
        raise InputError(f"a seed is {quoted(seed)}. Give a whole number from 0 up, or None.")
    return seed


def _checked_mode(mode: Any) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        choices = listed([known.value for known in AutoresetMode])
        raise InputError(f"unknown autoreset_mode {quoted(mode)}. Use {choices}.") from None


def _gymnasium_space(space: Any) -> gymnasium.Space:
    if hasattr(space, "n"):
        return gymnasium.spaces.Discrete(space.n)
    if space.dtype == bool:
        return gymnasium.spaces.MultiBinary(space.shape[0])
    return gymnasium.spaces.Box(space.low, space.high, space.shape)


def _on_host(observation: Any) -> dict[str, np.ndarray]:
    """Return an observation as NumPy arrays, with masks as int8, which `MultiBinary` asks for."""
    return {
        name: np.array(part, np.int8 if part.dtype == bool else None)
        for name, part in observation.items()
    }


@jax.jit
def _split(raw_keys: jax.Array) -> Any:
    """Return the keys [N, 2] of a step and those of a new episode, as the pure `step` does."""
    halves = split_each(jax.random.wrap_key_data(raw_keys, impl="threefry2x32"))
    return [jax.random.key_data(keys) for keys in halves]


@functools.partial(jax.jit, static_argnums=0)
def _start_all(env: Environment, params: Any, raw_keys: jax.Array) -> Any:
    return jax.vmap(env.reset, (0, None))(raw_keys, params)


@functools.partial(jax.jit, static_argnums=0)
def _step_all(env: Environment, params: Any, raw_keys: Any, state: Any, actions: Any) -> Any:
    """Return what the pure `step` returns, but with no new episodes."""
    step = jax.vmap(env.step_env, (0, 0, 0, None))
    observation, state, rewards, terminated, info = step(raw_keys, state, actions, params)
    return observation, state, rewards, terminated, env.is_truncated(state, params), info


_choose = jax.jit(tree_where)


class SeededVectorEnv(VectorEnv):
    """A vector environment that takes one seed or a list of them, and a `reset_mask`."""

    def __init__(self, num_envs: int) -> None:
        self.num_envs = checked_count("num_envs", num_envs, 1, MAX_ENVS)
        self._generators: dict[int, np.random.Generator] = {}  # of those seeded one by one

    def _reset_mask(self, options: Mapping[str, Any] | None, started: bool) -> np.ndarray:
        """Return which environments the options of `reset` ask for. By default it is all."""
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must hold {self.num_envs} booleans.")
        if not started and not mask.all():
            raise gymnasium.error.ResetNeeded("reset every environment before some of them")
        return mask

    def _seed(self, seed: Any, mask: np.ndarray) -> None:
        """Seed the environments in the mask: all from one seed, or each from a separate one."""
        if seed is None:
            return
        chosen = np.flatnonzero(mask).tolist()
        if isinstance(seed, str) or not (isinstance(seed, Sequence) or np.ndim(seed)):
            super().reset(seed=checked_seed(seed))
            for i in chosen:
                self._generators.pop(i, None)
            return
        if len(seed) != self.num_envs:
            raise InputError(f"give one seed, or one for each of the {self.num_envs} environments.")
        seeds = [checked_seed(env_seed) for env_seed in seed]
        for i in chosen:
            if seeds[i] is not None:
                self._generators[i], _ = seeding.np_random(seeds[i])

    def _with_separate_seeds(self, raw_keys: Any, in_use: np.ndarray) -> np.ndarray:
        """Return the keys [N, 2], drawn anew for each environment in use that has its own seed."""
        raw_keys = np.array(raw_keys)
        for i, generator in self._generators.items():
            if in_use[i]:
                raw_keys[i] = generator.integers(2**32, size=2, dtype=np.uint32)
        return raw_keys


class _Adapter:
    """Holds the pure environment and its current state, for `Single` and `Vector`."""

    env_name = DefenderEnv.name
    reported: tuple[str, ...] = ()  # the entries of the pure `info` that an episode's end passes on
    np_random: np.random.Generator

    def _adapt(self, render_mode: None, options: dict[str, Any]) -> tuple[Any, Any]:
        """Make the pure environment, and return the spaces of its actions and observations."""
        if render_mode is not None:
            raise InputError(f"there is no render_mode {quoted(render_mode)}. Give None.")
        if "flat" in options:
            raise InputError("flat is an option of jaxsim.make. Here, use FlattenObservation.")
        if "legacy_step" in options:
            raise InputError("legacy_step is an option of jaxsim.make, and not of Gymnasium.")
        self.env, self.params = make(self.env_name, **options)
        self.model = self.env.model
        self._state: Any = None
        boxes = self.env.observation_space().spaces
        parts = {name: _gymnasium_space(box) for name, box in boxes.items()}
        return _gymnasium_space(self.env.action_space()), gymnasium.spaces.Dict(parts)

    def _raw_keys(self, *shape: int) -> np.ndarray:
        return self.np_random.integers(2**32, size=(*shape, 2), dtype=np.uint32)

    def _move_to(self, observation: Any, state: Any) -> dict[str, np.ndarray]:
        """Make `state` the current one, and return its observation as NumPy arrays."""
        self._observation = observation
        self._state = state
        return _on_host(observation)

    def _check_started(self) -> None:
        if self._state is None:
            raise gymnasium.error.ResetNeeded("call reset first")

    def _checked_action(self, action: Any, space: gymnasium.Space) -> np.ndarray:
        self._check_started()
        action = np.asarray(action)
        if isinstance(space, gymnasium.spaces.Box):  # scores may lie outside it
            if action.shape != space.shape or action.dtype.kind not in "biuf":
                raise InputError(f"the scores must be numbers of the shape {space.shape}.")
            return action.astype(np.float32)
        if action not in space:
            raise InputError(f"the actions must lie in {space}.")
        return action.astype(np.int32)

    def action_masks(self) -> np.ndarray:
        """Return True for each action that is allowed now."""
        self._check_started()
        if "action_mask" not in self._observation:
            raise InputError(f"{self.env_name} takes any scores, so it has no mask.")
        return np.array(self._observation["action_mask"])


class Single(_Adapter, gymnasium.Env):
    """One environment. It takes the options of the pure one."""

    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self.action_space, self.observation_space = self._adapt(render_mode, options)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        super().reset(seed=checked_seed(seed))
        observation, state = self.env.reset(self._raw_keys(), self.params)
        return self._move_to(observation, state), {}

    def step(self, action: Any) -> Any:
        action = self._checked_action(action, self.action_space)
        observation, state, reward, terminated, pure_info = self.env.step_env(
            self._raw_keys(), self._state, action, self.params
        )
        arrays = {name: np.array(pure_info[name]) for name in self.reported}
        info = {name: array if array.ndim else array.item() for name, array in arrays.items()}
        return self._move_to(observation, state), float(reward), bool(terminated), False, info


class Vector(_Adapter, SeededVectorEnv):
    """Many environments, which advance together. They take the options of the pure one.

    `autoreset_mode` says when a new episode starts. The default is the next step, since that is
    the only mode that all of Gymnasium's wrappers take. In every mode, the step that ends an
    episode also gives its last observation in `info["final_obs"]`.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": [],
    }

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        super().__init__(num_envs)
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_action_space, self.single_observation_space = self._adapt(render_mode, options)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._waiting = np.zeros(self.num_envs, bool)  # those that have ended, and are not reset

    def _restarted(self, mask: np.ndarray, raw_keys: Any, observation: Any, state: Any) -> Any:
        """Return the observation and the state, with new episodes where the mask is set."""
        if not mask.any():
            return observation, state
        fresh = _start_all(self.env, self.params, self._with_separate_seeds(raw_keys, mask))
        self._waiting = self._waiting & ~mask
        return fresh if mask.all() else _choose(mask, fresh, (observation, state))

    def reset(self, *, seed: Seeds = None, options: Any = None) -> Any:
        """Start new episodes everywhere, or only in the mask of `options={"reset_mask": mask}`."""
        if options and (not isinstance(options, Mapping) or set(options) != {"reset_mask"}):
            raise InputError("the only option of reset is reset_mask.")
        started = self._state is not None
        mask = self._reset_mask(options, started)
        self._seed(seed, mask)
        observation, state = self._restarted(
            mask, self._raw_keys(self.num_envs), self._observation if started else None, self._state
        )
        return self._move_to(observation, state), {}

    def step(self, actions: Any) -> Any:
        """Take the actions. An environment whose episode has ended ignores its one, and earns 0."""
        actions = self._checked_action(actions, self.action_space)
        playing = ~self._waiting
        step_keys, reset_keys = _split(self._raw_keys(self.num_envs))
        step_keys = self._with_separate_seeds(step_keys, playing)
        observation, state, rewards, terminated, truncated, pure_info = _step_all(
            self.env, self.params, step_keys, self._state, actions
        )
        rewards = np.where(playing, rewards, 0)
        terminated, truncated = np.array(terminated), np.array(truncated)
        self._waiting = terminated | truncated
        ending = self._waiting & playing
        info = self._info_of_endings(observation, pure_info, ending)

        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            observation, state = self._restarted(ending, reset_keys, observation, state)
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            observation, state = self._restarted(~playing, reset_keys, observation, state)
            terminated &= playing
            truncated &= playing
        return self._move_to(observation, state), rewards, terminated, truncated, info

    def _info_of_endings(
        self, observation: Any, pure_info: dict[str, Any], ending: np.ndarray
    ) -> dict[str, Any]:
        """Return Gymnasium's `info`, with the last observation of each episode that is ending."""
        if not ending.any():
            return {}
        parts = _on_host(observation)
        by_env = np.full(self.num_envs, None)
        for i in np.flatnonzero(ending):
            by_env[i] = {name: part[i] for name, part in parts.items()}
        final_info = {name: np.array(pure_info[name]) for name in self.reported}
        final_info |= {f"_{name}": ending.copy() for name in self.reported}
        info = {"final_obs": by_env, "final_info": final_info}
        info |= {"_final_obs": ending, "_final_info": ending.copy()}
        # In the same-step mode, the top of `info` belongs to the new episode.
        return info if self.autoreset_mode == AutoresetMode.SAME_STEP else info | final_info


class SinglePortfolio(Single):
    env_name = PortfolioEnv.name
    reported = ("portfolio", "won")


class VectorPortfolio(Vector):
    env_name = PortfolioEnv.name
    reported = SinglePortfolio.reported
