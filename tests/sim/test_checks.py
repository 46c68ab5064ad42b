import inspect

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim import sim
from jaxsim.errors import InputError

NAN, INF = float("nan"), float("inf")
TIERS = np.full(50, 2.0)
BAD_BUDGETS = [NAN, INF, -1, 10_001, 10**400, "100", None, 1j, (160, 40), (1, 2, 3), (1, NAN), []]
BAD_ADVERSARY_BUDGETS = [-5, 1001, "Spread"]
BAD_SCENARIOS = {
    "budget": BAD_BUDGETS,
    "adversaries": [2.5, 0, -1, NAN, 10_000, "3", None, (1, 2.5), (5, 2), (1, 2, 3), (1, (2, 3))],
    "adversary_budget": BAD_ADVERSARY_BUDGETS,
    "organisations": [-1, 2.5, NAN, 2**31, "5", None, (1, 2)],
    "pool": [[], 3, [-1], [10_000], [0.5], [NAN], ["APT29"], [[0, 1]], [True, False], [0] * 10_000],
}
BAD_EPISODES = {
    "budget": [*BAD_BUDGETS, (40, 160)],
    "adversary_budget": BAD_ADVERSARY_BUDGETS,
    "tiers": [
        *(np.append(TIERS[1:], tier) for tier in (0, 0.99, 4.01, NAN, INF)),
        *(jnp.zeros(50), ["2"] * 50, [None] * 50, None, TIERS[1:], [TIERS, TIERS[1:]], {}),
    ],
    "adversaries": [
        *([], {}, "APT29", 3, None, ["nobody"], [-1], [2.5], [[0, 1]], np.array([0, 10_000])),
        *({0: 1, 1: weight} for weight in (-1, NAN, INF, 1e39, "1", None, [1, 2])),
        *({0: 0, 1: 0.0}, {0: 1e-50}),
    ],
}


def cases(values_by_name):
    return [
        pytest.param(name, value, id=f"{name}-{i}")
        for name, values in values_by_name.items()
        for i, value in enumerate(values)
    ]


@pytest.mark.parametrize(("name", "value"), cases(BAD_SCENARIOS))
def test_a_bad_scenario_is_refused(model, name, value):
    with pytest.raises(InputError, match=name.split("_")[-1]):
        sim.Scenario.of(model, **{"adversaries": 1, name: value})


@pytest.mark.parametrize(("name", "value"), cases(BAD_EPISODES))
def test_a_bad_episode_is_refused(model, name, value):
    with pytest.raises(InputError, match=name.split("_")[-1][:8]):
        sim.episodes_of(model, **{"tiers": TIERS, "adversaries": [0], name: value})


def test_numbers_of_any_type_make_the_same_scenario(model):
    scenario = sim.Scenario.of(
        model,
        budget=np.array([40, 100.1], np.float32),
        adversaries=(np.int8(2), 10.0),
        adversary_budget=np.int64(50),
        organisations=jnp.float32(7),
        pool=range(5, 15),
    )
    assert scenario.budget.tolist() == [400, 1001]
    assert scenario.adversaries.tolist() == [2, 10]
    assert (scenario.organisations, scenario.pool_size) == (7, 10)
    assert scenario.pool[:10].tolist() == [*range(5, 15)]


def test_numbers_of_any_type_make_the_same_episode(model):
    expected = sim.episodes_of(model, TIERS, [3, 4], budget=100)
    by_practice = dict.fromkeys(model.practices, np.int8(2))
    for tiers, rows in ((by_practice, np.array([3, 4])), (jnp.asarray(TIERS), jnp.arange(3, 5))):
        episode = sim.episodes_of(model, tiers, rows, budget=np.int8(100))
        chex.assert_trees_all_equal(episode, expected)


def test_tiers_and_weights_may_be_traced(model):
    def episode(tier, weight):
        return sim.episodes_of(model, dict.fromkeys(model.practices, tier), {3: weight, 4: 0})

    chex.assert_trees_all_close(jax.jit(episode)(2.0, 0.5), episode(2.0, 0.5), atol=1e-6)
    with pytest.raises(InputError, match="one is 5"):
        jax.jit(lambda weight: episode(5, weight))(0.5)


@pytest.mark.parametrize(
    ("risk", "more_arguments"),
    [
        (sim.breach_probability, ()),
        (sim.win_probability, ()),
        (sim.expected_loss, ()),
        (sim.exploited_loss, (2,)),
    ],
)
def test_exact_risk_needs_budgets_that_the_chains_serve(model, risk, more_arguments):
    chains, episodes = sim.chains_of(model, 60), sim.episodes_of(model, TIERS, [3, 4])
    rest = (np.zeros((1, len(model.mitigations)), bool), *more_arguments)
    jitted = jax.jit(risk)
    for budget, advice in ((61, "=61"), (-1, "=...")):
        beyond = episodes._replace(adversary_budget=jnp.array([[60, budget]]))
        with pytest.raises(InputError, match=rf"chains_of\(model, adversary_budget{advice}\)"):
            risk(chains, beyond, *rest)
        assert np.isnan(jitted(chains, beyond, *rest)).any()
        padded = beyond._replace(present=jnp.array([[True, False]]))
        assert np.isfinite(risk(chains, padded, *rest)).all()


def test_exact_risk_still_acts_as_a_jitted_function(model):
    chains, episodes = sim.chains_of(model), sim.episodes_of(model, TIERS, [3])
    portfolios = np.zeros((5, 1, len(model.mitigations)), bool)
    assert [*inspect.signature(sim.expected_loss).parameters] == [
        "chains",
        "episodes",
        "portfolios",
    ]
    assert sim.expected_loss.lower(chains, episodes, portfolios[0]).out_info.shape == (1,)
    mapped = jax.jit(jax.vmap(sim.expected_loss, (None, None, 0)))
    assert mapped.lower(chains, episodes, portfolios).out_info.shape == (5, 1)
