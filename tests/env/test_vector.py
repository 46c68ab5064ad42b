"""The vector environments do what Gymnasium's own do, in each of its modes of reset."""

import functools

import gymnasium
import jax
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

import jaxsim
from jaxsim.gym import ENV_ID, ENV_ID_V2, PORTFOLIO_ID

SEEDS = [3, 4, 5]
END_CYCLE = np.full(len(SEEDS), 49)
shared_make = functools.cache(jaxsim.make)


@pytest.fixture
def vector(model, monkeypatch):
    """Return a maker of vector environments. All share one pure environment, and its programs."""
    monkeypatch.setattr("jaxsim.env.gymnasium.make", shared_make)

    def make_vec(name=ENV_ID_V2, **options):
        return gymnasium.make_vec(name, num_envs=len(SEEDS), model=model, **options)

    return make_vec


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("name", [ENV_ID_V2, PORTFOLIO_ID])
def test_it_plays_as_gymnasiums_vector_of_single_environments(vector, name, mode):
    envs = vector(name, autoreset_mode=mode)
    reference = vector(name, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    assert envs.metadata["autoreset_mode"] == mode
    assert data_equivalence(envs.reset(seed=np.array(SEEDS)), reference.reset(seed=SEEDS))
    envs.action_space.seed(0)
    for _ in range(12):
        actions = envs.action_space.sample()
        observation, rewards, terminated, truncated, info = envs.step(actions)
        expected, expected_rewards, *expected_ends, expected_info = reference.step(actions)
        assert observation in envs.observation_space
        assert data_equivalence(observation, expected)
        assert np.allclose(rewards, expected_rewards)
        assert np.array_equal([terminated, truncated], expected_ends)
        assert expected_info.keys() <= info.keys()
        if "won" in expected_info:
            assert np.array_equal(info["won"], expected_info["won"])
        for i in np.flatnonzero(terminated):
            last = {part: values[i] for part, values in expected.items()}
            if mode == AutoresetMode.SAME_STEP:
                last = expected_info["final_obs"][i]
            assert data_equivalence(info["final_obs"][i], last)
        if mode == AutoresetMode.DISABLED and terminated.any():
            restarted = [e.reset(options={"reset_mask": terminated}) for e in (envs, reference)]
            assert data_equivalence(*restarted)


def test_the_same_step_mode_is_the_pure_step_with_the_seeds_keys(vector):
    envs = vector(autoreset_mode="SameStep")
    env, params, generator = envs.env, envs.params, np.random.default_rng(1)
    keys = [generator.integers(2**32, size=(len(SEEDS), 2), dtype=np.uint32) for _ in range(5)]
    envs.reset(seed=np.int64(1))
    _, state = jax.vmap(env.reset, (0, None))(keys[0], params)
    step = jax.vmap(env.step, (0, 0, 0, None))
    for turn, step_keys in enumerate(keys[1:]):
        actions = np.array([49, turn, 7], np.int32)
        expected, state, expected_rewards, *_ = step(step_keys, state, actions, params)
        observation, rewards, *_ = envs.step(actions)
        assert np.allclose(observation["gains"], expected["gains"], atol=1e-6)
        assert np.allclose(rewards, expected_rewards)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", [ENV_ID_V2, PORTFOLIO_ID])
def test_gymnasiums_wrappers_take_the_default_mode(vector, name):
    envs = wrappers.RecordEpisodeStatistics(vector(name))
    envs = wrappers.NormalizeObservation(wrappers.FlattenObservation(envs))
    envs = wrappers.TransformObservation(envs, np.tanh)
    envs = wrappers.DictInfoToList(wrappers.ClipReward(wrappers.NormalizeReward(envs), -1, 1))
    envs.reset(seed=0)
    actions = END_CYCLE if name == ENV_ID_V2 else envs.action_space.sample()
    for ends in (True, False, True):
        observation, _, terminated, _, infos = envs.step(actions)
        assert observation in envs.observation_space
        assert (terminated == ends).all()
        assert ("final_obs" in infos[0]) == ends
    assert infos[0]["episode"]["l"] == 1


def test_a_step_after_the_end_earns_nothing(vector, model):
    envs = vector(autoreset_mode="Disabled")
    single = gymnasium.make(ENV_ID_V2, model=model)
    for env, action in ((envs, END_CYCLE), (single, 49)):
        env.reset(seed=np.uint32(0))
        last, *_ = env.step(action)
        for _ in range(3):
            observation, reward, terminated, *_ = env.step(action * 0)
            assert data_equivalence(observation, last)
            assert not np.any(reward)
            assert np.all(terminated)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_portfolio_passes_gymnasiums_checks_and_takes_any_scores(vector, model):
    env = gymnasium.make(PORTFOLIO_ID, model=model).unwrapped
    check_env(env)
    env.reset(seed=0)
    assert env.step(np.arange(49.0))[-1]["portfolio"].any()
    with pytest.raises(jaxsim.InputError, match="shape"):
        env.step(np.zeros(3))


def test_bad_seeds_masks_and_modes_are_named(vector):
    for envs in (vector(), vector(ENV_ID)):
        for seed in (-1, 1.5, "abc", [1, 2], [1, 2, -3], [[1], [2], [3]]):
            with pytest.raises(jaxsim.InputError, match="seed"):
                envs.reset(seed=seed)
        with pytest.raises(gymnasium.error.ResetNeeded):
            envs.reset(options={"reset_mask": np.array([True, False, True])})
    with pytest.raises(jaxsim.InputError, match="reset_mask"):
        vector().reset(options={"mask": True})
    with pytest.raises(jaxsim.InputError, match="NextStep"):
        vector(autoreset_mode="later")
