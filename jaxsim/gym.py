"""The defender's problem as Gymnasium environments. Needs the `gym` extra.

An action adds one mitigation. Action M, or one that the mask rules out, ends the choosing; the
campaigns are then played, and their return is the episode's only reward.
"""

import functools
from typing import Any, NamedTuple

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from jaxsim.errors import InputError
from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import UNITS
from jaxsim.model.world import World
from jaxsim.sim import Episode, Reward, Scenario, costs_of, episode_returns, sample_episodes

ENV_ID = "jaxsim/Mitigation-v0"
_STANDARD = 100 * UNITS  # costs and budgets are observed in standard budgets
_DEAREST = 2.5

Observation = dict[str, np.ndarray]


class _Games(NamedTuple):
    episodes: Episode
    keys: jax.Array
    portfolio: jax.Array  # [N, M]
    done: jax.Array


def _observe(world: World, games: _Games) -> dict[str, jax.Array]:
    episodes, costs = games.episodes, costs_of(world, games.episodes)
    left = episodes.budget - jnp.sum(costs * games.portfolio, axis=1)
    allowed = ~games.portfolio & (costs <= left[:, None])
    seen = world.observed[episodes.adversaries].mean(axis=1, where=episodes.present[..., None])
    return {
        "action_mask": jnp.pad(allowed, ((0, 0), (0, 1)), constant_values=True).astype(jnp.int8),
        "budget": left[:, None] / _STANDARD,
        "cost": jnp.minimum(costs / _STANDARD, _DEAREST),
        "maturity": episodes.maturity,
        "portfolio": games.portfolio.astype(jnp.int8),
        "techniques": jnp.minimum(seen, 1),
    }


@functools.partial(jax.jit, static_argnames="slots")
def _start(world: World, scenario: Scenario, words: jax.Array, slots: int) -> Any:
    keys = jax.random.wrap_key_data(words, impl="threefry2x32")
    episodes = sample_episodes(world, scenario, keys, slots)
    games = _Games(episodes, words, episodes.maturity < 0, jnp.zeros(len(words), bool))
    return games, _observe(world, games)


@jax.jit
def _step(
    world: World,
    scenario: Scenario,
    reward: Reward,
    games: _Games,
    actions: jax.Array,
    words: jax.Array,
) -> Any:
    """A game that was done starts again, and ignores its action."""
    width, live = games.portfolio.shape[1], ~games.done
    wanted = (actions[:, None] == jnp.arange(width)) & (
        _observe(world, games)["action_mask"][:, :-1] > 0
    )
    games = games._replace(portfolio=games.portfolio | wanted)
    more = _observe(world, games)["action_mask"][:, :-1].any(axis=1)
    done = live & ~(wanted.any(axis=1) & more)
    keys = jax.random.wrap_key_data(games.keys, impl="threefry2x32")
    returns, won = episode_returns(world, games.episodes, games.portfolio, keys, reward)
    fresh = _start(world, scenario, words, games.episodes.present.shape[1])[0]
    games = jax.vmap(functools.partial(jax.tree.map, jnp.where))(
        jax.tree.map(lambda _: live, games), games._replace(done=done), fresh
    )
    return games, _observe(world, games), jnp.where(done, returns, 0), won & done


class MitigationVectorEnv(VectorEnv):
    """All environments advance in one jitted call. A pair is a range to draw from."""

    metadata: dict[str, Any] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        model: Model | None = None,
        budget: float | tuple[float, float] = 100,
        adversaries: int | tuple[int, int] = 10,
        adversary_budget: int | str = 100,
        reward: str = "breaches",
    ) -> None:
        if num_envs < 1:
            raise InputError("num_envs must be at least 1.")
        self.num_envs, self.model, self._reward = num_envs, model or build_model(), Reward(reward)
        self._scenario = Scenario.of(
            self.model, budget=budget, adversaries=adversaries, adversary_budget=adversary_budget
        )
        self._slots = int(np.max(adversaries))
        self._games: _Games | None = None
        m = len(self.model.mitigations)
        self.single_action_space = spaces.Discrete(m + 1)
        self.single_observation_space = spaces.Dict(
            action_mask=spaces.MultiBinary(m + 1),
            budget=spaces.Box(0, MAX_BUDGET * UNITS / _STANDARD, (1,)),
            cost=spaces.Box(0, _DEAREST, (m,)),
            maturity=spaces.Box(0, 1, (m,)),
            portfolio=spaces.MultiBinary(m),
            techniques=spaces.Box(0, 1, (len(self.model.techniques),)),
        )
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def _words(self) -> np.ndarray:
        return self.np_random.integers(2**32, size=(self.num_envs, 2), dtype=np.uint32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._games, seen = _start(self.model.world, self._scenario, self._words(), self._slots)
        return jax.tree.map(np.array, seen), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        if self._games is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if (actions := np.asarray(actions)) not in self.action_space:
            raise InputError(f"the actions must lie in {self.single_action_space}, one for each.")
        world, words = self.model.world, self._words()
        games, *results = _step(world, self._scenario, self._reward, self._games, actions, words)
        seen, rewards, won, done = jax.tree.map(np.array, (*results, games.done))
        self._games = games
        return seen, rewards, done, np.zeros_like(done), {"won": won, "_won": done.copy()}


class MitigationEnv(gymnasium.Env):
    """One environment. It takes the keyword arguments of `MitigationVectorEnv`."""

    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self._inner = MitigationVectorEnv(1, **options)
        self.model = self._inner.model
        self.action_space = self._inner.single_action_space
        self.observation_space = self._inner.single_observation_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._inner.np_random = self.np_random
        return {name: x[0] for name, x in self._inner.reset()[0].items()}, {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        seen, rewards, done, _, info = self._inner.step([action])
        own = {"won": bool(info["won"][0])} if done[0] else {}
        return (
            {name: x[0] for name, x in seen.items()},
            float(rewards[0]),
            bool(done[0]),
            False,
            own,
        )


gymnasium.register(
    ENV_ID, f"{__name__}:MitigationEnv", vector_entry_point=f"{__name__}:MitigationVectorEnv"
)
