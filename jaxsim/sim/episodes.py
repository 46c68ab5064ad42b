"""Sample episodes. Each depends on its own key alone, so a seed means the same at any batch."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_ADVERSARY_BUDGET, MAX_BUDGET
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units, mitigation_cost
from jaxsim.model.defence.maturity import mitigation_maturity
from jaxsim.model.defence.population import sample_latent, sample_tiers
from jaxsim.model.defence.standing import deployment
from jaxsim.model.world import World
from jaxsim.sim.randomness import key_words
from jaxsim.sim.types import Episode

# Separate streams of one seed, so that no evaluation episode is ever trained on.
EVALUATION, TRAINING, VALIDATION = range(3)
USUAL_SLOTS = 10  # for adversaries in an episode, unless its scenario has more
UNAFFORDABLE = 1 << 24  # the cost of a mitigation that may not be chosen


class Scenario(NamedTuple):
    """The distribution of episodes. It is traced, so another budget compiles nothing."""

    budget: jax.Array  # [2] least and most, in tenths
    adversaries: jax.Array  # [2] fewest and most
    adversary_budget: jax.Array  # [G]
    pool: jax.Array  # [G] the adversaries that may be drawn come first
    pool_size: jax.Array
    organisations: jax.Array  # the size of a fixed population, or 0 for a new one each time
    slots: jax.Array | None = None  # only its length counts, which stays known under `jit`

    @classmethod
    def of(
        cls,
        model: Model,
        *,
        budget: float | tuple[float, float] = 100,
        adversaries: int | tuple[int, int] = 10,
        adversary_budget: int | str = 100,
        organisations: int = 0,
        pool: Sequence[int] | None = None,
    ) -> "Scenario":
        """A pair is a range to draw from uniformly."""
        groups = len(model.adversaries)
        members = np.arange(groups) if pool is None else np.asarray(pool)
        budgets, counts = np.broadcast_to(budget, 2), np.broadcast_to(adversaries, 2)
        resources = model.adversary_budgets(adversary_budget)
        if not 0 <= budgets[0] <= budgets[1] <= MAX_BUDGET:
            raise InputError(f"the budget must lie from 0 to {MAX_BUDGET:,}, the least first.")
        if not 1 <= counts[0] <= counts[1] <= len(members):
            raise InputError(f"the number of adversaries must lie from 1 to {len(members)} here.")
        if not 0 <= resources.min() <= resources.max() <= MAX_ADVERSARY_BUDGET:
            raise InputError(f"an adversary's budget must lie from 0 to {MAX_ADVERSARY_BUDGET:,}.")
        units = [budget_units(b) for b in budgets]
        values = (units, counts, resources, np.resize(members, groups), len(members), organisations)
        slots = np.zeros(max(counts[1], USUAL_SLOTS))
        return cls(*jax.device_put([np.asarray(value, np.int32) for value in (*values, slots)]))


def stream_key(seed: int | jax.Array, stream: int | jax.Array) -> jax.Array:
    return jax.random.fold_in(jax.random.key(seed, impl="threefry2x32"), stream)


def episode_keys(
    seed: int | jax.Array, numbers: jax.Array, stream: int | jax.Array = EVALUATION
) -> jax.Array:
    """The keys of the numbered episodes of a seed. One key both samples and plays an episode."""
    return jax.vmap(jax.random.fold_in, in_axes=(None, 0))(stream_key(seed, stream), numbers)


def costs_of(world: World, episode: Episode) -> jax.Array:
    """[..., M] in tenths of a unit."""
    cost = mitigation_cost(world.pct_cost, episode.maturity)
    return jnp.where(world.selectable, cost, UNAFFORDABLE)


def _below(luck: jax.Array, limit: jax.Array) -> jax.Array:
    return jnp.minimum((luck * limit).astype(jnp.int32), jnp.maximum(limit - 1, 0))


def _distinct(luck: jax.Array, size: jax.Array) -> jax.Array:
    """Numbers below `size` without replacement, by decoding a Lehmer code from its end."""
    slot = jnp.arange(len(luck))

    def make_room(i: int, code: jax.Array) -> jax.Array:
        at = len(luck) - 2 - i
        return code + ((slot > at) & (code >= code[at]))

    code = jax.lax.fori_loop(0, len(luck) - 1, make_room, _below(luck, size - slot))
    return jnp.minimum(code, size - 1)  # slots beyond the pool are never present


def _from_tiers(world: World, tiers: jax.Array) -> tuple[jax.Array, jax.Array | None]:
    """Maturity and deployment [..., M]."""
    deployed = world.standing and deployment(world.standing, world.constants, tiers)
    return mitigation_maturity(world.practice_weights, tiers), deployed


def episodes_of(
    model: Model,
    tiers: Any,
    adversaries: Sequence[str | int] | Mapping[str | int, float],
    *,
    budget: float = 100,
    adversary_budget: int | str = 100,
) -> Episode:
    """N episodes from tiers [N, P] or one from [P], in the order of `model.practices`.

    It is differentiable in the tiers, which may also be a mapping from each practice. An adversary
    is an ID, a name or a row of the model's, and a mapping gives each a weight.
    """
    if isinstance(tiers, Mapping):
        if lacking := [p for p in model.practices if p not in tiers]:
            raise InputError(f"the tiers lack {listed(lacking)}.")
        tiers = [tiers[p] for p in model.practices]
    tiers = jnp.atleast_2d(jnp.asarray(tiers, jnp.float32))
    if tiers.shape[1:] != (len(model.practices),):
        raise InputError(f"give {len(model.practices)} tiers, in the order of model.practices.")
    rows = {key: g for g, a in enumerate(model.adversaries) for key in (g, a.id, a.name)}
    if unknown := [quoted(a) for a in adversaries if a not in rows] or ["none"] * (not adversaries):
        raise InputError(f"give adversaries of model.adversaries, not {listed(unknown)}.")
    cast = np.tile(np.array([rows[a] for a in adversaries], np.int32), (len(tiers), 1))
    weight = [*adversaries.values()] if isinstance(adversaries, Mapping) else None
    with jax.default_matmul_precision("highest"):
        maturity, deployed = _from_tiers(model.world, tiers)
    return Episode(
        adversaries=jnp.asarray(cast),
        present=jnp.ones(cast.shape, bool),
        adversary_budget=jnp.asarray(model.adversary_budgets(adversary_budget)[cast]),
        maturity=maturity,
        budget=jnp.full(len(tiers), budget_units(budget)),
        deployed=deployed,
        weight=None if weight is None else jnp.broadcast_to(jnp.asarray(weight), cast.shape),
    )


def _sample(world: World, scenario: Scenario, key: jax.Array, slots: int) -> Episode:
    fresh_key, luck_key = jax.random.split(key)
    luck = jax.random.uniform(luck_key, (3 + slots,))
    member = jax.random.fold_in(stream_key(0, TRAINING), _below(luck[0], scenario.organisations))
    latent_key, tier_key = jax.random.split(
        jnp.where(scenario.organisations > 0, member, fresh_key)
    )
    tiers = sample_tiers(world.cut_points, sample_latent(latent_key), tier_key)

    def between(bounds: jax.Array, luck: jax.Array) -> jax.Array:
        return bounds[0] + _below(luck, bounds[1] - bounds[0] + 1)

    adversaries = scenario.pool[_distinct(luck[3:], scenario.pool_size)]
    maturity, deployed = _from_tiers(world, tiers)
    return Episode(
        adversaries,
        jnp.arange(slots) < between(scenario.adversaries, luck[1]),
        scenario.adversary_budget[adversaries],
        maturity,
        between(scenario.budget, luck[2]),
        deployed,
    )


@functools.partial(jax.jit, static_argnames="slots")
def _sample_each(world: World, scenario: Scenario, keys: jax.Array, slots: int) -> Episode:
    keys = jax.random.wrap_key_data(jnp.stack(key_words(keys), -1), impl="threefry2x32")
    with jax.default_matmul_precision("highest"):
        return jax.vmap(lambda key: _sample(world, scenario, key, slots))(keys)


def sample_episodes(
    world: World, scenario: Scenario, keys: jax.Array, slots: int | None = None
) -> Episode:
    """One episode for each key, with room for `slots` adversaries: by default enough, and ten.

    The keys may be typed, or raw as `jax.random.PRNGKey` makes them.
    """
    if not isinstance(scenario.adversaries, jax.core.Tracer):
        most = int(np.asarray(scenario.adversaries)[1])
    else:  # up to ten, the scenario's shape does not tell how many there are
        known = 0 if scenario.slots is None else len(scenario.slots)
        most = known if known > USUAL_SLOTS else 1
    if slots is not None and slots < most:
        raise InputError(f"the scenario has up to {most} adversaries. Raise slots, or drop it.")
    return _sample_each(world, scenario, keys, slots or max(most, USUAL_SLOTS))
