"""The paper's own decision as an environment: one step chooses a whole portfolio.

A is the number of an episode's adversaries, and T the number of techniques.
"""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct

from jaxsim.agent.layered import BUDGET_SCALE, COST_CAP
from jaxsim.env.base import RULES_VERSION, Environment, Observation
from jaxsim.env.defender import episodes_with
from jaxsim.env.ranges import nearest, nearest_constants, nearest_count
from jaxsim.env.spaces import spaces
from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_ADVERSARIES, MAX_BUDGET
from jaxsim.model.build import Model, build_model
from jaxsim.model.costs import UNITS
from jaxsim.model.world import World
from jaxsim.rules import Constants, Rules, rules_of
from jaxsim.search.picking import in_order
from jaxsim.sim import Episode, Reward, Scenario, costs_of, episode_returns
from jaxsim.sim.arguments import (
    check_model,
    checked_adversary_budget,
    checked_count,
    checked_plain_budget,
)
from jaxsim.sim.reward import KINDS


class PortfolioParams(struct.PyTreeNode):
    """The parameters of `Portfolio-v0`. They are traced, so `replace` compiles nothing.

    A value outside its range counts as the nearest allowed one, and NaN as the least.
    """

    budget: Any  # from 0 to MAX_BUDGET
    adversaries: Any  # a whole number, from 1 to the number that the environment was made with
    constants: Constants  # each from 0 to 1, but `even_difficulty` from 0.01 up
    max_steps_in_episode: Any  # a whole number from 1 up; trainers read it


class PortfolioState(struct.PyTreeNode):
    episode: Episode
    portfolio: jax.Array  # [M] empty until the step is taken
    won: jax.Array  # False until the step is taken
    time: jax.Array  # the steps taken: 0 or 1


def _model_for(
    model: Model | None, rules: str | None, version: int | None, changes: Mapping[str, Any] | None
) -> Model:
    """Return the given model or the one of the named rules, with the changes of its rules."""
    if not isinstance(rules, str | None):
        raise InputError(f"rules is {quoted(rules)}. Give a name, such as 'paper-fitted'.")
    if model is None:
        return build_model(
            rules="default" if rules is None else rules,
            rules_version=RULES_VERSION if version is None else version,
            rule_changes=changes,
        )
    check_model(model)
    named = rules_of(
        model.rules.name if rules is None else rules,
        model.rules.version if version is None else version,
    )
    if named.title != model.rules.title:
        raise InputError(f"the model has the {model.rules.title}. Drop rules and rules_version.")
    return model if changes is None else model.with_rules(changes)


def _training_reward(rules: Rules) -> str:
    """Return the kind of reward that `train.run` uses under these rules."""
    if rules.network == "paper":
        return "paper"
    return "loss" if rules.features.response else "breaches"


class PortfolioEnv(Environment):
    """The defender scores every mitigation, and buys by falling score while the items fit.

    Only the order of the scores counts. Any number is taken, also an infinite one, and NaN counts
    as minus infinity. Of equal scores the earlier mitigation goes first. The campaigns are then
    played, and their return is the reward of the episode's only step.
    """

    name = "Portfolio-v0"

    def __init__(
        self,
        *,
        model: Model | None = None,
        rules: str | None = None,
        rules_version: int | None = None,
        rule_changes: Mapping[str, Any] | None = None,
        budget: float = 100,
        adversaries: int = 10,
        adversary_budget: int | str = 100,
        reward: str | None = None,
    ) -> None:
        if not isinstance(reward, str | None) or reward not in (None, *KINDS):
            raise InputError(f"unknown reward {quoted(reward)}. Use {listed(KINDS)}.")
        budget = checked_plain_budget(budget)
        adversaries = checked_count("adversaries", adversaries, 1, MAX_ADVERSARIES)
        adversary_budget = checked_adversary_budget(adversary_budget)
        self.model = model = _model_for(model, rules, rules_version, rule_changes)
        if reward == "loss" and not model.rules.features.response:
            raise InputError(f"the {model.rules.title} have no loss. Use another reward.")
        self.reward = Reward(reward or _training_reward(model.rules))
        self._scenario = Scenario.of(
            model, budget=budget, adversaries=adversaries, adversary_budget=adversary_budget
        )
        self._slots = adversaries
        self.num_actions = len(model.mitigations)  # the length of an action
        self.default_params = PortfolioParams(
            budget=jnp.float32(budget),
            adversaries=jnp.int32(adversaries),
            constants=model.world.constants,
            max_steps_in_episode=jnp.int32(2),  # so that the only step is not called truncated
        )

    def _in_range(self, params: PortfolioParams) -> PortfolioParams:
        return PortfolioParams(
            budget=nearest(params.budget, 0, MAX_BUDGET),
            adversaries=nearest_count(params.adversaries, 1, self._slots),
            constants=nearest_constants(params.constants),
            max_steps_in_episode=nearest_count(params.max_steps_in_episode, 1),
        )

    def _world(self, params: PortfolioParams) -> World:
        return self.model.world._replace(constants=params.constants)

    def _first_state(self, episodes: Episode) -> PortfolioState:
        count = len(episodes.maturity)
        return PortfolioState(
            episode=episodes,
            portfolio=jnp.zeros(episodes.maturity.shape, bool),
            won=jnp.zeros(count, bool),
            time=jnp.zeros(count, jnp.int32),
        )

    def _start(self, params: PortfolioParams, keys: jax.Array) -> PortfolioState:
        episodes = episodes_with(self._world(params), self._scenario, params, keys, self._slots)
        return self._first_state(episodes)

    def _bought(self, episodes: Episode, scores: jax.Array) -> jax.Array:
        """Return the portfolios [N, M] that the scores [N, M] buy."""
        if scores.shape != episodes.maturity.shape:
            raise InputError(
                f"an action has the shape {scores.shape[1:]}. "
                f"Give one score for each of the {self.num_actions} mitigations."
            )
        scores = jnp.where(jnp.isnan(scores), -jnp.inf, scores).astype(jnp.float32)
        return in_order(scores, costs_of(self.model.world, episodes), episodes.budget)

    def _advance(
        self, params: PortfolioParams, keys: jax.Array, state: PortfolioState, action: jax.Array
    ) -> Any:
        episodes = state.episode
        portfolio = self._bought(episodes, action)
        returns, won = episode_returns(self._world(params), episodes, portfolio, keys, self.reward)
        after = state.replace(portfolio=portfolio, won=won)
        return after, returns, self._info_at_rest(after)

    def _info_at_rest(self, state: PortfolioState) -> dict[str, jax.Array]:
        return {"portfolio": state.portfolio, "won": state.won}

    def _has_ended(self, params: PortfolioParams, state: PortfolioState) -> jax.Array:
        return state.time > 0

    def _observe(self, params: PortfolioParams, state: PortfolioState) -> Observation:
        """Return what the paper's agent sees, with the costs and the budget."""
        world, episodes = self.model.world, state.episode
        techniques = (world.observed > 0)[episodes.adversaries] & episodes.present[..., None]
        # The episodes that `evaluate` gives to a policy may have another number of slots.
        missing_slots = max(self._slots - techniques.shape[1], 0)
        techniques = jnp.pad(techniques[:, : self._slots], ((0, 0), (0, missing_slots), (0, 0)))
        parts = {
            "budget": episodes.budget[:, None] / BUDGET_SCALE,
            "cost": jnp.minimum(costs_of(world, episodes) / BUDGET_SCALE, COST_CAP),
            "maturity": episodes.maturity,
            "techniques": techniques.astype(jnp.float32),
        }
        if self.model.rules.features.standing:
            assert episodes.deployed is not None
            parts["deployed"] = episodes.deployed
        return parts

    def _bounds(self) -> dict[str, tuple[float, float]]:
        shares = dict.fromkeys(("deployed", "maturity", "techniques"), (0.0, 1.0))
        return shares | {"budget": (0, MAX_BUDGET * UNITS / BUDGET_SCALE), "cost": (0, COST_CAP)}

    def action_space(self, params: Any = None) -> Any:
        return spaces().Box(-1.0, 1.0, (self.num_actions,), jnp.float32)

    def as_policy(
        self, act: Callable[[jax.Array, Observation], jax.Array], params: Any = None
    ) -> Callable[[jax.Array, Episode], jax.Array]:
        """Turn `act(key, observation)`, which scores one episode, into a policy for `evaluate`."""

        @jax.jit
        def portfolios_for(key: jax.Array, episodes: Episode) -> jax.Array:
            observations = self._observation(params, self._first_state(episodes))
            keys = jax.random.split(key, len(episodes.maturity))
            return self._bought(episodes, jax.vmap(act)(keys, observations))

        def choose(key: jax.Array, episodes: Episode) -> jax.Array:
            """Return what is bought, as [N, M]."""
            is_known = not isinstance(episodes.present, jax.core.Tracer)
            if is_known and np.asarray(episodes.present)[:, self._slots :].any():
                raise InputError(
                    f"the environment observes {self._slots} adversaries, and an episode has more. "
                    "Give the same number of adversaries to make and to evaluate."
                )
            return portfolios_for(key, episodes)

        return choose
