"""Every environment keeps the same interface."""

import functools

import chex
import jax
import pytest
from gymnax.wrappers.purerl import FlattenObservationWrapper, LogWrapper

import jaxsim
from jaxsim.env import ENVIRONMENTS

KEYS = jax.random.split(jax.random.key(0), 64)
every_environment = pytest.mark.parametrize("name", ENVIRONMENTS)


@functools.cache
def made(name, model, legacy_step=False):
    return jaxsim.make(name, model=model, flat=True, legacy_step=legacy_step)


def random_actions(env):
    return jax.vmap(env.action_space().sample)(KEYS)


@every_environment
def test_it_plays_under_gymnaxs_wrappers(model, name):
    plain, params = made(name, model)
    env = LogWrapper(FlattenObservationWrapper(plain))
    observation, state = env.reset(KEYS[0], params)
    assert env.observation_space(params).contains(observation)
    endings = 0
    for key, action in zip(KEYS, random_actions(env), strict=True):
        observation, state, reward, terminated, truncated, _ = env.step(key, state, action, params)
        assert env.observation_space(params).contains(observation)
        assert (reward.shape, reward.dtype, terminated.dtype) == ((), "float32", bool)
        assert not truncated
        endings += terminated
    assert endings > 1


@every_environment
def test_a_legacy_step_has_one_flag_for_both_ends(model, name):
    env, params = made(name, model, legacy_step=True)
    plain, _ = made(name, model)
    action = random_actions(env)[0]
    _, state = plain.reset(KEYS[0], params)
    for limit in (params.max_steps_in_episode, params.max_steps_in_episode * 0 + 1):
        arguments = (KEYS[1], state, action, params.replace(max_steps_in_episode=limit))
        observation, after, reward, terminated, truncated, info = plain.step(*arguments)
        expected = (observation, after, reward, terminated | truncated, info)
        chex.assert_trees_all_equal(env.step(*arguments), expected)
    assert truncated


@every_environment
def test_a_finished_state_is_frozen_and_earns_nothing(model, name):
    env, params = made(name, model)
    observation, state = env.reset(KEYS[0], params)
    steps_after_the_end = 0
    for key, action in zip(KEYS, random_actions(env), strict=True):
        before = (observation, state)
        had_ended = env.is_terminated(state, params)
        observation, state, reward, terminated, info = env.step_env(key, state, action, params)
        if had_ended:
            chex.assert_trees_all_equal((observation, state), before)
            assert reward == 0
            assert terminated
            assert info.get("token", -1) == -1
            steps_after_the_end += 1
    assert steps_after_the_end > 10
