"""The defender's environment: pick work items, over one planning cycle or several."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from flax import struct

from jaxsim.agent.layered import BUDGET_SCALE, COST_CAP
from jaxsim.agent.sight import sight_of
from jaxsim.env.base import Environment, Observation, checked_model, split_each, tree_where
from jaxsim.env.ranges import nearest, nearest_constants, nearest_count
from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_ADVERSARIES, MAX_BUDGET, MAX_CYCLES, MAX_PLANT_LOSS
from jaxsim.model.build import Model
from jaxsim.model.chains import chains_of
from jaxsim.model.costs import UNITS
from jaxsim.model.world import World
from jaxsim.rules import Constants
from jaxsim.schedule import only_where
from jaxsim.search.picking import affordable, buy
from jaxsim.sim import Episode, Reward, Scenario, costs_of, episode_returns, expected_loss
from jaxsim.sim.arguments import checked_adversary_budget, checked_count, checked_plain_budget
from jaxsim.sim.episodes import sample_episodes
from jaxsim.sim.rollout import CPU_LANES

REWARDS = ("sampled", "exact")
_ROUNDING_SLACK = 1e-3  # in tenths, since a float32 may lie just below the budget that was meant


class DefenderParams(struct.PyTreeNode):
    """The parameters of `Mitigation-v2`. They are traced, so `replace` compiles nothing.

    A value outside its range counts as the nearest allowed one, and NaN as the least.
    """

    budget: Any  # for each cycle, from 0 to MAX_BUDGET
    cycles: Any  # a whole number from 1 to MAX_CYCLES
    adversaries: Any  # a whole number, from 1 to the number that the environment was made with
    constants: Constants  # each from 0 to 1, but `even_difficulty` from 0.01 up
    max_steps_in_episode: Any  # a whole number from 1 up


class DefenderState(struct.PyTreeNode):
    episode: Episode
    portfolio: jax.Array  # [M] the picks of all cycles so far
    money: jax.Array  # that is left now, in tenths
    cycle: jax.Array  # counted from 0
    loss: jax.Array  # the expected loss with the picks so far; kept only for the exact reward
    time: jax.Array  # the steps taken


class _Planning(NamedTuple):
    """The state of the loop in which `as_policy` lets an agent act."""

    keys: jax.Array  # [N]
    state: DefenderState
    roadmaps: jax.Array  # [N, cycles, M] what is complete after each cycle


def episodes_with(
    world: World, scenario: Scenario, params: Any, keys: jax.Array, slots: int
) -> Episode:
    """Return an episode for each key, with the `budget` and the `adversaries` of the parameters."""
    tenths = jnp.floor(params.budget * UNITS + _ROUNDING_SLACK).astype(jnp.int32)
    scenario = scenario._replace(
        budget=jnp.stack([tenths, tenths]),
        adversaries=jnp.stack([params.adversaries, params.adversaries]),
        slots=None,
    )
    return sample_episodes(world, scenario, keys, slots)


class DefenderEnv(Environment):
    """The defender buys work items for one organisation, one with each action.

    An action from 0 to M - 1 buys that item, if the mask allows it. Any other action ends the
    cycle, and so does a pick that leaves nothing affordable. Money that is left carries over.

    The `sampled` reward is minus the mean loss of the adversaries' campaigns, at each cycle's end.
    The `exact` one is the expected loss that a pick removes, times the cycles that are left. The
    two returns differ in the mean only by the loss with no work, which no policy can change.
    """

    name = "Mitigation-v2"
    _cpu_block = 256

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
        if not isinstance(reward, str) or reward not in REWARDS:
            raise InputError(f"unknown reward {quoted(reward)}. Use {listed(REWARDS)}.")
        cycles = checked_count("cycles", cycles, 1, MAX_CYCLES)
        budget = checked_plain_budget(budget)
        adversaries = checked_count("adversaries", adversaries, 1, MAX_ADVERSARIES)
        adversary_budget = checked_adversary_budget(adversary_budget)
        self.model = model = checked_model(model)
        self._scenario = Scenario.of(
            model, budget=budget, adversaries=adversaries, adversary_budget=adversary_budget
        )
        self._chains = chains_of(model, adversary_budget) if reward == "exact" else None
        self._slots = adversaries
        self.num_actions = len(model.mitigations) + 1
        self.default_params = DefenderParams(
            budget=jnp.float32(budget),
            cycles=jnp.int32(cycles),
            adversaries=jnp.int32(adversaries),
            constants=model.world.constants,
            max_steps_in_episode=jnp.int32(self.num_actions + MAX_CYCLES),
        )

    def _in_range(self, params: DefenderParams) -> DefenderParams:
        return DefenderParams(
            budget=nearest(params.budget, 0, MAX_BUDGET),
            cycles=nearest_count(params.cycles, 1, MAX_CYCLES),
            adversaries=nearest_count(params.adversaries, 1, self._slots),
            constants=nearest_constants(params.constants),
            max_steps_in_episode=nearest_count(params.max_steps_in_episode, 1),
        )

    def _world(self, params: DefenderParams) -> World:
        return self.model.world._replace(constants=params.constants)

    def _loss(self, params: DefenderParams, episodes: Episode, portfolio: jax.Array) -> jax.Array:
        """Return the expected loss [N], or zeros if the reward does not need it."""
        if self._chains is None:
            return jnp.zeros(len(portfolio))
        return expected_loss(self._chains._replace(constants=params.constants), episodes, portfolio)

    def _first_state(self, episodes: Episode, loss: jax.Array) -> DefenderState:
        zeros = jnp.zeros(len(loss), jnp.int32)
        return DefenderState(
            episode=episodes,
            portfolio=jnp.zeros(episodes.maturity.shape, bool),
            money=episodes.budget,
            cycle=zeros,
            loss=loss,
            time=zeros,
        )

    def _start(self, params: DefenderParams, keys: jax.Array) -> DefenderState:
        episodes = episodes_with(self._world(params), self._scenario, params, keys, self._slots)
        nothing = jnp.zeros(episodes.maturity.shape, bool)
        return self._first_state(episodes, self._loss(params, episodes, nothing))

    def _after(self, state: DefenderState, action: jax.Array) -> tuple[DefenderState, jax.Array]:
        """Return the state after an action, and whether the action ended a cycle."""
        costs = costs_of(self.model.world, state.episode)
        purchase = buy(costs, state.portfolio, state.money, action)
        after = state.replace(
            portfolio=purchase.portfolio,
            money=purchase.money + purchase.ended * state.episode.budget,
            cycle=state.cycle + purchase.ended,
        )
        return after, purchase.ended

    def _cycles_left(self, params: DefenderParams, state: DefenderState) -> jax.Array:
        return jnp.maximum(params.cycles - state.cycle, 0)

    def _advance(
        self, params: DefenderParams, keys: jax.Array, state: DefenderState, action: jax.Array
    ) -> Any:
        after, cycle_ended = self._after(state, action)
        episodes, portfolio = after.episode, after.portfolio
        if self._chains is None:
            play = functools.partial(episode_returns, self._world(params), reward=Reward("loss"))
            returns, _ = only_where(cycle_ended, play, CPU_LANES, episodes, portfolio, keys)
            campaigns = episodes.present.sum(axis=1, dtype=jnp.int32)
            reward = jnp.where(cycle_ended, returns / campaigns, 0)
        else:
            after = after.replace(loss=self._loss(params, episodes, portfolio))
            reward = (state.loss - after.loss) * self._cycles_left(params, state)
        return after, reward, {"portfolio": portfolio}

    def _info_at_rest(self, state: DefenderState) -> dict[str, jax.Array]:
        return {"portfolio": state.portfolio}

    def _has_ended(self, params: DefenderParams, state: DefenderState) -> jax.Array:
        return state.cycle >= params.cycles

    def _observe(self, params: DefenderParams, state: DefenderState) -> Observation:
        """Return the DQN's features, with the picks so far counted as deployed."""
        episodes = state.episode
        assert episodes.deployed is not None
        costs = costs_of(self.model.world, episodes)
        with_picks = episodes._replace(deployed=jnp.where(state.portfolio, 1, episodes.deployed))
        sight = sight_of(self._world(params), with_picks, costs)
        allowed = affordable(costs, state.portfolio, state.money)
        return {
            "action_mask": jnp.pad(allowed, ((0, 0), (0, 1)), constant_values=True),
            "budget": jnp.stack([state.money, episodes.budget], axis=1) / BUDGET_SCALE,
            "cost": jnp.minimum(costs / BUDGET_SCALE, COST_CAP),
            "cycles_left": self._cycles_left(params, state)[:, None].astype(jnp.float32),
            "gains": jnp.maximum(sight.added, 0).reshape(len(costs), -1, costs.shape[1]),
            "portfolio": state.portfolio,
            "summary": sight.summary,
        }

    def _bounds(self) -> dict[str, tuple[float, float]]:
        largest_feature = 1e3 * MAX_PLANT_LOSS  # a campaign has fewer than a thousand attempts
        return {
            "action_mask": (0, 1),
            "budget": (0, (MAX_CYCLES + 1) * MAX_BUDGET * UNITS / BUDGET_SCALE),
            "cost": (0, COST_CAP),
            "cycles_left": (0, MAX_CYCLES),
            "gains": (0, largest_feature),
            "portfolio": (0, 1),
            "summary": (0, largest_feature),
        }

    def as_policy(
        self, act: Callable[[jax.Array, Observation], jax.Array], params: Any = None
    ) -> Callable[[jax.Array, Episode], jax.Array]:
        """Turn `act(key, observation)`, which plays one episode, into a policy for `evaluate`."""
        with jax.ensure_compile_time_eval():  # the number of cycles becomes a shape
            params = self._resolved(params)
        cycles = int(params.cycles)

        def any_unfinished(planning: _Planning) -> jax.Array:
            return (planning.state.cycle < cycles).any()

        def take_turn(planning: _Planning) -> _Planning:
            before = planning.state
            next_keys, action_keys = split_each(planning.keys)
            actions = jax.vmap(act)(action_keys, self._observation(params, before))
            after, _ = self._after(before, actions)
            state = tree_where(before.cycle < cycles, after, before)
            still_open = jnp.arange(cycles) >= before.cycle[:, None]  # [N, cycles]
            roadmaps = jnp.where(still_open[..., None], state.portfolio[:, None], planning.roadmaps)
            return _Planning(keys=next_keys, state=state, roadmaps=roadmaps)

        @jax.jit
        def choose(key: jax.Array, episodes: Episode) -> jax.Array:
            """Return what is bought, as [N, cycles, M], or as [N, M] for one cycle."""
            count, mitigations = episodes.maturity.shape
            start = _Planning(
                keys=jax.random.split(key, count),
                state=self._first_state(episodes, loss=jnp.zeros(count)),
                roadmaps=jnp.zeros((count, cycles, mitigations), bool),
            )
            roadmaps = jax.lax.while_loop(any_unfinished, take_turn, start).roadmaps
            return roadmaps if cycles > 1 else roadmaps[:, 0]

        return choose
