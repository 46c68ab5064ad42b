"""The defender's problem as Gymnasium environments. Needs the `gym` extra.

An action adds one mitigation. Action M, or one that the mask rules out, ends the choosing; the
campaigns are then played, and their return is the episode's only reward.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from jaxsim.errors import InputError, quoted
from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import UNITS
from jaxsim.model.world import World
from jaxsim.sim import Episode, Reward, Scenario, costs_of, episode_returns, sample_episodes

ENV_ID = "jaxsim/Mitigation-v0"  # version 1 of the rules
ENV_ID_V1 = "jaxsim/Mitigation-v1"  # version 2, which also observes what is deployed
ENV_ID_V2 = "jaxsim/Mitigation-v2"  # version 3, as `jaxsim.make` gives it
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
        "deployed": 0 * episodes.maturity if episodes.deployed is None else episodes.deployed,
        "maturity": episodes.maturity,
        "portfolio": games.portfolio.astype(jnp.int8),
        "techniques": jnp.minimum(seen, 1),
    }


def _where(mask: jax.Array, these: _Games, others: _Games) -> _Games:
    return jax.vmap(lambda m, *both: jax.tree.map(lambda *x: jnp.where(m, *x), *both))(
        mask, these, others
    )


@jax.jit
def _restart(world: World, mask: jax.Array, fresh: _Games, games: _Games) -> Any:
    games = _where(mask, fresh, games)
    return games, _observe(world, games)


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
    games = _where(live, games._replace(done=done), fresh)
    return games, _observe(world, games), jnp.where(done, returns, 0), won & done


class MitigationVectorEnv(VectorEnv):
    """All environments advance in one jitted call. A pair is a range to draw from."""

    metadata: dict[str, Any] = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": [],
    }

    def __init__(
        self,
        num_envs: int = 1,
        *,
        model: Model | None = None,
        budget: float | tuple[float, float] = 100,
        adversaries: int | tuple[int, int] = 10,
        adversary_budget: int | str = 100,
        reward: str = "breaches",
        rules_version: int = 1,
        render_mode: None = None,
    ) -> None:
        if num_envs < 1:
            raise InputError("num_envs must be at least 1.")
        if render_mode is not None:
            raise InputError(f"there is no render_mode {quoted(render_mode)}. Give None.")
        self.num_envs, self._reward = num_envs, Reward(reward)
        self.model = model or build_model(rules_version=rules_version)
        self._scenario = Scenario.of(
            self.model, budget=budget, adversaries=adversaries, adversary_budget=adversary_budget
        )
        self._slots = int(np.max(adversaries))
        self._games: _Games | None = None
        self._mask = np.zeros(0, bool)
        self._own_random: dict[int, np.random.Generator] = {}  # of those seeded one by one
        m = len(self.model.mitigations)
        self.single_action_space = spaces.Discrete(m + 1)
        parts: dict[str, Any] = dict(
            action_mask=spaces.MultiBinary(m + 1),
            budget=spaces.Box(0, MAX_BUDGET * UNITS / _STANDARD, (1,)),
            cost=spaces.Box(0, _DEAREST, (m,)),
            **({"deployed": spaces.Box(0, 1, (m,))} if self.model.rules.features.standing else {}),
            maturity=spaces.Box(0, 1, (m,)),
            portfolio=spaces.MultiBinary(m),
            techniques=spaces.Box(0, 1, (len(self.model.techniques),)),
        )
        self.single_observation_space = spaces.Dict(parts)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def _words(self, starting: np.ndarray) -> np.ndarray:
        """A key for each environment, of which only those that are `starting` use theirs."""
        words = self.np_random.integers(2**32, size=(self.num_envs, 2), dtype=np.uint32)
        for i in self._own_random.keys() & np.flatnonzero(starting).tolist():
            words[i] = self._own_random[i].integers(2**32, size=2, dtype=np.uint32)
        return words

    def _seed(self, seed: int | Sequence[int | None] | None, mask: np.ndarray) -> None:
        if seed is None:
            return
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            self._own_random = {i: own for i, own in self._own_random.items() if not mask[i]}
            return
        if len(seed) != self.num_envs:
            raise InputError(f"give one seed, or one for each of the {self.num_envs} environments.")
        for i in np.flatnonzero(mask).tolist():
            if (own := seed[i]) is not None:
                self._own_random[i] = seeding.np_random(int(own))[0]

    def _observation(self, seen: dict[str, jax.Array]) -> Observation:
        self._mask = np.array(seen["action_mask"], bool)
        return {name: np.array(seen[name]) for name in self.single_observation_space.keys()}  # type: ignore[attr-defined]  # noqa: SIM118

    def action_masks(self) -> np.ndarray:
        """[num_envs, M + 1] true for each action that is allowed now."""
        if self._games is None:
            raise gymnasium.error.ResetNeeded("call reset before action_masks")
        return self._mask.copy()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """With `options={"reset_mask": mask}`, the other environments go on as they were."""
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must hold {self.num_envs} booleans.")
        if self._games is None and not mask.all():
            raise gymnasium.error.ResetNeeded("reset every environment before some of them")
        self._seed(seed, mask)
        world = self.model.world
        games, seen = _start(world, self._scenario, self._words(mask), self._slots)
        if not mask.all():
            games, seen = _restart(world, mask, games, self._games)
        self._games = games
        return self._observation(seen), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        if self._games is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if (actions := np.asarray(actions)) not in self.action_space:
            raise InputError(f"the actions must lie in {self.single_action_space}, one for each.")
        world, words = self.model.world, self._words(np.asarray(self._games.done))
        games, seen, *ends = _step(world, self._scenario, self._reward, self._games, actions, words)
        rewards, won, done = map(np.array, (*ends, games.done))
        self._games, info = games, {"won": won, "_won": done.copy()}
        return self._observation(seen), rewards, done, np.zeros_like(done), info


class MitigationEnv(gymnasium.Env):
    """One environment. It takes the keyword arguments of `MitigationVectorEnv`."""

    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self._inner = MitigationVectorEnv(1, render_mode=render_mode, **options)
        self.model = self._inner.model
        self.action_space = self._inner.single_action_space
        self.observation_space = self._inner.single_observation_space

    def action_masks(self) -> np.ndarray:
        """[M + 1] true for each action that is allowed now."""
        return self._inner.action_masks()[0]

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


for _id, _options in ((ENV_ID, {}), (ENV_ID_V1, {"rules_version": 2})):
    gymnasium.register(
        _id,
        f"{__name__}:MitigationEnv",
        vector_entry_point=f"{__name__}:MitigationVectorEnv",
        kwargs=_options,
    )
gymnasium.register(
    ENV_ID_V2, "jaxsim.env.gymnasium:Single", vector_entry_point="jaxsim.env.gymnasium:Vector"
)
