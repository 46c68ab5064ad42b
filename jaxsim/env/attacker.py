"""The attacker's environment: one campaign against a given defence, with a choice at each step."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct

from jaxsim.env.base import Environment, Observation, checked_model, split_each
from jaxsim.errors import InputError, check_range
from jaxsim.limits import MAX_ADVERSARY_BUDGET, MAX_OFFERED
from jaxsim.model.build import STANDARD_ADVERSARY_BUDGET, Model
from jaxsim.model.chains import chains_of
from jaxsim.rules import PEER_TIER, Constants
from jaxsim.sim import Episode, Scenario, episode_keys, episodes_of, sample_episodes
from jaxsim.sim.attempt import attempt, next_tactic, terms_of, token_in
from jaxsim.sim.best_response import move_values
from jaxsim.sim.defence import defence_at, loss_table, strengths
from jaxsim.sim.randomness import tick_randomness
from jaxsim.sim.types import ACTIVE, BREACHED, Campaign


class AttackerParams(struct.PyTreeNode):
    """All are traced. Each campaign is that of one of the episode's adversaries, by its weight."""

    episode: Episode  # one, with no leading axis
    portfolio: jax.Array  # [M]
    constants: Constants
    max_steps_in_episode: Any


class AttackerState(struct.PyTreeNode):
    slot: jax.Array  # of the episode's adversary that plays
    campaign: Campaign
    offer: jax.Array  # [k] tokens, all of one tactic
    time: jax.Array


class AttackerEnv(Environment):
    """An action takes one of the `offered` techniques. The reward is the loss from a breach.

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
        check_range("offered", offered, 1, MAX_OFFERED)
        self.model = model = checked_model(model)
        self.num_actions, width = offered, len(model.mitigations)
        if episode is None:
            scenario = Scenario.of(model, adversaries=min(10, len(model.adversaries)))
            drawn = sample_episodes(model.world, scenario, episode_keys(0, jnp.arange(1)))
            cast = np.asarray(drawn.adversaries)[np.asarray(drawn.present)].tolist()
            episode = episodes_of(model, np.full(len(model.practices), PEER_TIER), cast)
        if episode.maturity.shape == (1, width):
            episode = jax.tree.map(lambda x: x[0], episode)
        portfolio = jnp.zeros(width, bool) if portfolio is None else jnp.squeeze(portfolio)
        if episode.maturity.shape != (width,) or portfolio.shape != (width,):
            raise InputError(f"give one episode, and a portfolio of {width} mitigations.")
        self.default_params = AttackerParams(
            episode, portfolio, model.world.constants, jnp.int32(model.rules.tick_cap)
        )

    def _defence(self, params: AttackerParams) -> tuple[Any, jax.Array]:
        world = self.model.world._replace(constants=params.constants)
        return world, strengths(world.overlap, params.episode, params.portfolio)

    def _offer(self, adversary: jax.Array, context: jax.Array, keys: jax.Array) -> jax.Array:
        """[N, k]"""
        world, zero = self.model.world, jnp.int32(0)
        draw = jax.vmap(lambda key: tick_randomness(key, self.num_actions, zero))(keys)
        tactic = next_tactic(world, adversary, context, draw.tactic[:, 0])
        who, where = adversary[:, None], context[:, None]
        return token_in(world, who, where, tactic[:, None], draw.technique)

    def _start(self, params: AttackerParams, keys: jax.Array) -> AttackerState:
        (who, keys), odds = split_each(keys), jnp.log(1.0 * params.episode.multiplicity)
        slot = jax.vmap(jax.random.categorical, (0, None))(who, odds)
        zeros = jnp.zeros_like(slot)
        offer = self._offer(params.episode.adversaries[slot], zeros, keys)
        return AttackerState(slot, Campaign(zeros, zeros, zeros + ACTIVE), offer, zeros)

    def _advance(
        self, params: AttackerParams, keys: jax.Array, state: AttackerState, action: jax.Array
    ) -> Any:
        (world, strength), (luck, keys) = self._defence(params), split_each(keys)
        adversary, budget = (x[state.slot] for x in params.episode[:3:2])
        chosen = state.offer[jnp.arange(len(action)), jnp.clip(action, 0, self.num_actions - 1)]
        draw = jax.vmap(lambda key: tick_randomness(key, 1, jnp.int32(0)))(luck)
        draw = jax.tree.map(lambda x: x[:, 0], draw)
        defence = functools.partial(defence_at, world, strength=strength)
        after, tried = attempt(world, state.campaign, adversary, budget, draw, defence, chosen)
        losses = loss_table(world.losses, strength[:, None])
        assert losses is not None
        breached = (after.status == BREACHED) & (state.campaign.status == ACTIVE)
        reward = jnp.where(breached, losses[after.context - 1, 0], 0)
        state = state.replace(campaign=after, offer=self._offer(adversary, after.context, keys))
        info = {"token": chosen, "blocked": tried.blocked, "status": after.status}
        return state, reward, info

    def is_terminated(self, state: AttackerState, params: AttackerParams) -> jax.Array:
        return state.campaign.status != ACTIVE

    def _observe(self, params: AttackerParams, state: AttackerState) -> Observation:
        """The attacker knows the defence. If it can pay for no offer, any action is its last."""
        (world, strength), offer = self._defence(params), state.offer
        adversary, budget = (x[state.slot] for x in params.episode[:3:2])
        cost, row = terms_of(world, adversary[:, None], offer)
        total, evicted = jax.tree.map(
            lambda x: x.reshape(offer.shape), defence_at(world, row.ravel(), strength)
        )
        left, vocabulary = (budget - state.campaign.spent)[:, None], self.model.offence.vocabulary
        affordable, tactic = cost <= left, jnp.asarray(vocabulary.tactic)[offer[:, 0]]
        return {
            "action_mask": affordable | ~affordable.any(axis=1, keepdims=True),
            "blocked": world.overlap.eff_cov(total),
            "budget": left / STANDARD_ADVERSARY_BUDGET,
            "cost": cost / STANDARD_ADVERSARY_BUDGET,
            "evicted": evicted,
            "tactic": jax.nn.one_hot(tactic, len(vocabulary.tactics)),
        }

    def _bounds(self) -> dict[str, tuple[float, float]]:
        shares = dict.fromkeys(("action_mask", "blocked", "cost", "evicted", "tactic"), (0.0, 1.0))
        return shares | {"budget": (0, MAX_ADVERSARY_BUDGET / STANDARD_ADVERSARY_BUDGET)}

    def best_response(self, params: Any = None) -> Any:
        """A function from a state to the exact best action. It is worked out once, for `params`."""
        params = self._own(params)
        own, strength = params.episode, self._defence(params)[1]
        chains = chains_of(self.model, int(own.adversary_budget.max()))
        chains = chains._replace(constants=params.constants)
        values = jax.vmap(lambda g: move_values(chains, g, strength, self.num_actions)[0])
        table, successor = values(own.adversaries), self.model.offence.behaviour.after_success

        def act(state: AttackerState) -> jax.Array:
            left = own.adversary_budget[state.slot] - state.campaign.spent
            moves = table[state.slot, chains.purse[own.adversaries[state.slot], left]]
            reached = jnp.asarray(successor)[state.campaign.context, state.offer] - 1
            named = (chains.offers.token == state.offer[:, None]) & (
                chains.offers.context == reached[:, None]
            )
            return jnp.argmax(jnp.sum(moves * named, axis=1))

        return act
