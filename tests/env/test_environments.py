import runpy
from pathlib import Path

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnax.wrappers.purerl import FlattenObservationWrapper, LogWrapper, StickyActionWrapper
from jax.flatten_util import ravel_pytree

import jaxsim
from jaxsim import sim
from jaxsim.gym import ENV_ID_V2

KEYS = jax.random.split(jax.random.key(0), 512)
PPO = Path(__file__).parents[2] / "examples/ppo.py"


def first_allowed(env, params, keys, length):
    """Each step's reward and state until the first episode ends, and whether it had ended."""

    def advance(carry, key):
        seen, state, over = carry
        seen, state, reward, done, _ = env.step_env(
            key, state, seen["action_mask"].argmax(), params
        )
        return (seen, state, over | done), (reward * ~over, state, over)

    def episode(key):
        start = *env.reset(key, params), False
        return jax.lax.scan(advance, start, jax.random.split(key, length + 1)[1:])[1]

    return jax.device_get(jax.jit(jax.vmap(episode))(keys))


@pytest.mark.parametrize("name", ["Mitigation-v2", "Attacker-v0"])
def test_it_works_under_gymnaxs_wrappers_and_resets_by_itself(model, name):
    plain, params = jaxsim.make(name, model=model)
    env = LogWrapper(StickyActionWrapper(plain, 0.25))
    seen, state = env.reset(KEYS[0], params)
    assert env.observation_space(params).contains(seen)

    def advance(state, key):
        _, state, *_, info = env.step(key, state, env.action_space(params).sample(key), params)
        return state, info["returned_episode"]

    assert 5 < jax.lax.scan(advance, state, KEYS)[1].sum() < len(KEYS)


def test_a_flat_observation_has_the_same_figures_with_the_mask_first(model):
    (plain, params), (flat, _) = (jaxsim.make("Attacker-v0", model=model, flat=f) for f in (0, 1))
    env = FlattenObservationWrapper(flat)
    seen, state = env.reset(KEYS[0], params)
    parts = plain.observe(KEYS[1], state, None, params)
    assert seen.tolist() == ravel_pytree(parts)[0].tolist()
    assert seen[:3].tolist() == parts["action_mask"].tolist()
    assert env.observation_space(params).contains(env.step(KEYS[1], state, 0, params)[0])
    with pytest.raises(jaxsim.InputError, match="no option 'offer'"):
        jaxsim.make("Attacker-v0", offer=2)


def test_parameters_are_traced_and_a_batch_plays_as_its_members_do(model):
    (env, params), traces = jaxsim.make("Mitigation-v2", model=model, reward="exact"), []

    @jax.jit
    def gain(params, key):
        traces.append(1)
        return env.step(key, env.reset(key, params)[1], model.mitigations.index("X001"), params)[2]

    def evicting(chance):
        return params.replace(constants=params.constants._replace(eviction=jnp.float32(chance)))

    alone = [float(gain(evicting(chance), KEYS[0])) for chance in (0.0, 0.3)]
    assert len(traces) == 1
    assert alone[0] == pytest.approx(0, abs=1e-6)
    assert alone[1] > 1e-3
    swept = jax.vmap(lambda chance: gain(evicting(chance), KEYS[0]))(jnp.array([0.0, 0.3]))
    assert np.allclose(swept, alone, atol=1e-6)
    assert jax.vmap(gain, (None, 0))(evicting(0.3), KEYS[:2])[0] == pytest.approx(
        alone[1], abs=1e-6
    )


def test_both_rewards_measure_the_loss_over_the_cycles(model):
    found = {}
    for reward in ("sampled", "exact"):
        made = jaxsim.make("Mitigation-v2", model=model, cycles=2, budget=40, reward=reward)
        rewards, states, over = first_allowed(*made, KEYS, 8)
        assert over[:, -1].all()
        assert states.money.min() >= 0
        found[reward] = rewards.sum(axis=1)
    episodes = jax.tree.map(lambda x: x[:, 0], states.episode)
    none = sim.expected_loss(sim.chains_of(model), episodes, episodes.maturity < 0)
    apart = found["sampled"] - (found["exact"] - 2 * none)
    assert abs(apart.mean()) < 4 * apart.std() / np.sqrt(len(apart)) < found["exact"].mean()


def test_gymnasium_has_the_same_id(model):
    check_env(gymnasium.make(ENV_ID_V2, model=model).unwrapped)
    envs = gymnasium.make_vec(ENV_ID_V2, num_envs=2, model=model)
    assert envs.reset(seed=0)[0] in envs.observation_space
    _, rewards, ended, _, info = envs.step(np.array([49, 49]))
    assert ended.all()
    assert (rewards <= 0).all()
    assert info["final_obs"][0]["cycles_left"] == 0


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("Mitigation-v1", {}, "Use Mitigation-v2"),
        ("Mitigation-v2", {"reward": "dense"}, "unknown reward"),
        ("Attacker-v0", {"offered": 0}, "offered"),
        ("Attacker-v0", {"portfolio": np.zeros(3)}, "portfolio of 49"),
    ],
)
def test_wrong_options_are_named(model, name, options, cause):
    with pytest.raises(jaxsim.InputError, match=cause):
        jaxsim.make(name, model=model, **options)


def test_the_ppo_example_learns_on_both_sides():
    example = runpy.run_path(str(PPO))
    assert example["defend"](2, 40, 6, 16, 8).difference("ppo", "none")[0] < -0.01
    assert example["attack"](30, 128) > 0.25
