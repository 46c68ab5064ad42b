import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from jaxsim.schedule import ACCELERATOR, scheduled_for
from jaxsim.search.knapsack import best_subsets, capacity_for
from jaxsim.search.oracle import benefit, exposure_of, oracle
from jaxsim.sim import costs_of, episode_keys, reset, step
from tests.helpers import batch, row


def test_the_oracle_equals_an_integer_programme(default_model):
    model, world, exposure = default_model, default_model.world, exposure_of(default_model)
    episodes, _, _ = batch(model, 30, budget=(0, 200))
    chosen = np.asarray(oracle(world, exposure, episodes, capacity_for(2000)))
    values, costs = (
        np.asarray(jax.jit(benefit)(world, exposure, episodes)),
        np.asarray(costs_of(world, episodes)),
    )
    for picks, value, cost, budget in zip(chosen, values, costs, episodes.budget, strict=True):
        limit = optimize.LinearConstraint(np.minimum(cost, 9999), ub=int(budget))
        best = optimize.milp(
            -value, constraints=limit, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
        )
        assert cost[picks].sum() <= budget
        assert value[picks].sum() == pytest.approx(-best.fun, rel=1e-5)


def test_the_oracle_values_what_a_pick_adds_to_the_standing_defence(second_model):
    model = second_model
    episodes, c = jax.device_get(batch(model, 30, adversaries=(1, 10))[0]), model.offence
    found = jax.jit(benefit)(model.world, exposure_of(model), episodes)
    attempts = c.attempts(model.adversary_budgets(100))

    def blocks(own, deployed):
        cast = own.adversaries[own.present]
        each = model.likelihood * (0.6 + 0.4 * own.maturity) * deployed
        cover = 1 - np.exp(-np.linalg.norm(np.log(1 - each.astype(float)), axis=1))
        return np.sum(attempts[cast] * cover[c.row[cast]])

    for i in range(3):
        own = row(episodes, i)
        after = [blocks(own, np.maximum(own.deployed, pick)) for pick in np.eye(44)]
        assert found[i] == pytest.approx(np.array(after) - blocks(own, own.deployed), abs=1e-4)


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 600)), min_size=8, max_size=8),
    st.integers(0, 511),
)
def test_the_knapsack_equals_brute_force(items, budget):
    value, cost = np.array(items).T
    subsets = np.array(list(itertools.product([0, 1], repeat=8)))
    picks = np.asarray(best_subsets(value[None] * 1.0, cost[None], np.array([budget]), 512)[0])
    assert cost[picks].sum() <= budget
    assert value[picks].sum() == (subsets @ value)[subsets @ cost <= budget].max()


def test_the_oracles_weights_are_the_simulators_unopposed_attempts(each_model):
    world, c = each_model.world, each_model.offence
    world = world._replace(constants=world.constants._replace(eviction=0.0))
    episode = row(batch(each_model, 1, slots=1)[0], 0)._replace(deployed=None)

    def tick(carry, _):
        state, outcome = step(world, episode, *carry)
        return (state, carry[1]), outcome.attempts

    def play(key):
        start = reset(world, episode, episode.maturity < 0)
        return jax.lax.scan(tick, (start, key), length=51 if world.losses else 21)[1]

    attempts = jax.device_get(jax.jit(jax.vmap(play))(episode_keys(0, jnp.arange(20_000))))
    seen = np.bincount(attempts.token[attempts.attempted], minlength=c.cost.shape[1]) / 20_000
    expected = c.attempts(each_model.adversary_budgets(100))[int(episode.adversaries[0])]
    assert np.all(np.abs(seen - expected) < 6 * np.sqrt(expected / 20_000) + 2e-4)


@pytest.mark.parametrize("top", [4, 1000])
def test_pruning_on_a_cpu_changes_no_choice(top):
    rng = np.random.default_rng(top)  # small numbers give ties, free items and worthless ones
    values = rng.integers(-1, top, (600, 20)).astype(np.float32)
    costs, budgets = rng.integers(0, 8, (600, 20)) * 30, rng.integers(0, 512, 600)
    pruned = best_subsets(values, costs, budgets, 512)
    with scheduled_for(ACCELERATOR):
        assert np.array_equal(pruned, best_subsets(values, costs, budgets, 512))
