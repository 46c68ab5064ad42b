"""The defender's environment: pick work items, over one planning cycle or several."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from flax import struct

from jaxsim.agent.layered import BUDGET_SCALE, COST_CAP
from jaxsim.agent.sight import sight_of
from jaxsim.env.base import Environment, Observation, checked_model, split_each, where
from jaxsim.errors import InputError, check_range, listed, quoted
from jaxsim.limits import MAX_ADVERSARIES, MAX_BUDGET, MAX_CYCLES, MAX_PLANT_LOSS
from jaxsim.model.build import Model
from jaxsim.model.chains import chains_of
from jaxsim.model.costs import UNITS
from jaxsim.rules import Constants
from jaxsim.sim import Episode, Reward, Scenario, costs_of, episode_returns, expected_loss
from jaxsim.sim.episodes import sample_episodes

REWARDS = ("sampled", "exact")


class DefenderParams(struct.PyTreeNode):
    """All are traced, so `replace` compiles nothing and they can be vmapped."""

    budget: Any  # for each cycle
    cycles: Any
    adversaries: Any  # in an episode, up to the number that the environment was made with
    constants: Constants
    max_steps_in_episode: Any


class DefenderState(struct.PyTreeNode):
    episode: Episode
    portfolio: jax.Array  # [M] the picks of all cycles so far
    money: jax.Array  # that is left now, in tenths
    cycle: jax.Array  # from 0
    loss: jax.Array  # exact, with the picks so far; kept only for the exact reward
    time: jax.Array


class DefenderEnv(Environment):
    """An action below M buys that work item. Action M, or one that the mask rules out, ends the
    cycle, and so does a pick that leaves nothing affordable. Money that is left carries over.

    The `sampled` reward is minus the mean loss of the adversaries' campaigns, at each cycle's end.
    The `exact` one is the expected loss that a pick removes, times the cycles that are left. The
    two returns differ in the mean only by the loss with no work, which no policy can change.
    """

    name = "Mitigation-v2"

    def __init__(
        self,
        *,
        model: Model | None = None,
        cycles: int = 1,
        budget: float = 100,
        adversaries: int = 10,
        adversary_budget: int | str = 100,
        reward: str = "sampled",
    ) -> None:
        if reward not in REWARDS:
            raise InputError(f"unknown reward {quoted(reward)}. Use {listed(REWARDS)}.")
        check_range("cycles", cycles, 1, MAX_CYCLES)
        check_range("adversaries", adversaries, 1, MAX_ADVERSARIES)
        self.model = model = checked_model(model)
        self._scenario = Scenario.of(
            model, budget=budget, adversaries=adversaries, adversary_budget=adversary_budget
        )
        self._chains = chains_of(model, adversary_budget) if reward == "exact" else None
        self._slots, self.num_actions = adversaries, len(model.mitigations) + 1
        self.default_params = DefenderParams(
            budget=jnp.float32(budget),
            cycles=jnp.int32(cycles),
            adversaries=jnp.int32(adversaries),
            constants=model.world.constants,
            max_steps_in_episode=jnp.int32(self.num_actions + MAX_CYCLES),
        )

    def _world(self, params: DefenderParams) -> Any:
        return self.model.world._replace(constants=params.constants)

    def _loss(self, params: DefenderParams, episodes: Episode, portfolio: jax.Array) -> jax.Array:
        if self._chains is None:
            return jnp.zeros(len(portfolio))
        return expected_loss(self._chains._replace(constants=params.constants), episodes, portfolio)

    def _begun(self, episodes: Episode, loss: jax.Array) -> DefenderState:
        zeros, nothing = jnp.zeros(len(loss), jnp.int32), jnp.zeros(episodes.maturity.shape, bool)
        return DefenderState(episodes, nothing, episodes.budget, zeros, loss, zeros)

    def _start(self, params: DefenderParams, keys: jax.Array) -> DefenderState:
        tenths = jnp.floor(params.budget * UNITS + 1e-3).astype(jnp.int32)
        scenario = self._scenario._replace(
            budget=jnp.stack([tenths] * 2),
            adversaries=jnp.stack([params.adversaries] * 2),
            slots=None,
        )
        episodes = sample_episodes(self._world(params), scenario, keys, self._slots)
        return self._begun(episodes, self._loss(params, episodes, episodes.maturity < 0))

    def _allowed(self, state: DefenderState) -> jax.Array:
        costs = costs_of(self.model.world, state.episode)
        return ~state.portfolio & (costs <= state.money[:, None])

    def _picked(self, state: DefenderState, action: jax.Array) -> tuple[Any, jax.Array]:
        """The state after an action, and whether it ended a cycle."""
        pick = self._allowed(state) & (action[:, None] == jnp.arange(self.num_actions - 1))
        paid = jnp.sum(costs_of(self.model.world, state.episode) * pick, axis=1)
        state = state.replace(portfolio=state.portfolio | pick, money=state.money - paid)
        ends = ~(pick.any(axis=1) & self._allowed(state).any(axis=1))
        money = state.money + ends * state.episode.budget
        return state.replace(money=money, cycle=state.cycle + ends), ends

    def _advance(
        self, params: DefenderParams, keys: jax.Array, state: DefenderState, action: jax.Array
    ) -> Any:
        after, ends = self._picked(state, action)
        episodes, portfolio = after.episode, after.portfolio
        if self._chains is None:
            total = episode_returns(self._world(params), episodes, portfolio, keys, Reward("loss"))
            reward = jnp.where(ends, total[0] / episodes.present.sum(axis=1), 0)
        else:
            after = after.replace(loss=self._loss(params, episodes, portfolio))
            reward = (state.loss - after.loss) * (params.cycles - state.cycle)
        return after, reward, {"portfolio": portfolio}

    def is_terminated(self, state: DefenderState, params: DefenderParams) -> jax.Array:
        return state.cycle >= params.cycles

    def _observe(self, params: DefenderParams, state: DefenderState) -> Observation:
        """The DQN's own features, with the picks so far counted as deployed."""
        own, costs = state.episode, costs_of(self.model.world, state.episode)
        assert own.deployed is not None
        now = own._replace(deployed=jnp.where(state.portfolio, 1, own.deployed))
        seen, left = sight_of(self._world(params), now, costs), params.cycles - state.cycle
        return {
            "action_mask": jnp.pad(self._allowed(state), ((0, 0), (0, 1)), constant_values=True),
            "budget": jnp.stack([state.money, own.budget], axis=1) / BUDGET_SCALE,
            "cost": jnp.minimum(costs / BUDGET_SCALE, COST_CAP),
            "cycles_left": left[:, None].astype(jnp.float32),
            "gains": jnp.maximum(seen.added, 0).reshape(len(costs), -1, costs.shape[1]),
            "portfolio": state.portfolio,
            "summary": seen.summary,
        }

    def _bounds(self) -> dict[str, tuple[float, float]]:
        most = 1e3 * MAX_PLANT_LOSS  # a campaign has fewer than a thousand attempts
        return {
            "action_mask": (0, 1),
            "budget": (0, (MAX_CYCLES + 1) * MAX_BUDGET * UNITS / BUDGET_SCALE),
            "cost": (0, COST_CAP),
            "cycles_left": (0, MAX_CYCLES),
            "gains": (0, most),
            "portfolio": (0, 1),
            "summary": (0, most),
        }

    def as_policy(
        self, act: Callable[[jax.Array, Observation], jax.Array], params: Any = None
    ) -> Callable[[jax.Array, Episode], jax.Array]:
        """`act(key, observation)` of one episode, as a policy for `jaxsim.evaluate`."""
        params = self._own(params)
        cycles = int(params.cycles)

        def turn(carry: Any) -> Any:
            keys, state, chain = carry
            keys, own = split_each(keys)
            after, _ = self._picked(state, jax.vmap(act)(own, self._shown(params, state)))
            state = where(state.cycle < cycles, after, state)
            open_ = (jnp.arange(cycles) >= carry[1].cycle[:, None])[..., None]
            return keys, state, jnp.where(open_, state.portfolio[:, None], chain)

        @jax.jit
        def choose(key: jax.Array, episodes: Episode) -> jax.Array:
            count, width = episodes.maturity.shape
            state = self._begun(episodes, jnp.zeros(count))
            start = jax.random.split(key, count), state, jnp.zeros((count, cycles, width), bool)
            chain = jax.lax.while_loop(lambda c: (c[1].cycle < cycles).any(), turn, start)[2]
            return chain if cycles > 1 else chain[:, 0]

        return choose
