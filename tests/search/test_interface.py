"""The two searches as researchers call them."""

import functools
import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim import InputError, search, sim
from tests.helpers import batch

SUBSETS = np.array(list(itertools.product([0, 1], repeat=8)))
jitted = jax.jit(functools.partial(search.knapsack, capacity=511))


def problems(seed, most_budget):
    """Some values are negative, and some items are free."""
    rng = np.random.default_rng(seed)
    values, costs = rng.integers(-10, 50, (20, 8)), rng.integers(-30, most_budget // 2, (20, 8))
    budgets = np.append(rng.integers(0, most_budget, 19), most_budget)
    return values, np.maximum(costs, 0), budgets


def best_values(values, costs, budgets):
    return np.where(costs @ SUBSETS.T <= budgets[:, None], values @ SUBSETS.T, 0).max(axis=1)


@given(seed=st.integers(0, 10**6))
@pytest.mark.parametrize(
    ("solve", "most_budget"),
    [
        (search.knapsack, 511),
        (jitted, 511),
        (functools.partial(search.knapsack, capacity=100), 511),
        (jax.vmap(jitted), 511),
    ],
)
def test_the_knapsack_equals_brute_force(solve, most_budget, seed):
    values, costs, budgets = problems(seed, most_budget)
    taken = np.asarray(solve(values, costs, budgets))
    assert ((costs * taken).sum(axis=1) <= budgets).all()
    assert np.array_equal((values * taken).sum(axis=1), best_values(values, costs, budgets))


@given(seed=st.integers(0, 10**6))
def test_a_traced_budget_above_the_capacity_still_buys_nearly_the_best(seed):
    values, costs, budgets = problems(seed, 10**6)
    costs[-1], values[-1] = budgets[-1], 7  # each item takes the whole budget
    taken = np.asarray(jitted(values, costs, budgets))
    assert ((costs * taken).sum(axis=1) <= budgets).all()
    assert ((values * taken).sum(axis=1) >= best_values(values, costs, 0.97 * budgets)).all()
    assert taken[-1].sum() == 1


def test_costs_and_budgets_are_broadcast():
    taken = search.knapsack([[3, 2, 2], [5, 2, 2]], [4, 2, 2], 4.5)
    assert taken.tolist() == [[False, True, True], [True, False, False]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 2]], [[1.5, 1]], [2]), "whole numbers"),
        (([[1, 2]], [[-1, 1]], [2]), "costs must lie"),
        (([[1, np.nan]], [[1, 1]], [2]), "NaN"),
        (([[1, 2]], [[1, 1]], [-2]), "budgets must lie"),
        (([[1, 2]], [[1, 1]], [10**8]), "larger unit"),
        (([[1, 2]], [[1, 1, 1]], [2]), "shapes"),
    ],
)
def test_a_bad_problem_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        search.knapsack(*arguments)


def test_traced_budgets_need_a_capacity():
    with pytest.raises(InputError, match="give capacity"):
        jax.jit(search.knapsack)(np.ones((1, 2)), np.ones((1, 2), int), np.ones(1, int))


def test_beams_are_batched_and_work_under_jit(model):
    episodes, portfolios, _ = batch(model, 3, slots=2, adversaries=(1, 2), seed=1)
    paths = jax.jit(lambda e, p: search.beam_search(model, e, p, width=4))(episodes, portfolios)
    assert (paths.tokens.shape, paths.score.shape) == ((3, 2, 4, 20), (3, 2, 4))
    assert not episodes.present.all()
    assert np.array_equal(np.isfinite(paths.score).all(axis=-1), episodes.present)
    assert (paths.tokens[~episodes.present] == -1).all()
    assert all(model.tokens[v].startswith("TA0001") for v in paths.tokens[:, 0, :, 0].ravel())
    backwards = jax.tree.map(lambda x: x[::-1], (episodes, portfolios))
    assert np.array_equal(search.beam_search(model, *backwards, width=4).tokens[::-1], paths.tokens)


def test_a_path_under_the_fitted_rules_tries_a_blocked_technique_again():
    model = sim.build_model(rules="paper-fitted", domain="ics")
    episodes = sim.episodes_of(model, np.full(len(model.practices), 4), [0])
    everything = np.ones((1, len(model.mitigations)), bool)
    tokens = np.asarray(search.beam_search(model, episodes, everything, width=2).tokens)[0, 0]
    assert any(a == b >= 0 for path in tokens for a, b in itertools.pairwise(path))
    for path in tokens:
        tactics = model.offence.vocabulary.tactic[path[path >= 0]]
        assert set(np.diff(tactics)) <= {0, 1}


def test_the_model_names_each_techniques_row(model):
    ratings, chance = model.pack.ratings["effectiveness"], (0, 0.15, 0.35, 0.55, 0.75, 0.9)
    mfa = model.mitigations.index("M1032")
    for technique, row in zip(model.techniques, model.technique_rows, strict=True):
        rating = ratings.get((technique, "M1032"))
        expected = chance[rating.likert("effectiveness")] if rating else 0
        assert model.likelihood[row, mfa] == pytest.approx(expected)
