"""Sample episodes. Each depends on its own key alone, so a seed means the same at any batch.

Shapes name the model's G adversaries, M mitigations and P practices, and N episodes of A slots.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.errors import InputError, listed
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units, mitigation_cost
from jaxsim.model.defence.maturity import mitigation_maturity
from jaxsim.model.defence.population import sample_latent, sample_tiers
from jaxsim.model.defence.standing import deployment
from jaxsim.model.world import World
from jaxsim.sim import checks
from jaxsim.sim.threefry import standard, written_out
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
    pool_size: jax.Array  # how many of those there are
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
        """Return the scenario with these settings. A pair is a range to draw from uniformly.

        `pool` lists the rows of `model.adversaries` that may be drawn, by default all of them.
        """
        members = checks.checked_pool(model, pool)
        budget_range = checks.checked_budget_range(budget)
        count_range = checks.checked_count_range(adversaries, len(members))
        fields = {
            "budget": [budget_units(end) for end in budget_range],
            "adversaries": count_range,
            "adversary_budget": model.adversary_budgets(adversary_budget),
            "pool": np.resize(members, len(model.adversaries)),
            "pool_size": len(members),
            "organisations": checks.checked_organisations(organisations),
            "slots": np.zeros(max(count_range[1], USUAL_SLOTS)),
        }
        arrays = {name: np.asarray(value, np.int32) for name, value in fields.items()}
        return cls(**jax.device_put(arrays))


def stream_key(seed: int | jax.Array, stream: int | jax.Array) -> jax.Array:
    """Return a seed's root key for EVALUATION, TRAINING or VALIDATION."""
    root = written_out(jax.random.key(seed, impl="threefry2x32"))
    return standard(jax.random.fold_in(root, stream))


def episode_keys(
    seed: int | jax.Array, numbers: jax.Array, stream: int | jax.Array = EVALUATION
) -> jax.Array:
    """Return the keys of a seed's numbered episodes. One key both samples and plays an episode."""
    root = written_out(stream_key(seed, stream))
    return standard(jax.vmap(jax.random.fold_in, in_axes=(None, 0))(root, numbers))


def costs_of(world: World, episode: Episode) -> jax.Array:
    """Return what each mitigation costs in the episode [..., M], in tenths of a unit."""
    cost = mitigation_cost(world.pct_cost, episode.maturity)
    return jnp.where(world.selectable, cost, UNAFFORDABLE)


def _integer_below(luck: jax.Array, limit: jax.Array) -> jax.Array:
    """Turn `luck` in [0, 1) into a uniform integer below `limit`, or 0 if there is none."""
    return jnp.minimum((luck * limit).astype(jnp.int32), jnp.maximum(limit - 1, 0))


def _integer_between(luck: jax.Array, bounds: jax.Array) -> jax.Array:
    """Turn `luck` in [0, 1) into a uniform integer from one bound to the other, both included."""
    return bounds[0] + _integer_below(luck, bounds[1] - bounds[0] + 1)


def _distinct_integers(luck: jax.Array, size: jax.Array) -> jax.Array:
    """Draw integers below `size` without replacement, by decoding a Lehmer code from its end."""
    slot = jnp.arange(len(luck), dtype=jnp.int32)

    def make_room(i: int, code: jax.Array) -> jax.Array:
        position = len(luck) - 2 - i
        return code + ((slot > position) & (code >= code[position]))

    code = jax.lax.fori_loop(0, len(luck) - 1, make_room, _integer_below(luck, size - slot))
    return jnp.minimum(code, size - 1)  # slots beyond the pool are never present


def _maturity_and_deployment(world: World, tiers: jax.Array) -> tuple[jax.Array, jax.Array | None]:
    """Return each mitigation's maturity and the share of it that is deployed, both [..., M]."""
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
    """Return N episodes from tiers [N, P], or one from [P], in the order of `model.practices`.

    It is differentiable in the tiers, which may also be a mapping from each practice. An adversary
    is an ID, a name or a row of the model's, and a mapping gives each a weight. Tiers lie from
    1 to 4 and weights are not negative. Traced ones are trusted to be so.
    """
    if isinstance(tiers, Mapping):
        if lacking := [practice for practice in model.practices if practice not in tiers]:
            raise InputError(f"the tiers lack {listed(lacking)}.")
        tiers = [tiers[practice] for practice in model.practices]
    tiers = checks.checked_tiers(model, tiers)
    rows = np.tile(checks.checked_adversary_rows(model, adversaries), (len(tiers), 1))  # [N, A]
    weight = None
    if isinstance(adversaries, Mapping):
        weight = jnp.broadcast_to(checks.checked_weights([*adversaries.values()]), rows.shape)
    units = budget_units(checks.checked_budget(budget))
    with jax.default_matmul_precision("highest"):
        maturity, deployed = _maturity_and_deployment(model.world, tiers)
    return Episode(
        adversaries=jnp.asarray(rows),
        present=jnp.ones(rows.shape, bool),
        adversary_budget=jnp.asarray(model.adversary_budgets(adversary_budget)[rows]),
        maturity=maturity,
        budget=jnp.full(len(tiers), units, jnp.int32),
        deployed=deployed,
        weight=weight,
    )


def _sample_one(world: World, scenario: Scenario, key: jax.Array, slots: int) -> Episode:
    fresh_key, luck_key = jax.random.split(key)
    luck = jax.random.uniform(luck_key, (3 + slots,), jnp.float32)
    member_luck, count_luck, budget_luck, adversary_luck = luck[0], luck[1], luck[2], luck[3:]

    member = _integer_below(member_luck, scenario.organisations)  # of a fixed population
    member_key = jax.random.fold_in(written_out(stream_key(0, TRAINING)), member)
    organisation_key = jnp.where(scenario.organisations > 0, member_key, fresh_key)
    latent_key, tier_key = jax.random.split(organisation_key)
    with jax.enable_x64(False):  # 64-bit draws would give a key another organisation
        tiers = sample_tiers(world.cut_points, sample_latent(latent_key), tier_key)

    adversaries = scenario.pool[_distinct_integers(adversary_luck, scenario.pool_size)]
    maturity, deployed = _maturity_and_deployment(world, tiers)
    return Episode(
        adversaries=adversaries,
        present=jnp.arange(slots) < _integer_between(count_luck, scenario.adversaries),
        adversary_budget=scenario.adversary_budget[adversaries],
        maturity=maturity,
        budget=_integer_between(budget_luck, scenario.budget),
        deployed=deployed,
    )


@functools.partial(jax.jit, static_argnames="slots")
def _sample_batch(world: World, scenario: Scenario, keys: jax.Array, slots: int) -> Episode:
    keys = written_out(keys)
    with jax.default_matmul_precision("highest"):
        return jax.vmap(lambda key: _sample_one(world, scenario, key, slots))(keys)


def sample_episodes(
    world: World, scenario: Scenario, keys: jax.Array, slots: int | None = None
) -> Episode:
    """Return one episode for each key, with room for `slots` adversaries.

    By default there are as many slots as the scenario needs, and at least ten.
    The keys may be typed, or raw as `jax.random.PRNGKey` makes them.
    """
    if not isinstance(scenario.adversaries, jax.core.Tracer):
        needed = int(np.asarray(scenario.adversaries)[1])
    else:  # up to ten, the scenario's shape does not tell how many there are
        room = 0 if scenario.slots is None else len(scenario.slots)
        needed = room if room > USUAL_SLOTS else 1
    if slots is not None and slots < needed:
        raise InputError(f"the scenario has up to {needed} adversaries. Raise slots, or drop it.")
    return _sample_batch(world, scenario, keys, slots or max(needed, USUAL_SLOTS))
