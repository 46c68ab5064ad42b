import functools
import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim.model.chains import chains_of
from jaxsim.planning.optimum import optimum
from jaxsim.planning.valuation import Valuation
from jaxsim.sim import costs_of
from jaxsim.sim.episodes import UNAFFORDABLE
from jaxsim.sim.exact import win_probability
from tests.helpers import batch, row

cached_chains = functools.cache(chains_of)


@pytest.fixture(scope="module")
def chains(model):
    return chains_of(model)


def organisation(model, seed):
    episode = jax.device_get(row(batch(model, 1, seed, slots=3)[0], 0))
    return episode, np.array(costs_of(model.world, episode))


@given(seed=st.integers(0, 10_000), budget=st.integers(0, 4000), in_place=st.booleans())
def test_the_optimum_equals_brute_force(default_model, seed, budget, in_place):
    model, chains = default_model, cached_chains(default_model)
    episode, costs = organisation(model, seed)
    if seed % 2:
        episode = episode._replace(weight=np.random.default_rng(seed).dirichlet(np.ones(3)))
    items = np.random.default_rng(seed).permutation(44)
    costs[items[9:]] = UNAFFORDABLE
    had = np.isin(np.arange(44), items[9:12]) & in_place
    subsets = np.zeros((512, 44), bool)
    subsets[:, items[:9]] = list(itertools.product([False, True], repeat=9))
    copies = jax.tree.map(lambda x: np.broadcast_to(x, (512, *np.shape(x))), episode)
    wins = np.asarray(win_probability(chains, copies, subsets | had))
    found = optimum(Valuation(chains, episode, had), costs, budget)
    assert found.proved
    assert costs @ found.portfolio <= budget
    assert found.win_probability == pytest.approx(wins[subsets @ costs <= budget].max(), rel=2e-5)


def test_at_the_node_limit_the_gap_holds(model, chains):
    episode, costs = organisation(model, 1)
    cut = optimum(Valuation(chains, episode), costs, 3000, node_limit=1)
    best = optimum(Valuation(chains, episode), costs, 3000)
    assert (cut.proved, best.proved) == (False, True)
    assert cut.win_probability <= best.win_probability <= cut.win_probability + cut.gap


def test_picks_that_gain_nothing_are_dropped(model, chains):
    episode, costs = organisation(model, 2)
    harmless = episode._replace(adversary_budget=np.zeros(3, np.int32))
    assert not optimum(Valuation(chains, harmless), costs, 500).portfolio.any()


def test_a_budget_that_buys_everything_is_proved(model, chains):
    episode, costs = organisation(model, 3)
    valuation = Valuation(chains, episode)
    found = optimum(valuation, costs, 100_000, node_limit=20_000)
    assert found.proved
    assert np.log(found.win_probability) == pytest.approx(
        valuation.values(costs[None] < UNAFFORDABLE)[0], abs=1e-5
    )
