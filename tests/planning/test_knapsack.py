import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from jaxsim.planning.knapsack import capacity_for, knapsack
from jaxsim.planning.oracle import benefit, oracle
from jaxsim.sim import costs_of, episode_keys, reset, step
from tests.helpers import batch, row


def test_the_oracle_equals_an_integer_programme(model):
    world = model.world
    episodes, _, _ = batch(model, 30, budget=(0, 200))
    chosen = np.asarray(oracle(world, world.exposure, episodes, capacity_for(2000)))
    values, costs = (
        np.asarray(benefit(world.exposure, episodes)),
        np.asarray(costs_of(world, episodes)),
    )
    for picks, value, cost, budget in zip(chosen, values, costs, episodes.budget, strict=True):
        limit = optimize.LinearConstraint(np.minimum(cost, 9999), ub=int(budget))
        best = optimize.milp(
            -value, constraints=limit, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
        )
        assert cost[picks].sum() <= budget
        assert value[picks].sum() == pytest.approx(-best.fun, rel=1e-5)


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 600)), min_size=8, max_size=8),
    st.integers(0, 511),
)
def test_the_knapsack_equals_brute_force(items, budget):
    value, cost = np.array(items).T
    subsets = np.array(list(itertools.product([0, 1], repeat=8)))
    picks = np.asarray(knapsack(value[None] * 1.0, cost[None], np.array([budget]), 512)[0])
    assert cost[picks].sum() <= budget
    assert value[picks].sum() == (subsets @ value)[subsets @ cost <= budget].max()


def test_the_oracles_weights_are_the_simulators_unopposed_attempts(each_model):
    world, c = each_model.world, each_model.campaigns
    episode = row(batch(each_model, 1, slots=1)[0], 0)

    def tick(carry, _):
        state, outcome = step(world, episode, *carry)
        return (state, carry[1]), outcome.attempts

    def play(key):
        return jax.lax.scan(tick, (reset(world, episode, jnp.zeros(44, bool)), key), length=21)[1]

    attempts = jax.device_get(jax.jit(jax.vmap(play))(episode_keys(0, jnp.arange(20_000))))
    seen = np.bincount(attempts.token[attempts.attempted], minlength=c.cost.shape[1]) / 20_000
    expected = c.attempts(each_model.adversary_budgets(100))[int(episode.adversaries[0])]
    assert np.all(np.abs(seen - expected) < 6 * np.sqrt(expected / 20_000) + 2e-4)
