import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim import sim
from jaxsim.errors import InputError
from jaxsim.limits import MAX_ADVERSARY_BUDGET

REFUSAL = "a whole number from 0 to 1,000, or 'spread'"


@pytest.mark.parametrize(
    "budget", [0, MAX_ADVERSARY_BUDGET, 100.0, np.int8(7), np.float32(7), np.array(7)]
)
def test_one_whole_number_serves_every_adversary(model, budget):
    budgets = model.adversary_budgets(budget)
    assert budgets.dtype == np.int32
    assert budgets.tolist() == [budget] * len(model.adversaries)


def test_a_jax_integer_serves_every_adversary(model):
    assert model.adversary_budgets(jnp.int32(7)).tolist() == [7] * len(model.adversaries)


@pytest.mark.parametrize("container", [list, np.array, jnp.array])
def test_each_adversary_may_have_a_budget(model, container):
    budgets = list(range(len(model.adversaries)))
    assert model.adversary_budgets(container(budgets)).tolist() == budgets
    with pytest.raises(InputError, match=REFUSAL):
        model.adversary_budgets(container([*budgets[1:], -1]))


def test_spread_follows_an_adversarys_type_and_resources(model):
    traits = [(adversary.type, adversary.resources) for adversary in model.adversaries]
    # 50 operators for 25 targets
    assert model.adversary_budgets("spread")[traits.index(("state", "high"))] == 200


@pytest.mark.parametrize(
    "budget",
    [
        *(-5, MAX_ADVERSARY_BUDGET + 1, 2**32 + 5, 10**30),
        *(2.5, np.nan, np.inf, 5j),
        *("Spread", "100", "", True, np.True_, None),
        *([], (40, 160), [1, [2]]),
    ],
    ids=repr,
)
def test_anything_else_is_refused(model, budget):
    with pytest.raises(InputError, match=REFUSAL):
        model.adversary_budgets(budget)


@pytest.mark.parametrize("budget", [-5, "Spread"])
def test_the_simulators_entry_points_refuse_it_too(model, budget):
    tiers = [2] * len(model.practices)
    with pytest.raises(InputError, match=REFUSAL):
        sim.episodes_of(model, tiers, ["G0016"], adversary_budget=budget)
    with pytest.raises(InputError, match=REFUSAL):
        sim.Scenario.of(model, adversary_budget=budget)
    with pytest.raises(InputError, match=REFUSAL):
        sim.chains_of(model, budget)
