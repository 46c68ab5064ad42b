"""A user's items of each role, in exact risk and in sampled play."""

import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim import InputError
from jaxsim.model.chains import chains_of
from jaxsim.sim import Reward, build_model, episode_keys, episode_returns, expected_loss
from tests.helpers import batch
from tests.sim.test_exact import recursion

EPISODES = 2000
OWN = {"blocks": "U001", "senses": "U002", "softens": "U003"}


@pytest.fixture(scope="module")
def world(own_model):
    """Return chains, episodes, and random portfolios that hold none of the user's items."""
    episodes, portfolios, _ = batch(own_model, EPISODES, budget=(0, 600))
    return chains_of(own_model), episodes, portfolios.at[:, -len(OWN) :].set(False)


def test_exact_risk_equals_a_plain_recursion(own_model, world):
    chains, episodes, portfolios = world
    # The first episode has all the work, so its sensors together show more than every attempt.
    portfolios = portfolios.at[0].set(own_model.world.selectable).at[1, -len(OWN) :].set(True)
    losses = np.asarray(expected_loss(chains, episodes, portfolios))
    for n in range(2):
        complete = np.maximum(portfolios[n], episodes.deployed[n])
        strength = np.asarray((0.6 + 0.4 * episodes.maturity[n]) * complete)
        plain = [
            recursion(own_model, g, 100, strength)[1] for g in episodes.adversaries[n].tolist()
        ]
        assert losses[n] == pytest.approx(np.mean(plain), abs=1e-6)


def sampled_loss(model, episodes, portfolios):
    keys = (episode_keys(seed, np.arange(EPISODES)) for seed in range(1, 21))
    returns = [episode_returns(model.world, episodes, portfolios, k, Reward("loss")) for k in keys]
    return -np.array([first for first, _ in returns], float) / 10  # for each of ten campaigns


@pytest.fixture(scope="module")
def sampled_without(own_model, world):
    return sampled_loss(own_model, *world[1:])


@pytest.mark.parametrize("role", OWN)
def test_sampled_play_gains_what_exact_risk_does(own_model, world, sampled_without, role):
    chains, episodes, without = world
    with_item = without.at[:, own_model.mitigations.index(OWN[role])].set(True)
    before, after = (np.asarray(expected_loss(chains, episodes, p)) for p in (without, with_item))
    sampled_after = sampled_loss(own_model, episodes, with_item)
    for errors in (sampled_after - after, sampled_without - sampled_after - (before - after)):
        allowed = 4 * errors.std() / np.sqrt(errors.size)
        assert abs(errors.mean()) < allowed
    assert (before - after).mean() > 2 * allowed  # so an item that did nothing would be caught


def test_more_work_never_raises_the_loss(own_model, world):
    chains, episodes, portfolios = world
    random, count = np.random.default_rng(0), len(own_model.mitigations)
    portfolios |= random.random(portfolios.shape) < random.random((EPISODES, 1))
    before = expected_loss(chains, episodes, portfolios)
    extras = [*range(count - len(OWN), count), *random.integers(count, size=(4, EPISODES))]
    for extra in extras:
        more = portfolios.at[jnp.arange(EPISODES), extra].set(True)
        assert (expected_loss(chains, episodes, more) <= before + 1e-6).all()


def test_tiers_deploy_nothing_of_an_item_that_names_no_practice(world):
    deployed = np.asarray(world[1].deployed)
    assert (deployed[:, -len(OWN) :].max(), deployed.max() > 0.5) == (0, True)


def test_more_layers_than_the_simulator_can_sum_are_refused(pack, tmp_path):
    rows = [f"U{n},Layer {n},T1486,5,1,1" for n in range(25)]
    header = "item,name,technique,effectiveness,cost,complexity"
    (path := tmp_path / "many.csv").write_text("\n".join([header, *rows]))
    with pytest.raises(InputError, match="work items block T1486"):
        build_model(pack, items=[path])
