import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from jaxsim.search import multiple_choice
from jaxsim.search.multiple_choice import Rungs, one_rung_each
from jaxsim.search.problem import InfeasibleError


def totals(ladders, rungs):
    taken = [(ladder.costs[k], ladder.losses[k]) for ladder, k in zip(ladders, rungs, strict=True)]
    return tuple(map(sum, zip(*taken, strict=True)))


@pytest.mark.parametrize("most_cost", [6, 10**13])
def test_the_choice_equals_brute_force(most_cost):
    rng = np.random.default_rng(0)
    for _ in range(150):
        sizes = rng.integers(1, 6, rng.integers(1, 5))
        ladders = [Rungs(rng.integers(0, most_cost, k), rng.integers(0, 20, k) / 7) for k in sizes]
        budget = int(rng.integers(0, most_cost * len(sizes)))
        every = (totals(ladders, rungs) for rungs in itertools.product(*map(range, sizes)))
        if not (losses := [loss for cost, loss in every if cost <= budget]):
            with pytest.raises(InfeasibleError):
                one_rung_each(ladders, budget)
            continue
        choice = one_rung_each(ladders, budget)
        cost, loss = totals(ladders, choice.rungs)
        assert cost <= budget
        assert [loss, choice.loss, choice.least_loss] == pytest.approx([min(losses)] * 3)


def test_many_ladders_agree_with_scipy_and_a_cut_search_bounds_its_error(monkeypatch):
    rng = np.random.default_rng(1)
    costs = np.sort(rng.integers(0, 5000, (40, 8))) * (np.arange(8) > 0)
    losses = np.exp(-costs / 3000 + rng.normal(0, 0.03, costs.shape))
    ladders, budget = [*map(Rungs, costs, losses)], 60_000
    rules = LinearConstraint(np.kron(np.eye(40), np.ones(8)), 1, 1)
    money = LinearConstraint(costs.ravel(), ub=budget)
    best = milp(
        losses.ravel(),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[rules, money],
        options={"mip_rel_gap": 0},
    ).fun
    assert one_rung_each(ladders, budget).loss == pytest.approx(best)
    monkeypatch.setattr(multiple_choice, "MOST_STATES", 1)
    cut = one_rung_each(ladders, budget)
    assert totals(ladders, cut.rungs)[0] <= budget
    assert cut.least_loss < best <= cut.loss + 1e-9
