"""With `jax_enable_x64`, the simulator gives what it gives without."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim import sim
from jaxsim.schedule import ACCELERATOR, CPU, scheduled_for
from jaxsim.sim.reward import KINDS
from tests.helpers import row

EPISODES = 600  # enough for several blocks of exact risk, and for a rollout's lanes to regroup


def inputs(model, count=EPISODES):
    keys = sim.episode_keys(0, jnp.arange(count))
    scenario = sim.Scenario.of(model, budget=(40, 160), adversaries=(1, 10), organisations=50)
    portfolios = np.random.default_rng(0).random((count, len(model.mitigations))) < 0.2
    return sim.sample_episodes(model.world, scenario, keys), portfolios, keys


@pytest.fixture(scope="module", params=["default", "paper"])
def models(request, pack):
    """The same model, built without and with 64-bit numbers."""
    narrow = sim.build_model(pack, request.param)
    with jax.enable_x64(True):
        return narrow, sim.build_model(pack, request.param)


def assert_same_with_x64(function, models):
    expected = jax.device_get(function(models[0]))
    with jax.enable_x64(True):
        actual = jax.device_get(function(models[1]))
    chex.assert_trees_all_close(actual, expected, rtol=1e-5, atol=1e-5)


def test_a_key_gives_the_same_episode(models):
    def episodes(model):
        sampled = inputs(model)[0]
        tiers = np.full(len(model.practices), 2.5)
        return sampled, sim.costs_of(model.world, sampled), sim.episodes_of(model, tiers, {3: 0.5})

    assert_same_with_x64(episodes, models)


@pytest.mark.parametrize("schedule", [CPU, ACCELERATOR])
def test_a_rollout_is_the_same(models, schedule):
    with scheduled_for(schedule):
        assert_same_with_x64(lambda model: sim.rollout(model.world, *inputs(model)), models)


@pytest.mark.parametrize("kind", KINDS)
def test_returns_and_steps_are_the_same(models, kind):
    reward = sim.Reward(kind)

    def play(model):
        episodes, portfolios, keys = inputs(model, 8)
        episode, portfolio, key = row((episodes, portfolios, keys), 0)

        def tick(state, _):
            return sim.step(model.world, episode, state, key, reward)

        stepped = jax.lax.scan(tick, sim.reset(model.world, episode, portfolio, reward), length=20)
        return stepped, sim.episode_returns(model.world, episodes, portfolios, keys, reward)

    assert_same_with_x64(play, models)


@pytest.mark.parametrize("models", ["default"], indirect=True)
def test_exact_risk_and_its_gradient_are_the_same(models):
    def risks(model):
        chains, (episodes, portfolios, _) = sim.chains_of(model), inputs(model)
        few = row((episodes, portfolios), slice(10))

        def loss(tiers):
            episode = sim.episodes_of(model, tiers, ["APT29"])
            return sim.expected_loss(chains, episode, portfolios[:1].astype(float))[0]

        return (
            sim.win_probability(chains, episodes, portfolios),
            sim.breach_probability(chains, *few),
            sim.exploited_loss(chains, *few, 3),
            jax.value_and_grad(loss)(jnp.full(len(model.practices), 2.0)),
        )

    assert_same_with_x64(risks, models)
