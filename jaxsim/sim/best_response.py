"""The exact loss against an adversary that chooses.

Its tactic is drawn as usual. It is then offered `k` techniques, each drawn as usual, and takes the
one that leads to the most loss. If F is the distribution function of one offer's value, then
that of the best of k is F^k.

Shapes name R contexts, V moves and S purses. A purse is a class of remaining budgets.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.model.alias import take
from jaxsim.model.chains import Chains
from jaxsim.model.defence.response import eviction
from jaxsim.schedule import in_blocks_of
from jaxsim.sim.checks import JitWithBudgetCheck
from jaxsim.sim.defence import cover_table, loss_table, strengths
from jaxsim.sim.exact import in_slots, mean_loss
from jaxsim.sim.reach import trying_again
from jaxsim.sim.types import Episode

EPISODES = 8  # at a time; each has a value for every technique and remaining budget


def _best_of(chains: Chains, values: jax.Array, chance: jax.Array, k: Any) -> jax.Array:
    """Return the expected best of k draws in each context [R], from moves' values and chances [V].

    XLA sorts one array of integers far faster than pairs, so context, value and place share a
    word. Values that differ by less than its bits resolve may then swap, which changes as little.
    """
    context, context_count = chains.offers.context, len(chains.ends)
    place_bits = len(context).bit_length()
    value_bits = 31 - place_bits - context_count.bit_length()
    level = values / jnp.maximum(values.max(), 1e-30) * ((1 << value_bits) - 1)
    sort_key = context << value_bits | level.astype(jnp.int32)
    word = sort_key << place_bits | jnp.arange(len(context))
    order = jax.lax.sort(word, is_stable=False) & ((1 << place_bits) - 1)

    sorted_chance = take(chance, order)
    # The chances of each context sum to 1, so its number is the sum over all those before it.
    cumulative = jnp.clip(jnp.cumsum(sorted_chance) - context, 0, 1)
    chance_of_best = cumulative**k - jnp.maximum(cumulative - sorted_chance, 0) ** k
    weighted = take(values, order) * chance_of_best
    return jnp.matmul(weighted, jax.nn.one_hot(context, context_count), precision="highest")


def move_values(chains: Chains, adversary: Any, strength: jax.Array, k: Any) -> tuple[Any, Any]:
    """Return one campaign's loss to come after taking each move [S, V], and before an offer [S, R].

    `strength` [M] is that with which each mitigation acts.
    """
    offers, strength = chains.offers, strength[:, None]
    row, chance = offers.row[adversary], offers.chance[adversary]
    cover = cover_table(chains.links, chains.overlap, strength)[row, 0]
    not_evicted = jnp.ones(())
    if chains.detection is not None:
        not_evicted = 1 - eviction(chains.detection, chains.constants, strength)[row, 0]
    retry_chance = not_evicted * cover * trying_again(chains)[offers.context]
    pass_chance = not_evicted * (1 - cover)
    loss = loss_table(chains.losses, strength)
    harm = chains.ends * (1 if loss is None else loss[:, 0])
    purse_after, context_count = chains.after[adversary], len(chains.ends)
    cell = offers.cost_class[adversary] * context_count + offers.context

    def fill(tables: tuple[jax.Array, jax.Array], purse: jax.Array) -> tuple[Any, jax.Array]:
        def after_paying(table: jax.Array) -> jax.Array:
            return take(table[purse_after[purse]].ravel(), cell)

        # The loss to come before an attempt to reach each context, and once it has been reached.
        trying, reached = tables
        values = retry_chance * after_paying(trying) + pass_chance * after_paying(reached)
        before = _best_of(chains, values, chance, k)
        beyond = harm + jnp.matmul(before, chains.onward[adversary], precision="highest")
        return (trying.at[purse].set(before), reached.at[purse].set(beyond)), values

    zeros = jnp.zeros((len(purse_after), context_count))
    (trying, _), values = jax.lax.scan(fill, (zeros, zeros), jnp.arange(1, len(purse_after)))
    return jnp.pad(values, ((1, 0), (0, 0))), trying


def _campaign_loss(chains: Chains, k: Any, strength: jax.Array, adversary: Any, budget: Any) -> Any:
    _, trying = move_values(chains, adversary, strength, k)
    return jnp.sum(trying[chains.purse[adversary, budget]] * chains.first[adversary])


@JitWithBudgetCheck
def exploited_loss(
    chains: Chains, episodes: Episode, portfolios: jax.Array, offered: Any
) -> jax.Array:
    """Return the expected loss [N] if each adversary takes the best of `offered` techniques.

    An adversary budget below 0 or above the chains' is an `InputError`. Under `jit` it gives NaN.
    """
    of_campaign = functools.partial(_campaign_loss, chains, offered)
    of_episodes = jax.vmap(jax.vmap(of_campaign, (None, 0, 0)))
    strength = strengths(chains.overlap, episodes, portfolios)
    loss = in_blocks_of(
        of_episodes, EPISODES, strength, episodes.adversaries, episodes.adversary_budget
    )
    return mean_loss(episodes, in_slots(chains, episodes, loss))
