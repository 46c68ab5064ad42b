"""The exact loss against an adversary that chooses.

Its tactic is drawn as usual. It is then offered `k` techniques, each drawn as usual, and takes the
one that leads to the most loss. In order of value, the best of k has the distribution F^k.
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
from jaxsim.sim.exact import in_slots, mean_loss, trying_again
from jaxsim.sim.types import Episode

EPISODES = 8  # at a time; each has a value for every technique and remaining budget


def _best_of(chains: Chains, values: jax.Array, chance: jax.Array, k: Any) -> jax.Array:
    """[R] the expected best of k draws in each context, from each move's value and chance [N].

    XLA sorts one array of integers far faster than pairs, so context, value and place share a
    word. Values that differ by less than its bits resolve may then swap, which changes as little.
    """
    context, contexts = chains.offers.context, len(chains.ends)
    place_bits = len(context).bit_length()
    value_bits = 31 - place_bits - contexts.bit_length()
    level = values / jnp.maximum(values.max(), 1e-30) * ((1 << value_bits) - 1)
    word = (context << value_bits | level.astype(jnp.int32)) << place_bits | jnp.arange(
        len(context)
    )
    order = jax.lax.sort(word, is_stable=False) & ((1 << place_bits) - 1)
    own = take(chance, order)
    below = jnp.clip(jnp.cumsum(own) - context, 0, 1)  # each context's chances sum to 1
    gained = take(values, order) * (below**k - jnp.maximum(below - own, 0) ** k)
    return jnp.matmul(gained, jax.nn.one_hot(context, contexts), precision="highest")


def move_values(chains: Chains, adversary: Any, strength: jax.Array, k: Any) -> tuple[Any, Any]:
    """For one campaign: the loss to come after taking each move [S, N], and before an offer [S, R].

    S is the purse, and `strength` [M] is the defence's.
    """
    offers, defence = chains.offers, strength[:, None]
    row, chance, context = offers.row[adversary], offers.chance[adversary], offers.context
    cover, staying = cover_table(chains.links, chains.overlap, defence)[row, 0], jnp.ones(())
    if chains.detection is not None:
        staying = 1 - eviction(chains.detection, chains.constants, defence)[row, 0]
    again, passed = staying * cover * trying_again(chains)[context], staying * (1 - cover)
    loss = loss_table(chains.losses, defence)
    harm = chains.ends * (1 if loss is None else loss[:, 0])
    after, contexts = chains.after[adversary], len(chains.ends)
    cell = offers.cost_class[adversary] * contexts + context

    def fill(tables: tuple[jax.Array, jax.Array], purse: jax.Array) -> tuple[Any, jax.Array]:
        trying, reached = (take(own[after[purse]].ravel(), cell) for own in tables)
        values = again * trying + passed * reached
        before = _best_of(chains, values, chance, k)
        beyond = harm + jnp.matmul(before, chains.onward[adversary], precision="highest")
        return (tables[0].at[purse].set(before), tables[1].at[purse].set(beyond)), values

    nothing = jnp.zeros((len(after), contexts))
    (trying, _), values = jax.lax.scan(fill, (nothing, nothing), jnp.arange(1, len(after)))
    return jnp.pad(values, ((1, 0), (0, 0))), trying


def _campaign(chains: Chains, k: Any, strength: jax.Array, adversary: Any, budget: Any) -> Any:
    trying = move_values(chains, adversary, strength, k)[1]
    return jnp.sum(trying[chains.purse[adversary, budget]] * chains.first[adversary])


@JitWithBudgetCheck
def exploited_loss(
    chains: Chains, episodes: Episode, portfolios: jax.Array, offered: Any
) -> jax.Array:
    """Return the expected loss [N] if each adversary takes the best of `offered` techniques.

    An adversary budget below 0 or above the chains' is an `InputError`. Under `jit` it gives NaN.
    """
    each = jax.vmap(jax.vmap(functools.partial(_campaign, chains, offered), (None, 0, 0)))
    strength = strengths(chains.overlap, episodes, portfolios)
    harm = in_blocks_of(each, EPISODES, strength, episodes.adversaries, episodes.adversary_budget)
    return mean_loss(episodes, in_slots(chains, episodes, harm))
