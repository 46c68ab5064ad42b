"""Greedy choice on exact risk for a whole batch of episodes, as a pure function.

Each episode makes two passes, one by gain and one by gain for the cost, and keeps the better end.
Shapes name N episodes, M mitigations, and the B portfolios of a trial.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxsim.model.chains import Chains
from jaxsim.schedule import first_of, folding_vmap, in_blocks_of
from jaxsim.search.picking import affordable, money_after
from jaxsim.search.trials import Trial, harm_in, portfolios_per_trial
from jaxsim.search.valuation import LEAST
from jaxsim.sim.defence import strengths
from jaxsim.sim.types import Episode

EPISODES = 256  # at a time, which on an accelerator is over 300,000 campaigns side by side
_LEAST_COST = 0.5  # stands in for a cost of 0


class _Passes(NamedTuple):
    """Where both passes of each episode stand. Pass 0 goes by gain for the cost."""

    portfolio: jax.Array  # [N, 2, M]
    money: jax.Array  # [N, 2] that is left
    harm: jax.Array  # [N, 2, A] of each campaign, under that portfolio


def _gain(chains: Chains, episode: Episode, before: jax.Array, after: jax.Array) -> jax.Array:
    """Return the rise in the value of `search.valuation` between two harms [..., A].

    It is computed from their difference, since the values themselves would round a small gain off.
    """
    campaigns = episode.multiplicity
    if chains.losses is None:
        surviving = jnp.maximum(1 - before, LEAST)
        change = (before - after) / surviving
        return jnp.sum(jnp.log1p(jnp.maximum(change, -1 + 1e-7)) * campaigns, axis=-1)
    loss_after = jnp.maximum(jnp.sum(after * campaigns, axis=-1), LEAST)
    return jnp.log1p(jnp.sum((before - after) * campaigns, axis=-1) / loss_after)


def _harm_with_each(
    chains: Chains, episodes: Episode, portfolios: jax.Array, wanted: jax.Array
) -> jax.Array:
    """Return the harm [N, P, M + 1, A] of P portfolios [N, P, M] with each item, and with none.

    Only the `wanted` [N, P, M + 1] entries are computed. They are packed into as few trials as
    each episode needs, and a CPU skips the trials that stay empty.
    """
    count, passes, options = wanted.shape
    size = portfolios_per_trial()
    most_trials = math.ceil(passes * options / size)
    wanted = wanted.reshape(count, -1)
    place = jnp.maximum(jnp.cumsum(wanted, axis=1) - 1, 0)
    packed = jnp.argsort(~wanted, axis=1, stable=True)
    packed = jnp.pad(packed, ((0, 0), (0, most_trials * size - wanted.shape[1]))).reshape(-1, size)
    is_needed = (jnp.arange(most_trials) * size < wanted.sum(axis=1, keepdims=True)).ravel()

    def harm_of(number: jax.Array) -> jax.Array:
        row = number // most_trials
        episode = jax.tree.map(lambda array: array[row], episodes)
        which_pass, item = jnp.divmod(packed[number], options)
        chosen = portfolios[row, which_pass] | (item[:, None] == jnp.arange(options - 1))
        trial = Trial(
            adversaries=episode.adversaries,
            budgets=episode.adversary_budget,
            strength=strengths(chains.overlap, episode, chosen).T,
        )
        harm = harm_in(chains, trial)
        return jnp.where(
            episode.present, (harm.breach if chains.losses is None else harm.loss).T, 0
        )

    harms = first_of(is_needed.sum(), harm_of, jnp.argsort(~is_needed, stable=True))
    first_trial = (jnp.cumsum(is_needed) - is_needed)[::most_trials, None]
    by_lane = harms.reshape(-1, harms.shape[-1])
    return by_lane[first_trial * size + place].reshape(count, passes, options, -1)


def _one_cycle(
    chains: Chains, episodes: Episode, costs: jax.Array, done: jax.Array, money: jax.Array
) -> jax.Array:
    """Return the portfolios [N, M] that grow from `done`, and cost at most `money` [N] in all."""
    costs = costs[:, None]
    divisor = jnp.concatenate([jnp.maximum(costs, _LEAST_COST), jnp.ones(costs.shape)], axis=1)
    gain = jax.vmap(functools.partial(_gain, chains))

    def fitting(passes: _Passes) -> jax.Array:
        return affordable(costs, passes.portfolio, passes.money)

    def pick(passes: _Passes) -> _Passes:
        fits = fitting(passes)
        # Until its two passes part, an episode values the options of the first for both.
        together = (passes.portfolio[:, 0] == passes.portfolio[:, 1]).all(axis=1)
        is_repeat = jnp.stack([jnp.zeros_like(together), together], axis=1)[..., None]
        wanted = jnp.concatenate([fits, fits.any(axis=2, keepdims=True)], axis=2) & ~is_repeat
        harm = _harm_with_each(chains, episodes, passes.portfolio, wanted)
        harm = jnp.where(is_repeat[..., None], harm[:, :1], harm)
        merit = gain(episodes, harm[:, :, -1:], harm[:, :, :-1]) / divisor
        best = jnp.argmax(jnp.where(fits, jnp.nan_to_num(merit), -jnp.inf), axis=2, keepdims=True)
        picked = fits & (best == jnp.arange(fits.shape[2]))
        harm_after = jnp.take_along_axis(harm, best[..., None], axis=2)[:, :, 0]
        return _Passes(
            portfolio=passes.portfolio | picked,
            money=money_after(costs, picked, passes.money),
            harm=jnp.where(picked.any(axis=2, keepdims=True), harm_after, passes.harm),
        )

    start = _Passes(
        portfolio=jnp.stack([done, done], axis=1),
        money=jnp.stack([money_after(costs[:, 0], done, money)] * 2, axis=1),
        harm=jnp.zeros((len(done), 2, episodes.adversaries.shape[1])),
    )
    end = jax.lax.while_loop(lambda passes: fitting(passes).any(), pick, start)
    second_is_better = gain(episodes, end.harm[:, 0], end.harm[:, 1]) > 0
    return jnp.where(second_is_better[:, None], end.portfolio[:, 1], end.portfolio[:, 0])


@functools.partial(jax.jit, static_argnames="cycles")
def greedy_roadmaps(chains: Chains, episodes: Episode, costs: jax.Array, cycles: int) -> jax.Array:
    """Return what is complete after each cycle, as [N, cycles, M]. Money left carries over."""

    def of_block(chains: Chains, episodes: Episode, costs: jax.Array) -> jax.Array:
        def next_cycle(done: jax.Array, number: jax.Array) -> tuple[jax.Array, jax.Array]:
            done = _one_cycle(chains, episodes, costs, done, number * episodes.budget)
            return done, done

        numbers = jnp.arange(1, cycles + 1, dtype=episodes.budget.dtype)
        return jax.lax.scan(next_cycle, jnp.zeros(costs.shape, bool), numbers)[1].swapaxes(0, 1)

    @folding_vmap
    def of_batch(chains: Chains, episodes: Episode, costs: jax.Array) -> jax.Array:
        return in_blocks_of(functools.partial(of_block, chains), EPISODES, episodes, costs)

    return of_batch(chains, episodes, costs)
