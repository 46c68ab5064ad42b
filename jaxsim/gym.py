"""The defender's problem as Gymnasium environments. Needs the `gym` extra.

This module registers every ID, and implements `Mitigation-v0` and `Mitigation-v1`.
In these two, an action below M, the number of mitigations, adds that one. Action M, or one that
the mask rules out, ends the choosing. The campaigns are then played, and their return is the
episode's only reward.
"""

import functools
from typing import Any, NamedTuple

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from jaxsim.env.base import in_32_bits, tree_where
from jaxsim.env.gymnasium import SeededVectorEnv, Seeds, checked_seed
from jaxsim.errors import InputError, quoted
from jaxsim.limits import MAX_BUDGET
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import UNITS
from jaxsim.model.world import World
from jaxsim.search.picking import affordable, buy, money_after
from jaxsim.sim import Episode, Reward, Scenario, costs_of, episode_returns, sample_episodes
from jaxsim.sim.arguments import check_model

ENV_ID = "jaxsim/Mitigation-v0"  # version 1 of the rules
ENV_ID_V1 = "jaxsim/Mitigation-v1"  # version 2, which also observes what is deployed
ENV_ID_V2 = "jaxsim/Mitigation-v2"  # version 3, as `jaxsim.make` gives it
PORTFOLIO_ID = "jaxsim/Portfolio-v0"  # any rules, as `jaxsim.make` gives it
_STANDARD_BUDGET = 100 * UNITS  # costs and budgets are observed as multiples of it
_COST_CAP = 2.5  # a higher cost is observed as this

Observation = dict[str, np.ndarray]


class _Games(NamedTuple):
    """The state of N environments."""

    episodes: Episode
    raw_keys: jax.Array  # [N, 2] each of which both samples and plays its episode
    portfolio: jax.Array  # [N, M]
    done: jax.Array  # [N]


def _typed(raw_keys: jax.Array) -> jax.Array:
    return jax.random.wrap_key_data(raw_keys, impl="threefry2x32")


def _observe(world: World, games: _Games) -> dict[str, jax.Array]:
    episodes = games.episodes
    costs = costs_of(world, episodes)
    money = money_after(costs, games.portfolio, episodes.budget)
    allowed = affordable(costs, games.portfolio, money)
    techniques = world.observed[episodes.adversaries]  # [N, adversaries, techniques]
    techniques = techniques.mean(axis=1, where=episodes.present[..., None])
    parts = {
        "action_mask": jnp.pad(allowed, ((0, 0), (0, 1)), constant_values=True).astype(jnp.int8),
        "budget": money[:, None] / _STANDARD_BUDGET,
        "cost": jnp.minimum(costs / _STANDARD_BUDGET, _COST_CAP),
        "deployed": 0 * episodes.maturity if episodes.deployed is None else episodes.deployed,
        "maturity": episodes.maturity,
        "portfolio": games.portfolio.astype(jnp.int8),
        "techniques": jnp.minimum(techniques, 1),
    }
    return in_32_bits(parts)


@jax.jit
def _restart(world: World, mask: jax.Array, fresh: _Games, games: _Games) -> Any:
    """Return the games, with fresh ones where the mask is set, and their observation."""
    games = tree_where(mask, fresh, games)
    return games, _observe(world, games)


@functools.partial(jax.jit, static_argnames="slots")
def _start(world: World, scenario: Scenario, raw_keys: jax.Array, slots: int) -> Any:
    """Return a new game for each key, and their observation."""
    episodes = sample_episodes(world, scenario, _typed(raw_keys), slots)
    games = _Games(
        episodes=episodes,
        raw_keys=raw_keys,
        portfolio=jnp.zeros(episodes.maturity.shape, bool),
        done=jnp.zeros(len(raw_keys), bool),
    )
    return games, _observe(world, games)


@jax.jit
def _step(
    world: World,
    scenario: Scenario,
    reward: Reward,
    games: _Games,
    actions: jax.Array,
    fresh_keys: jax.Array,
) -> Any:
    """Return the games after the actions, their observation, the rewards and which were won.

    A game that was done ignores its action, and starts again from its fresh key.
    """
    episodes = games.episodes
    live = ~games.done
    costs = costs_of(world, episodes)
    money = money_after(costs, games.portfolio, episodes.budget)
    purchase = buy(costs, games.portfolio, money, actions)
    done = live & purchase.ended
    keys = _typed(games.raw_keys)
    returns, won = episode_returns(world, episodes, purchase.portfolio, keys, reward)
    fresh, _ = _start(world, scenario, fresh_keys, episodes.present.shape[1])
    games = tree_where(live, games._replace(portfolio=purchase.portfolio, done=done), fresh)
    return games, _observe(world, games), in_32_bits(jnp.where(done, returns, 0)), won & done


class MitigationVectorEnv(SeededVectorEnv):
    """Many environments, which all advance in one jitted call.

    `budget` and `adversaries` may each be a pair, which is a range that every episode draws from.
    """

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
        super().__init__(num_envs)
        if render_mode is not None:
            raise InputError(f"there is no render_mode {quoted(render_mode)}. Give None.")
        self._reward = Reward(reward)
        if model is not None:
            check_model(model)
        self.model = model or build_model(rules_version=rules_version)
        self._scenario = Scenario.of(
            self.model, budget=budget, adversaries=adversaries, adversary_budget=adversary_budget
        )
        self._slots = int(np.max(adversaries))
        self._games: _Games | None = None
        self._mask = np.zeros(0, bool)
        width = len(self.model.mitigations)
        self.single_action_space = spaces.Discrete(width + 1)
        parts: dict[str, Any] = {
            "action_mask": spaces.MultiBinary(width + 1),
            "budget": spaces.Box(0, MAX_BUDGET * UNITS / _STANDARD_BUDGET, (1,)),
            "cost": spaces.Box(0, _COST_CAP, (width,)),
            "deployed": spaces.Box(0, 1, (width,)),
            "maturity": spaces.Box(0, 1, (width,)),
            "portfolio": spaces.MultiBinary(width),
            "techniques": spaces.Box(0, 1, (len(self.model.techniques),)),
        }
        if not self.model.rules.features.standing:
            del parts["deployed"]
        self._observed_parts = list(parts)
        self.single_observation_space = spaces.Dict(parts)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def _raw_keys(self, starting: np.ndarray) -> np.ndarray:
        """Return a key for each environment. Only those that are `starting` use theirs."""
        raw_keys = self.np_random.integers(2**32, size=(self.num_envs, 2), dtype=np.uint32)
        return self._with_separate_seeds(raw_keys, starting)

    def _on_host(self, observation: dict[str, jax.Array]) -> Observation:
        """Return the observation as NumPy arrays, and keep its mask for `action_masks`."""
        self._mask = np.array(observation["action_mask"], bool)
        return {name: np.array(observation[name]) for name in self._observed_parts}

    def action_masks(self) -> np.ndarray:
        """Return True for each action that is allowed now, as [num_envs, M + 1]."""
        if self._games is None:
            raise gymnasium.error.ResetNeeded("call reset before action_masks")
        return self._mask.copy()

    def reset(
        self,
        *,
        seed: Seeds = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Start new episodes everywhere, or only in the mask of `options={"reset_mask": mask}`."""
        mask = self._reset_mask(options, started=self._games is not None)
        self._seed(seed, mask)
        world = self.model.world
        games, observation = _start(world, self._scenario, self._raw_keys(mask), self._slots)
        if not mask.all():
            games, observation = _restart(world, mask, games, self._games)
        self._games = games
        return self._on_host(observation), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        if self._games is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if (actions := np.asarray(actions)) not in self.action_space:
            raise InputError(f"the actions must lie in {self.single_action_space}, one for each.")
        fresh_keys = self._raw_keys(np.asarray(self._games.done))
        games, observation, rewards, won = _step(
            self.model.world, self._scenario, self._reward, self._games, actions, fresh_keys
        )
        self._games = games
        done = np.array(games.done)
        info = {"won": np.array(won), "_won": done.copy()}
        return self._on_host(observation), np.array(rewards), done, np.zeros_like(done), info


def _first_of(batch: Observation) -> Observation:
    return {name: part[0] for name, part in batch.items()}


class MitigationEnv(gymnasium.Env):
    """One environment. It takes the keyword arguments of `MitigationVectorEnv`."""

    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self._inner = MitigationVectorEnv(1, render_mode=render_mode, **options)
        self.model = self._inner.model
        self.action_space = self._inner.single_action_space
        self.observation_space = self._inner.single_observation_space

    def action_masks(self) -> np.ndarray:
        """Return True for each action that is allowed now, as [M + 1]."""
        return self._inner.action_masks()[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=checked_seed(seed))
        self._inner.np_random = self.np_random
        observations, _ = self._inner.reset()
        return _first_of(observations), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observations, rewards, done, _, infos = self._inner.step([action])
        info = {"won": bool(infos["won"][0])} if done[0] else {}
        return _first_of(observations), float(rewards[0]), bool(done[0]), False, info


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
gymnasium.register(
    PORTFOLIO_ID,
    "jaxsim.env.gymnasium:SinglePortfolio",
    vector_entry_point="jaxsim.env.gymnasium:VectorPortfolio",
)
