import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim.model import costs
from jaxsim.model.defence.maturity import mitigation_maturity


@pytest.mark.parametrize(
    ("cost", "complexity", "maturity"), [(3, 3, 0), (3, 4, 1 / 3), (4, 4, 2 / 3), (5, 5, 1)]
)
def test_each_anchor_costs_the_whole_budget(cost, complexity, maturity):
    pct = jnp.float32(costs.PCT_COST[cost - 1, complexity - 1])
    assert costs.mitigation_cost(pct, jnp.float32(maturity)) == 1000


def test_the_papers_example_costs_eight_percent_times_mu():
    mu = 3.6 + (2.8 - 3.6) * (0.65 - 1 / 3) * 3
    assert costs.mu(jnp.float32(0.65)) == pytest.approx(mu)
    assert costs.mitigation_cost(costs.PCT_COST[0, 1], jnp.float32(0.65)) == round(80 * mu) == 227


def test_cost_rises_with_both_ratings():
    assert (np.diff(costs.PCT_COST, axis=0) > 0).all()
    assert (np.diff(costs.PCT_COST, axis=1) > 0).all()


@pytest.mark.parametrize(("budget", "units"), [(100, 1000), (0.3, 3), (22.79, 227), (0, 0)])
def test_a_budget_is_never_rounded_up(budget, units):
    assert costs.budget_units(budget) == units


def test_a_sophisticated_adversary_affords_about_ten_steps_under_version_2(second_model):
    model = second_model
    offence, high = model.offence, np.asarray(model.world.sophistication) == 2
    attempts = offence.attempts(model.adversary_budgets(100))[high]
    assert 8.5 < 100 / ((attempts * offence.cost[high]).sum() / attempts.sum()) < 11.5


def test_maturity_is_the_rescaled_power_mean():
    weights, tiers = np.array([1.0, 0.5, 0.25]), np.array([3, 1, 4])

    def mean(tiers):
        return np.sqrt(np.sum(weights * (tiers * weights) ** 2) / weights.sum())

    expected = (mean(tiers) - mean(1)) / (mean(4) - mean(1))
    assert mitigation_maturity(weights[:, None], jnp.array(tiers))[0] == pytest.approx(expected)


@pytest.mark.parametrize(("tier", "maturity"), [(1, 0), (2, 1 / 3), (4, 1)])
def test_one_tier_throughout_gives_one_maturity(model, tier, maturity):
    maturities = mitigation_maturity(model.world.practice_weights, jnp.full(50, tier))
    assert np.allclose(maturities, maturity, atol=1e-6)
