import functools
import itertools
from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim import policies
from jaxsim.errors import InputError
from jaxsim.knowledge.roles import roles
from jaxsim.model.chains import chains_of
from jaxsim.schedule import ACCELERATOR, scheduled_for
from jaxsim.search import trials
from jaxsim.search.greedy import greedy_roadmap
from jaxsim.search.optimum import optimum
from jaxsim.search.problem import Limit, Problem
from jaxsim.search.valuation import objective_of
from jaxsim.sim import costs_of
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sim.exact import expected_loss, win_probability
from tests.helpers import batch, row

cached_chains = functools.cache(chains_of)


@pytest.fixture(scope="module")
def chains(model):
    return chains_of(model)


def shuffled(model, rng):
    """Most of what senses, responds or softens is among the first nine."""
    special = np.array([m in roles() for m in model.mitigations])
    order = np.argsort(rng.random(len(special)) - 0.8 * special)
    order[:9] = rng.permutation(order[:9])
    return order


def problem_of(costs, budget):
    return Problem(costs=costs, budget=budget, ruled_out=costs >= UNAFFORDABLE)


def organisation(model, seed):
    episode = jax.device_get(row(batch(model, 1, seed, slots=3)[0], 0))
    return episode, np.array(costs_of(model.world, episode))


@given(seed=st.integers(0, 10_000), budget=st.integers(0, 4000), in_place=st.booleans())
def test_the_optimum_equals_brute_force(default_model, seed, budget, in_place):
    model, chains = default_model, cached_chains(default_model)
    episode, costs = organisation(model, seed)
    if seed % 2:
        episode = episode._replace(weight=np.random.default_rng(seed).dirichlet(np.ones(3)))
    items, width = shuffled(model, np.random.default_rng(seed)), len(costs)
    costs[items[9:]] = UNAFFORDABLE
    had = np.isin(np.arange(width), items[9:12]) & in_place
    subsets = np.zeros((512, width), bool)
    subsets[:, items[:9]] = list(itertools.product([False, True], repeat=9))
    played = jax.tree.map(lambda x: np.broadcast_to(x, (512, *np.shape(x))), episode), subsets | had
    risks = (
        expected_loss(chains, *played) if model.response else 1 - win_probability(chains, *played)
    )
    found = optimum(objective_of(chains, episode, had), problem_of(costs, budget))
    assert found.proved
    assert costs @ found.portfolio <= budget
    assert found.risk == pytest.approx(float(risks[subsets @ costs <= budget].min()), abs=3e-6)


@given(seed=st.integers(0, 10_000), budget=st.integers(100, 4000), first=st.integers(0, 8))
def test_a_bound_covers_every_completion(default_model, seed, budget, first):
    chains, rng = cached_chains(default_model), np.random.default_rng(seed)
    episode, costs = organisation(default_model, seed)
    order, width = shuffled(default_model, rng), len(costs)
    costs[order[10:]] = UNAFFORDABLE
    objective = objective_of(chains, episode, np.isin(np.arange(width), order[10:12]))
    objective.prepare_bounds(order, [Limit(costs, budget)])
    node = np.isin(np.arange(width), order[:first]) & (rng.random(width) < 0.3)
    added = np.zeros((2 ** (10 - first), width), bool)
    added[:, order[first:10]] = list(itertools.product([False, True], repeat=10 - first))
    left = rng.integers(budget + 1)
    values = objective.values(node | added[added @ costs <= left])
    bounds = objective.bounds(
        np.array([node] * 2), np.array([first, width]), np.array([[left]] * 2)
    )
    assert bounds[0] >= values.max() - 2e-6
    assert bounds[1] == pytest.approx(values[0], abs=2e-6)


def test_at_the_node_limit_the_gap_holds(model, chains):
    episode, costs = organisation(model, 1)
    cut = optimum(objective_of(chains, episode), problem_of(costs, 3000), node_limit=1)
    best = optimum(objective_of(chains, episode), problem_of(costs, 3000))
    assert (cut.proved, best.proved) == (False, True)
    assert cut.risk - cut.gap <= best.risk <= cut.risk


def test_picks_that_gain_nothing_are_dropped(model, chains):
    episode, costs = organisation(model, 2)
    harmless = episode._replace(adversary_budget=np.zeros(3, np.int32))
    assert not optimum(objective_of(chains, harmless), problem_of(costs, 500)).portfolio.any()


def test_a_budget_that_buys_everything_is_proved(model, chains):
    episode, costs = organisation(model, 3)
    valuation = objective_of(chains, episode)
    found = optimum(valuation, problem_of(costs, 100_000), node_limit=20_000)
    assert found.proved
    assert found.value == pytest.approx(valuation.values(costs[None] < UNAFFORDABLE)[0], abs=1e-5)


def on_the_host(model, episodes, solve, cycles=1):
    """Solve one episode after another, with nothing shared between them."""
    costs = np.asarray(costs_of(model.world, episodes))
    return [
        solve(
            objective_of(cached_chains(model), row(episodes, i)),
            replace(problem_of(costs[i], int(episodes.budget[i])), cycles=cycles),
        )
        for i in range(len(costs))
    ]


def test_greedy_choice_on_the_device_equals_the_plain_one(default_model):
    episodes, _, keys = batch(default_model, 12, adversaries=(1, 10), budget=(0, 120))
    expected = np.array(on_the_host(default_model, episodes, greedy_roadmap, cycles=2))
    assert len({portfolio.sum() for portfolio in expected[:, 0]}) > 2
    assert np.array_equal(policies.greedy(default_model, cycles=2)(keys[0], episodes), expected)


def test_greedy_choice_works_under_jit_and_vmap_and_on_an_accelerator(model):
    episodes, _, keys = batch(model, 6, budget=(50, 150))
    choose = policies.greedy(model)
    expected = np.array(on_the_host(model, episodes, greedy_roadmap))[:, 0]
    in_threes = jax.tree.map(lambda x: x.reshape(2, 3, *x.shape[1:]), episodes)
    assert np.array_equal(jax.jit(jax.vmap(choose))(keys[:2], in_threes).reshape(6, -1), expected)
    with scheduled_for(ACCELERATOR):
        assert np.array_equal(choose(keys[0], episodes), expected)
    with pytest.raises(InputError, match="budgets up to 100"):
        choose(keys[0], episodes._replace(adversary_budget=episodes.adversary_budget + 1))


def test_searches_that_share_calls_find_what_each_finds_alone(model, monkeypatch):
    episodes, _, keys = batch(model, 24, budget=(0, 150))
    alone = [best.portfolio for best in on_the_host(model, episodes, optimum)]
    organisations_in_a_call, kernel = [], trials._harm_in_each

    def counting(chains, stacked, count):
        organisations_in_a_call.append(len(np.unique(stacked.adversaries[:count], axis=0)))
        return kernel(chains, stacked, count)

    monkeypatch.setattr(trials, "_harm_in_each", counting)
    assert np.array_equal(policies.optimum(model)(keys[0], episodes), alone)
    assert max(organisations_in_a_call) > 1
