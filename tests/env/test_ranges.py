"""Bad options are refused at once, and traced values outside their range have a stated meaning."""

import chex
import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsim
from jaxsim import sim
from jaxsim.gym import ENV_ID, ENV_ID_V2
from jaxsim.rules import Constants
from jaxsim.sim.types import GAVE_UP

KEYS = jax.random.split(jax.random.key(0), 16)
NAN = float("nan")


def first_step(env, params, action):
    _, state = jax.vmap(env.reset, (0, None))(KEYS, params)
    return jax.vmap(env.step, (0, 0, None, None))(KEYS, state, action, params)


def with_floats(params, **changes):
    """Every change has one type, so that all cases share a program."""
    return params.replace(**{name: jnp.float32(value) for name, value in changes.items()})


@pytest.mark.parametrize(
    ("name", "option", "values"),
    [
        ("Mitigation-v2", "budget", [(40, 160), NAN, -1, "100", None]),
        ("Mitigation-v2", "cycles", [0, 1.5, NAN, True, 10**400]),
        ("Mitigation-v2", "adversaries", [2.5, (1, 10), 21]),
        ("Mitigation-v2", "adversary_budget", [-5, "Spread", 2.5, None]),
        ("Mitigation-v2", "reward", [None, np.zeros(2)]),
        ("Mitigation-v2", "model", ["default", 0]),
        ("Mitigation-v2", "flat", ["no"]),
        ("Attacker-v0", "offered", [2.5, "3"]),
        ("Attacker-v0", "portfolio", [[NAN] * 49, [-1] * 49, [2] * 49, "M1032", [[0], [0, 1]]]),
        ("Attacker-v0", "episode", [3, {}]),
    ],
)
def test_a_bad_option_is_refused_before_a_model_is_built(monkeypatch, name, option, values):
    monkeypatch.delattr("jaxsim.env.base.build_model")
    for value in values:
        with pytest.raises(jaxsim.InputError, match=option):
            jaxsim.make(name, **{option: value})


def test_a_bad_episode_is_refused(model):
    episode = sim.episodes_of(model, np.full(len(model.practices), 2), [0, 1])
    for change in (
        {"maturity": episode.maturity * NAN},
        {"adversaries": episode.adversaries + len(model.adversaries)},
        {"adversary_budget": -episode.adversary_budget},
        {"present": ~episode.present},
        {"weight": jnp.ones((1, 3))},
    ):
        with pytest.raises(jaxsim.InputError, match="episode"):
            jaxsim.make("Attacker-v0", model=model, episode=episode._replace(**change))
    _, params = jaxsim.make("Attacker-v0", model=model, episode=episode)
    assert params.episode.adversaries.tolist() == [0, 1]


def test_lists_fractions_and_numpy_numbers_are_taken(model):
    for portfolio in ([True] + [False] * 48, [1] + [0] * 48, [0.5] * 49):
        _, params = jaxsim.make("Attacker-v0", model=model, portfolio=portfolio, offered=3.0)
        assert params.portfolio.tolist() == portfolio
    options = {"cycles": np.int64(2), "adversaries": 10.0, "budget": np.float32(50)}
    _, params = jaxsim.make("Mitigation-v2", model=model, **options)
    assert (params.cycles, params.adversaries, params.budget) == (2, 10, 50)


def test_a_defenders_parameter_counts_as_the_nearest_allowed_value(model):
    env, params = jaxsim.make("Mitigation-v2", model=model, adversaries=4, reward="exact")
    params = with_floats(params, cycles=1, adversaries=4, max_steps_in_episode=70)
    action = model.mitigations.index("X001")
    for name, meanings in {
        "adversaries": [(0, 1), (NAN, 1), (9, 4), (2.2, 2)],
        "cycles": [(-1, 1), (NAN, 1), (1e12, 20)],
        "budget": [(-5, 0), (NAN, 0), (np.inf, 10_000)],
        "max_steps_in_episode": [(NAN, 1), (-3, 1)],
    }.items():
        for given, meant in meanings:
            stepped = first_step(env, with_floats(params, **{name: given}), action)
            expected = first_step(env, with_floats(params, **{name: meant}), action)
            chex.assert_tree_all_finite(stepped)
            chex.assert_trees_all_equal(stepped, expected)
            assert (stepped[2] >= -1e-6).all()

    def with_constants(share, even_difficulty):
        constants = Constants(**dict.fromkeys(Constants._fields, jnp.float32(share)))
        constants = constants._replace(even_difficulty=jnp.float32(even_difficulty))
        return first_step(env, params.replace(constants=constants), action)

    for given, meant in [((NAN, NAN), (0, 0.01)), ((7, -1), (1, 0.01))]:
        chex.assert_tree_all_finite(with_constants(*given))
        chex.assert_trees_all_equal(with_constants(*given), with_constants(*meant))
    for no_item in (-1, 50):
        chex.assert_trees_all_equal(first_step(env, params, no_item), first_step(env, params, 49))


def test_an_attackers_parameter_counts_as_the_nearest_allowed_value(model):
    env, params = jaxsim.make("Attacker-v0", model=model)

    def filled_with(value, field):
        if field == "portfolio":
            return first_step(env, params.replace(portfolio=jnp.full(49, value, jnp.float32)), 0)
        array = jnp.full_like(getattr(params.episode, field), value)
        return first_step(env, params.replace(episode=params.episode._replace(**{field: array})), 0)

    for field, given, meant in [
        ("portfolio", NAN, 0),
        ("portfolio", 3, 1),
        ("maturity", NAN, 0),
        ("deployed", 2, 1),
        ("adversary_budget", -5, 0),
        ("adversaries", -1, 0),
    ]:
        chex.assert_tree_all_finite(filled_with(given, field))
        chex.assert_trees_all_equal(filled_with(given, field), filled_with(meant, field))
    assert not filled_with(False, "present")[1].slot.any()


@pytest.mark.parametrize("action", [-1, 3, 8, 0.5, NAN])
def test_an_attacker_that_takes_no_offer_gives_up(model, action):
    env, params = jaxsim.make("Attacker-v0", model=model)
    _, _, reward, terminated, _, info = first_step(env, params, action)
    assert terminated.all()
    assert not reward.any()
    assert not info["blocked"].any()
    assert (info["status"] == GAVE_UP).all()
    assert (info["token"] == -1).all()
    assert (info["final_observation"]["budget"] == 1).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Mitigation-v2", {"budget": 30}),
        ("Mitigation-v2", {"reward": "exact", "flat": True}),
        ("Attacker-v0", {"flat": True}),
    ],
)
def test_an_environment_plays_alike_with_64_bit_numbers(model, name, options):
    def play():
        return jax.device_get(first_step(*jaxsim.make(name, model=model, **options), 1))

    expected = play()
    with jax.enable_x64():
        stepped = play()
    chex.assert_trees_all_equal_dtypes(stepped, expected)
    chex.assert_trees_all_close(stepped, expected, atol=1e-5)


@pytest.mark.parametrize("name", [ENV_ID, ENV_ID_V2])
def test_gymnasium_works_with_64_bit_numbers(name):
    with jax.enable_x64():
        envs = gymnasium.make_vec(name, num_envs=2)
        assert envs.reset(seed=0)[0] in envs.observation_space
        for action in (1, envs.single_action_space.n - 1):
            observation, rewards, *_ = envs.step(np.full(2, action))
            assert observation in envs.observation_space
            assert (rewards <= 0).all()
