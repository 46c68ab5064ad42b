"""The attacker's environment: one campaign against a given defence, with a choice at each step.

A token is a technique within one tactic, and K is the number of tokens on offer.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct

from jaxsim.env.base import Environment, Observation, checked_model, split_each, tree_where
from jaxsim.env.ranges import nearest, nearest_constants, nearest_count
from jaxsim.errors import InputError
from jaxsim.limits import MAX_ADVERSARY_BUDGET, MAX_OFFERED
from jaxsim.model.build import STANDARD_ADVERSARY_BUDGET, Model
from jaxsim.model.chains import chains_of
from jaxsim.model.world import World
from jaxsim.rules import PEER_TIER, Constants
from jaxsim.sim import Episode, Scenario, episode_keys, episodes_of, sample_episodes
from jaxsim.sim.arguments import checked_count
from jaxsim.sim.attempt import attempt, cost_and_row, next_tactic, token_in
from jaxsim.sim.best_response import move_values
from jaxsim.sim.checks import MAX_WEIGHT
from jaxsim.sim.defence import defence_at, loss_table, strengths
from jaxsim.sim.randomness import Draw, tick_randomness
from jaxsim.sim.types import ACTIVE, BREACHED, GAVE_UP, Campaign

NO_TOKEN = -1  # in `info["token"]`, after an action that was no offer


class AttackerParams(struct.PyTreeNode):
    """The parameters of `Attacker-v0`. They are traced, so `replace` compiles nothing.

    A value outside its range counts as the nearest allowed one, and NaN as the least. That also
    holds within the episode: `maturity` and `deployed` lie from 0 to 1, `adversary_budget` from 0
    to MAX_ADVERSARY_BUDGET, `weight` from 0 up, and `adversaries` within the model's rows.

    Each campaign's adversary is drawn from the episode's, by weight. If none of them is present
    with a weight above 0, the first one plays.
    """

    episode: Episode  # one, with no leading axis
    portfolio: jax.Array  # [M] from 0 to 1; a fraction does that part of the work that is left
    constants: Constants  # each from 0 to 1, but `even_difficulty` from 0.01 up
    max_steps_in_episode: Any  # a whole number from 1 up


class AttackerState(struct.PyTreeNode):
    slot: jax.Array  # which of the episode's adversaries plays
    campaign: Campaign
    offer: jax.Array  # [K] tokens, all of one tactic
    time: jax.Array  # the steps taken


def _checked_numbers(name: str, values: Any, most: float) -> jax.Array:
    """Return an array of numbers from 0 to `most`. Traced values cannot be checked, and pass."""
    if isinstance(values, jax.core.Tracer):
        return values
    problem = InputError(f"{name} must be an array of numbers from 0 to {most:,g}.")
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise problem from None
    if array.dtype.kind not in "biuf" or not np.all((array >= 0) & (array <= most)):
        raise problem
    return jnp.asarray(array)


def _checked_episode(episode: Any) -> Episode:
    """Return one episode with no leading axis, having checked all that needs no model."""
    if not isinstance(episode, Episode):
        raise InputError("episode must be an Episode, such as one from sim.episodes_of.")
    largest = {
        "adversaries": np.inf,
        "present": 1,
        "adversary_budget": MAX_ADVERSARY_BUDGET,
        "maturity": 1,
        "deployed": 1,
        "weight": MAX_WEIGHT,
    }
    checked: dict[str, Any] = {
        field: _checked_numbers(f"episode.{field}", values, largest.get(field, np.inf))
        for field, values in episode._asdict().items()
        if values is not None or field not in ("deployed", "weight")
    }
    episode = Episode(**checked)
    if episode.maturity.shape[:-1] == (1,):
        episode = jax.tree.map(lambda array: array[0] if array.ndim else array, episode)
    by_slot = (episode.adversaries, episode.present, episode.adversary_budget, episode.weight)
    slot_shapes = {array.shape for array in by_slot if array is not None}
    if episode.maturity.ndim != 1 or slot_shapes != {(episode.adversaries.size,)}:
        raise InputError("give one episode, with one entry in each field for each adversary.")
    plays = episode.multiplicity > 0
    if not isinstance(plays, jax.core.Tracer) and not plays.any():
        raise InputError("no adversary of the episode is present with a weight above 0.")
    return episode


def _default_episode(model: Model) -> Episode:
    """Return a typical peer that faces ten adversaries, which are always the same."""
    scenario = Scenario.of(model, adversaries=min(10, len(model.adversaries)))
    drawn = sample_episodes(model.world, scenario, episode_keys(0, jnp.arange(1)))
    adversaries = np.asarray(drawn.adversaries)[np.asarray(drawn.present)].tolist()
    episodes = episodes_of(model, np.full(len(model.practices), PEER_TIER), adversaries)
    return jax.tree.map(lambda array: array[0], episodes)


def _draws(keys: jax.Array, count: int) -> Draw:
    """Return `count` draws for each key, as [N, count]."""
    return jax.vmap(lambda key: tick_randomness(key, count, jnp.int32(0)))(keys)


class AttackerEnv(Environment):
    """An adversary attempts one of K offered techniques at each step, and earns a breach's loss.

    An action from 0 to K - 1 attempts that offer. Any other action attempts nothing: the adversary
    gives up, the episode ends, and the reward is 0.

    By default the defence is a typical peer's with nothing bought, against ten fixed adversaries.
    """

    name = "Attacker-v0"

    def __init__(
        self,
        *,
        model: Model | None = None,
        offered: int = 3,
        episode: Episode | None = None,
        portfolio: Any = None,
    ) -> None:
        self.num_actions = checked_count("offered", offered, 1, MAX_OFFERED)
        if episode is not None:
            episode = _checked_episode(episode)
        if portfolio is not None:
            portfolio = jnp.squeeze(_checked_numbers("portfolio", portfolio, 1))
        self.model = model = checked_model(model)

        width, rows = len(model.mitigations), len(model.adversaries)
        if episode is None:
            episode = _default_episode(model)
        if portfolio is None:
            portfolio = jnp.zeros(width, bool)
        by_mitigation = (episode.maturity, episode.deployed, portfolio)
        if any(array is not None and array.shape != (width,) for array in by_mitigation):
            raise InputError(f"give one episode, and a portfolio of {width} mitigations.")
        _checked_numbers("episode.adversaries", episode.adversaries, rows - 1)
        self.default_params = AttackerParams(
            episode=episode,
            portfolio=portfolio,
            constants=model.world.constants,
            max_steps_in_episode=jnp.int32(model.rules.tick_cap),
        )

    def _in_range(self, params: AttackerParams) -> AttackerParams:
        given = params.episode
        episode = given._replace(
            adversaries=nearest_count(given.adversaries, 0, len(self.model.adversaries) - 1),
            present=nearest_count(given.present, 0, 1).astype(bool),
            adversary_budget=nearest_count(given.adversary_budget, 0, MAX_ADVERSARY_BUDGET),
            maturity=nearest(given.maturity, 0, 1),
            deployed=None if given.deployed is None else nearest(given.deployed, 0, 1),
            weight=None if given.weight is None else nearest(given.weight, 0, MAX_WEIGHT),
        )
        return AttackerParams(
            episode=episode,
            portfolio=nearest(params.portfolio, 0, 1),
            constants=nearest_constants(params.constants),
            max_steps_in_episode=nearest_count(params.max_steps_in_episode, 1),
        )

    def _defence(self, params: AttackerParams) -> tuple[World, jax.Array]:
        """Return the world under these parameters, and each mitigation's strength [M]."""
        world = self.model.world._replace(constants=params.constants)
        return world, strengths(world.overlap, params.episode, params.portfolio)

    def _offer(self, adversary: jax.Array, context: jax.Array, keys: jax.Array) -> jax.Array:
        """Draw each campaign's next tactic, and return K of its tokens as [N, K]."""
        world = self.model.world
        draw = _draws(keys, self.num_actions)
        tactic = next_tactic(world, adversary, context, draw.tactic[:, 0])
        return token_in(
            world, adversary[:, None], context[:, None], tactic[:, None], draw.technique
        )

    def _start(self, params: AttackerParams, keys: jax.Array) -> AttackerState:
        slot_keys, offer_keys = split_each(keys)
        logits = jnp.log(params.episode.multiplicity.astype(jnp.float32))
        slot = jax.vmap(jax.random.categorical, (0, None))(slot_keys, logits)
        zeros = jnp.zeros(len(slot), jnp.int32)
        return AttackerState(
            slot=slot,
            campaign=Campaign(context=zeros, spent=zeros, status=zeros + ACTIVE),
            offer=self._offer(params.episode.adversaries[slot], zeros, offer_keys),
            time=zeros,
        )

    def _advance(
        self, params: AttackerParams, keys: jax.Array, state: AttackerState, action: jax.Array
    ) -> Any:
        world, strength = self._defence(params)
        attempt_keys, offer_keys = split_each(keys)
        adversary = params.episode.adversaries[state.slot]
        budget = params.episode.adversary_budget[state.slot]
        before = state.campaign
        was_active = before.status == ACTIVE

        named = action[:, None] == jnp.arange(self.num_actions)  # [N, K]
        is_offer = named.any(axis=1)
        token = jnp.sum(state.offer * named, axis=1, dtype=jnp.int32)
        draw = jax.tree.map(lambda array: array[:, 0], _draws(attempt_keys, 1))
        defence = functools.partial(defence_at, world, strength=strength)
        attempted, outcome = attempt(world, before, adversary, budget, draw, defence, token)
        given_up = before._replace(status=jnp.where(was_active, GAVE_UP, before.status))
        after = tree_where(is_offer, attempted, given_up)

        losses = loss_table(world.losses, strength[:, None])
        assert losses is not None
        breached = was_active & (after.status == BREACHED)
        reward = jnp.where(breached, losses[after.context - 1, 0], 0)
        info = {
            "token": jnp.where(is_offer, token, NO_TOKEN),
            "blocked": is_offer & outcome.blocked,
            "status": after.status,
        }
        offer = self._offer(adversary, after.context, offer_keys)
        return state.replace(campaign=after, offer=offer), reward, info

    def _info_at_rest(self, state: AttackerState) -> dict[str, jax.Array]:
        status = state.campaign.status
        return {
            "token": jnp.full_like(status, NO_TOKEN),
            "blocked": jnp.zeros_like(status, bool),
            "status": status,
        }

    def _has_ended(self, params: AttackerParams, state: AttackerState) -> jax.Array:
        return state.campaign.status != ACTIVE

    def _observe(self, params: AttackerParams, state: AttackerState) -> Observation:
        """Return what each offer costs and risks, since the attacker knows the defence.

        If it can pay for no offer, the mask allows them all, and any of them ends the episode.
        """
        world, strength = self._defence(params)
        adversary = params.episode.adversaries[state.slot]
        budget = params.episode.adversary_budget[state.slot]
        money = (budget - state.campaign.spent)[:, None]
        cost, row = cost_and_row(world, adversary[:, None], state.offer)
        defence = jax.tree.map(
            lambda array: array.reshape(row.shape), defence_at(world, row.ravel(), strength)
        )
        affordable = cost <= money
        vocabulary = self.model.offence.vocabulary
        tactic = jnp.asarray(vocabulary.tactic)[state.offer[:, 0]]
        return {
            "action_mask": affordable | ~affordable.any(axis=1, keepdims=True),
            "blocked": world.overlap.eff_cov(defence.total),
            "budget": money / STANDARD_ADVERSARY_BUDGET,
            "cost": cost / STANDARD_ADVERSARY_BUDGET,
            "evicted": defence.eviction,
            "tactic": jax.nn.one_hot(tactic, len(vocabulary.tactics)),
        }

    def _bounds(self) -> dict[str, tuple[float, float]]:
        shares = dict.fromkeys(("action_mask", "blocked", "cost", "evicted", "tactic"), (0.0, 1.0))
        return shares | {"budget": (0, MAX_ADVERSARY_BUDGET / STANDARD_ADVERSARY_BUDGET)}

    def best_response(self, params: Any = None) -> Callable[[AttackerState], jax.Array]:
        """Return a function from a state to the exact best action under these parameters."""
        params = self._resolved(params)
        episode = params.episode
        _, strength = self._defence(params)
        chains = chains_of(self.model, int(episode.adversary_budget.max()))
        chains = chains._replace(constants=params.constants)
        successor = self.model.offence.behaviour.after_success

        def values_for(adversary: jax.Array) -> jax.Array:
            return move_values(chains, adversary, strength, self.num_actions)[0]

        # [slots, purses, moves] the loss that each move leads to. A purse stands for all amounts
        # of money that allow the same moves.
        values = jax.vmap(values_for)(episode.adversaries)

        def act(state: AttackerState) -> jax.Array:
            money = episode.adversary_budget[state.slot] - state.campaign.spent
            purse = chains.purse[episode.adversaries[state.slot], money]
            reached = jnp.asarray(successor)[state.campaign.context, state.offer] - 1  # [K]
            same_token = chains.offers.token == state.offer[:, None]  # [K, moves]
            same_context = chains.offers.context == reached[:, None]
            offer_values = jnp.sum(values[state.slot, purse] * (same_token & same_context), axis=1)
            return jnp.argmax(offer_values)

        return act
