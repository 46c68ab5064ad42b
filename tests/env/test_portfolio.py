import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsim
from jaxsim import sim
from train.config import resolve

KEYS = jax.random.split(jax.random.key(0), 16)
NAN = float("nan")


@pytest.fixture(scope="module")
def fitted():
    return jaxsim.make("Portfolio-v0", rules="paper-fitted", adversaries=4)


def scores_for(env):
    return np.random.default_rng(0).normal(size=(len(KEYS), env.num_actions)).astype(np.float32)


def played(env, params, scores):
    observation, state = jax.vmap(env.reset, (0, None))(KEYS, params)
    step = jax.vmap(env.step_env, (0, 0, 0, None))
    return observation, *step(KEYS, state, scores, params)[1:]


def test_one_step_buys_by_falling_score_and_plays_the_episode(fitted):
    env, params = fitted
    world, scores = env.model.world, scores_for(env)
    observation, state, reward, terminated, info = played(env, params, scores)
    episodes = state.episode
    assert terminated.all()
    assert set(observation) == {"budget", "cost", "maturity", "techniques"}
    assert np.array_equal(observation["techniques"], world.observed[episodes.adversaries] > 0)
    assert (observation["budget"] == 1).all()

    expected = np.zeros(scores.shape, bool)
    for row, costs in enumerate(np.asarray(sim.costs_of(world, episodes))):
        for mitigation in np.argsort(-scores[row]):
            spent = costs[expected[row]].sum()
            expected[row, mitigation] = spent + costs[mitigation] <= 1000
    assert np.array_equal(info["portfolio"], expected)
    returns, won = sim.episode_returns(world, episodes, expected, KEYS, sim.Reward("paper"))
    assert np.allclose(reward, returns, rtol=1e-5)
    assert np.array_equal(info["won"], won)


def test_nan_is_the_lowest_score_and_only_the_order_counts(fitted):
    scores = scores_for(fitted[0])
    for given, meant in [(NAN, -99), (-np.inf, -99), (np.inf, 99)]:
        chex.assert_trees_all_equal(
            played(*fitted, np.where(scores < 1, given, scores).astype(np.float32)),
            played(*fitted, np.where(scores < 1, meant, scores).astype(np.float32)),
        )
    with pytest.raises(jaxsim.InputError, match="one score for each"):
        played(*fitted, scores[:, 0])


def test_a_parameter_counts_as_the_nearest_allowed_value(fitted):
    env, params = fitted

    def played_with(name, value):
        as_floats = params.replace(adversaries=jnp.float32(4))
        return played(env, as_floats.replace(**{name: jnp.float32(value)}), scores_for(env))

    for name, given, meant in [("budget", NAN, 0), ("budget", 1e9, 1e4), ("adversaries", 9, 4)]:
        chex.assert_tree_all_finite(played_with(name, given))
        chex.assert_trees_all_equal(played_with(name, given), played_with(name, meant))
    assert not played_with("budget", 0)[-1]["portfolio"].any()
    assert not played_with("adversaries", 2)[0]["techniques"][:, 2:].any()


def test_it_plays_alike_with_64_bit_numbers(fitted):
    scores = scores_for(fitted[0])
    expected = jax.device_get(played(*fitted, scores))
    with jax.enable_x64():
        made = jaxsim.make("Portfolio-v0", rules="paper-fitted", adversaries=4)
        stepped = jax.device_get(played(*made, scores.astype(float)))
    chex.assert_trees_all_equal_dtypes(stepped, expected)
    chex.assert_trees_all_close(stepped, expected, atol=1e-5, rtol=1e-5)


def test_a_policy_buys_what_the_environment_buys(fitted):
    env, params = fitted

    def act(key, observation):
        chex.assert_shape(observation["techniques"], (4, None))
        return -observation["cost"]

    observation, state, *_ = played(env, params, scores_for(env))
    *_, info = played(env, params, -np.asarray(observation["cost"]))
    choose = env.as_policy(act)
    assert np.array_equal(choose(KEYS[0], state.episode), info["portfolio"])
    crowded = sim.sample_episodes(env.model.world, sim.Scenario.of(env.model), KEYS)
    with pytest.raises(jaxsim.InputError, match="observes 4 adversaries"):
        choose(KEYS[0], crowded)


def test_evaluate_scores_a_policy(model):
    env, _ = jaxsim.make("Portfolio-v0", model=model, adversaries=4)
    cheapest = env.as_policy(lambda key, observation: -observation["cost"])
    evaluation = jaxsim.evaluate({"cheapest": cheapest}, episodes=16, adversaries=4, model=model)
    assert evaluation.difference("cheapest", "none")[0] < 0


def test_the_rules_choose_the_reward_and_what_is_observed(each_model):
    env, _ = jaxsim.make("Portfolio-v0", model=each_model)
    rules = each_model.rules
    assert env.reward.kind == resolve(rules=rules.name, rules_version=rules.version).reward
    assert ("deployed" in env.observation_space().spaces) == rules.features.standing


def test_rules_are_changed_by_name(paper_model):
    for source in ({"rules": "paper"}, {"model": paper_model}):
        env, _ = jaxsim.make("Portfolio-v0", rule_changes={"paid_blocks": True}, **source)
        assert env.model.rules.name == "paper"
        assert env.model.rules.features.paid_blocks


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reward": "loss"}, "no loss"),
        ({"reward": "exact"}, "unknown reward"),
        ({"rules": "default"}, "the model has the paper rules"),
        ({"rules": ["paper"]}, "Give a name"),
        ({"rules_version": 9}, "unknown version"),
        ({"rule_changes": {"eviction": 0.1}}, "nothing that can be set"),
        ({"budget": NAN}, "budget"),
        ({"legacy_step": "yes"}, "legacy_step"),
    ],
)
def test_wrong_options_are_named(paper_model, options, cause):
    with pytest.raises(jaxsim.InputError, match=cause):
        jaxsim.make("Portfolio-v0", model=paper_model, **options)
