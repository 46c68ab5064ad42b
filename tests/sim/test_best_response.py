import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsim
from jaxsim import sim
from tests.helpers import batch


@pytest.fixture(scope="module")
def played(model):
    return sim.chains_of(model), *batch(model, 8)[:2]


def test_one_offer_is_the_usual_adversary_and_more_do_more_harm(played):
    one, two, five = (np.asarray(sim.exploited_loss(*played, k)) for k in (1, 2, 5))
    assert one == pytest.approx(np.asarray(sim.expected_loss(*played)), abs=1e-5)
    assert (one < two).all()
    assert (two < five).all()


@given(st.integers(0, 2**31), st.integers(1, 8))
def test_added_work_never_raises_the_exploited_loss(played, seed, k):
    rng = np.random.default_rng(seed)
    less = rng.random(played[2].shape) < rng.random()
    more = less | (np.arange(49) == rng.integers(49, size=(8, 1)))
    before, after = (sim.exploited_loss(*played[:2], own, k) for own in (less, more))
    assert (after <= before + 1e-5).all()


@pytest.mark.parametrize("k", [1, 3])
def test_sampled_play_of_the_best_response_has_its_exact_value(model, played, k):
    own = jax.tree.map(lambda x: x[:1], played[1:])
    env, params = jaxsim.make(
        "Attacker-v0", model=model, offered=k, episode=own[0], portfolio=own[1]
    )
    act = env.best_response(params)

    def play(state, key):
        return env.step_env(key, state, act(state), params)[1:3]

    def campaign(key):
        keys = jax.random.split(key, 52)
        return jax.lax.scan(play, env.reset(keys[0], params)[1], keys[1:])[1].sum()

    loss = jax.jit(jax.vmap(campaign))(jax.random.split(jax.random.key(0), 20_000))
    exact = sim.exploited_loss(played[0], *own, k)[0]
    assert abs(loss.mean() - exact) < 4 * loss.std() / np.sqrt(len(loss))
