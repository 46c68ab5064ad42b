import functools

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim.errors import InputError
from jaxsim.model.chains import chains_of
from jaxsim.model.maturity import mitigation_maturity
from jaxsim.model.standing import deployment
from jaxsim.sim import Episode, episode_keys, rollout
from jaxsim.sim.exact import breach_probability, win_probability
from tests.helpers import batch


@pytest.fixture(scope="module")
def chains(model):
    return chains_of(model, "spread")


def recursion(model, g, budget, strength):
    """Over every token, context and unit of budget, with nothing pooled."""
    c = model.campaigns
    move, b = c.behaviour.next_move(c.vocabulary, g), c.behaviour
    each = c.likelihood[c.row[g]] * strength
    layered = 1 - np.exp(-np.sqrt(np.sum(np.log(1 - each) ** 2, axis=1)))
    block = layered if model.rules.version == 2 else each.max(axis=1)

    @functools.cache
    def breach(left):
        if left < 0:
            return np.zeros(len(move))
        later = np.array([breach(left - cost) for cost in c.cost[g].tolist()])  # [V, C]
        tokens = np.arange(len(later))
        passed = np.where(c.objective, c.cost[g] <= left, later[tokens, b.after_success])
        return (move * (block * later[tokens, b.after_block] + (1 - block) * passed)).sum(axis=1)

    return breach(budget)[0]


def test_exact_risk_equals_a_plain_recursion(default_model):
    model, chains = default_model, chains_of(default_model, "spread")
    episodes, portfolios, _ = batch(model, 2, slots=4, adversary_budget="spread", budget=200)
    found = breach_probability(chains, episodes, portfolios)
    for n, a in np.ndindex(found.shape):
        deployed = np.maximum(
            portfolios[n], 0 if episodes.deployed is None else episodes.deployed[n]
        )
        strength = np.asarray((0.6 + 0.4 * episodes.maturity[n]) * deployed)
        g, budget = int(episodes.adversaries[n, a]), int(episodes.adversary_budget[n, a])
        assert found[n, a] == pytest.approx(recursion(model, g, budget, strength), abs=1e-5)


def test_a_million_sampled_episodes_agree_with_exact_risk(model, chains):
    episodes, portfolios, _ = batch(model, 8000, adversaries=(1, 10))
    exact = np.asarray(win_probability(chains, episodes, portfolios), float)
    keys = (episode_keys(seed, np.arange(8000)) for seed in range(1, 126))
    won = sum(np.asarray(rollout(model.world, episodes, portfolios, k).won, int) for k in keys)
    assert abs(won.sum() - 125 * exact.sum()) < 4 * np.sqrt(125 * np.sum(exact * (1 - exact)))
    assert np.corrcoef(won, exact)[0, 1] > 0.97


@given(seed=st.integers(0, 10_000), extra=st.integers(0, 43))
def test_adding_a_mitigation_never_raises_risk(model, chains, seed, extra):
    episodes, portfolios, _ = batch(model, 64, seed, budget=(0, 300), adversary_budget="spread")
    before = breach_probability(chains, episodes, portfolios)
    after = breach_probability(chains, episodes, portfolios.at[:, extra].set(True))
    assert (after <= before + 1e-6).all()


@given(seed=st.integers(0, 10_000), raised=st.integers(0, 41), rise=st.floats(0.01, 3))
def test_a_higher_tier_never_raises_risk(model, chains, seed, raised, rise):
    episodes, portfolios, _ = batch(model, 64, seed, budget=(0, 300), adversary_budget="spread")
    tiers = np.random.default_rng(seed).uniform(1, 4, (64, 42)).astype(np.float32)

    def risk(tiers):
        own = episodes._replace(
            maturity=mitigation_maturity(model.world.practice_weights, tiers),
            deployed=deployment(model.world.standing, jnp.asarray(tiers)),
        )
        return breach_probability(chains, own, portfolios)

    higher = np.minimum(tiers + np.float32(rise) * (np.arange(42) == raised), 4)
    assert (risk(higher) <= risk(tiers) + 1e-6).all()
    assert risk(np.full_like(tiers, 4)).mean() < 0.8 * risk(np.ones_like(tiers)).mean()


def test_an_episode_of_five_fields_has_nothing_deployed(model, chains):
    episodes, portfolios, keys = batch(model, 64)
    bare, zero = Episode(*episodes[:5]), episodes._replace(deployed=0 * episodes.deployed)
    for play in (
        lambda own: win_probability(chains, own, portfolios),
        lambda own: rollout(model.world, own, portfolios, keys).draws,
    ):
        assert np.array_equal(play(bare), play(zero))
        assert not np.array_equal(play(bare), play(episodes))


def test_the_papers_rules_have_no_exact_risk(paper_model):
    with pytest.raises(InputError, match="no exact risk"):
        chains_of(paper_model)
