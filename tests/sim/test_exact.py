import functools
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim.errors import InputError
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.model.chains import chains_of
from jaxsim.model.defence.maturity import mitigation_maturity
from jaxsim.model.defence.standing import deployment
from jaxsim.rules import rules_of
from jaxsim.sim import (
    Episode,
    Reward,
    Scenario,
    build_model,
    episode_keys,
    episode_returns,
    expected_loss,
    reset,
    rollout,
    sample_episodes,
    step,
)
from jaxsim.sim.exact import breach_probability, win_probability
from jaxsim.sim.types import BREACHED
from tests.helpers import batch, row
from tests.sim import reference


@pytest.fixture(scope="module")
def chains(model):
    return chains_of(model, "spread")


def recursion(model, g, budget, strength):
    """The chance of a breach and the loss, over every token, context and unit of budget."""
    c, whole = model.offence, model.rules.version == 3
    move, b = c.behaviour.next_move(c.vocabulary, g), c.behaviour
    each = model.likelihood[c.row[g]] * strength
    layered = 1 - np.exp(-np.sqrt(np.sum(np.log(1 - each) ** 2, axis=1)))
    block = layered if model.rules.version > 1 else each.max(axis=1)
    evict, give_up, loss = 0, 0, 1
    if whole:
        named = dict(zip(model.mitigations, strength.tolist(), strict=True))
        tactics, techniques = zip(*(t.split(":") for t in c.vocabulary.tokens), strict=True)
        evict = np.array([reference.eviction(model, t, named) for t in techniques])
        give_up = np.where(np.array(tactics) == reference.INITIAL_ACCESS, 0.8, 0.05)
        loss = np.array([reference.loss(tactic, named) for tactic in tactics])
    harm = np.stack([c.objective, loss * c.objective])[:, None]

    @functools.cache
    def value(left):
        if left < 0:
            return np.zeros((2, len(move)))
        by_cost = {cost: value(left - cost) for cost in set(c.cost[g].tolist())}
        later = np.stack([by_cost[cost] for cost in c.cost[g].tolist()], axis=1)  # [2, V, C]
        tokens = np.arange(len(c.objective))
        passed = np.where(
            c.objective, harm * (c.cost[g] <= left), later[:, tokens, b.after_success]
        )
        again = (1 - give_up) * later[:, tokens, b.after_block]
        return (move * (1 - evict) * (block * again + (1 - block) * passed)).sum(axis=-1)

    return value(budget)[:, 0]


def test_exact_risk_equals_a_plain_recursion(default_model):
    model, chains = default_model, chains_of(default_model, "spread")
    episodes, portfolios, _ = batch(model, 2, slots=4, adversary_budget="spread", budget=200)
    found, expected = breach_probability(chains, episodes, portfolios), np.zeros((2, 4, 2))
    for n, a in np.ndindex(found.shape):
        deployed = np.maximum(
            portfolios[n], 0 if episodes.deployed is None else episodes.deployed[n]
        )
        strength = np.asarray((0.6 + 0.4 * episodes.maturity[n]) * deployed)
        g, budget = int(episodes.adversaries[n, a]), int(episodes.adversary_budget[n, a])
        expected[n, a] = recursion(model, g, budget, strength)
    assert np.asarray(found) == pytest.approx(expected[..., 0], abs=1e-5)
    weight = np.array([0.5, 0.3, 0.2, 0])
    weighted = episodes._replace(weight=np.tile(7 * weight, (2, 1)))
    loss = np.asarray(expected_loss(chains, weighted, portfolios))
    assert loss == pytest.approx(expected[..., 1] @ weight, abs=1e-5)


@pytest.mark.parametrize("domain", ["enterprise", "both"])
def test_sampled_loss_agrees_with_exact_loss(domain):
    model = build_model(pack_under(rules_of(), None, domain))
    episodes, portfolios, _ = batch(model, 2000, budget=(0, 600))
    exact = 10 * np.asarray(expected_loss(chains_of(model), episodes, portfolios), float)
    keys = (episode_keys(seed, np.arange(2000)) for seed in range(1, 51))
    play = functools.partial(episode_returns, model.world, episodes, portfolios)
    errors = np.array([play(own, Reward("loss"))[0] for own in keys]) + exact
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(errors.size)


def test_a_million_sampled_episodes_agree_with_exact_risk(model, chains):
    episodes, portfolios, _ = batch(model, 8000, adversaries=(1, 10))
    exact = np.asarray(win_probability(chains, episodes, portfolios), float)
    keys = (episode_keys(seed, np.arange(8000)) for seed in range(1, 126))
    won = sum(np.asarray(rollout(model.world, episodes, portfolios, k).won, int) for k in keys)
    assert abs(won.sum() - 125 * exact.sum()) < 4 * np.sqrt(125 * np.sum(exact * (1 - exact)))
    assert np.corrcoef(won, exact)[0, 1] > 0.97


@given(seed=st.integers(0, 10_000), extra=st.integers(0, 48))
def test_adding_a_mitigation_never_raises_risk(model, chains, seed, extra):
    episodes, portfolios, _ = batch(model, 64, seed, budget=(0, 300), adversary_budget="spread")
    for risk in (breach_probability, expected_loss):
        after = risk(chains, episodes, portfolios.at[:, extra].set(True))
        assert (after <= risk(chains, episodes, portfolios) + 1e-6).all()


@given(seed=st.integers(0, 10_000), raised=st.integers(0, 49), rise=st.floats(0.01, 3))
def test_a_higher_tier_never_raises_risk(model, chains, seed, raised, rise):
    episodes, portfolios, _ = batch(model, 64, seed, budget=(0, 300), adversary_budget="spread")
    tiers = np.random.default_rng(seed).uniform(1, 4, (64, 50)).astype(np.float32)

    def risk(tiers):
        own = episodes._replace(
            maturity=mitigation_maturity(model.world.practice_weights, tiers),
            deployed=deployment(model.world.standing, model.world.constants, jnp.asarray(tiers)),
        )
        return np.column_stack(
            [f(chains, own, portfolios) for f in (breach_probability, expected_loss)]
        )

    higher = np.minimum(tiers + np.float32(rise) * (np.arange(50) == raised), 4)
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


def test_new_likelihoods_reach_the_step_the_rollout_and_exact_risk(model):
    episodes, portfolios, keys = batch(model, 2000)
    moved = np.roll(model.world.likelihood, 1, axis=1) / 2  # links appear and vanish
    world = model.world._replace(likelihood=moved)
    assert np.array_equal(world.likelihood, moved)
    result = rollout(world, episodes, portfolios, keys)
    assert not np.array_equal(result.draws, rollout(model.world, episodes, portfolios, keys).draws)

    states = jax.vmap(reset, (None, 0, 0))(world, episodes, portfolios)
    while not states.terminated.all():
        states, _ = jax.vmap(step, (None, 0, 0, 0))(world, episodes, states, keys)
    assert np.array_equal(result.breaches, (states.campaigns.status == BREACHED).sum(axis=1))

    def traced(world, likelihood):
        return rollout(world._replace(likelihood=likelihood), episodes, portfolios, keys)

    assert np.array_equal(jax.jit(traced)(model.world, moved).draws, result.draws)
    exact = breach_probability(chains_of(replace(model, world=world)), episodes, portfolios)
    assert abs(exact.sum() - result.breaches.sum()) < 4 * np.sqrt(exact.sum())


def test_sampled_play_refuses_weights(model):
    episodes, portfolios, keys = batch(model, 4)
    weighted = episodes._replace(weight=jnp.ones((4, 10)).at[:, 0].set(5))
    with pytest.raises(InputError, match=r"Episode\.weight"):
        rollout(model.world, weighted, portfolios, keys)
    episode, portfolio, key = row((weighted, portfolios, keys), 0)
    with pytest.raises(InputError, match=r"Episode\.weight"):
        step(model.world, episode, reset(model.world, episode, portfolio), key)


def test_episodes_have_room_for_their_adversaries_and_take_raw_keys(model):
    scenario, raw = Scenario.of(model, adversaries=20), jax.random.split(jax.random.PRNGKey(1), 3)
    found = sample_episodes(model.world, scenario, raw)
    assert found.present.sum(axis=1).tolist() == [20] * 3
    typed = jax.jit(sample_episodes)(model.world, scenario, jax.random.wrap_key_data(raw))
    assert np.array_equal(typed.adversaries, found.adversaries)
    with pytest.raises(InputError, match="20 adversaries"):
        sample_episodes(model.world, scenario, raw, 10)


@pytest.mark.parametrize("budget", [0, 1, 7, 333])
def test_any_adversary_budget_equals_the_recursion(model, budget):
    episodes, portfolios, _ = batch(model, 1, slots=3)
    episodes = episodes._replace(adversary_budget=np.array([[budget, budget // 2, budget]]))
    breach = breach_probability(chains_of(model, max(budget, 1)), episodes, portfolios)[0]
    deployed = np.maximum(portfolios[0], episodes.deployed[0])
    strength = np.asarray((0.6 + 0.4 * episodes.maturity[0]) * deployed)
    campaigns = zip(episodes.adversaries[0].tolist(), episodes.adversary_budget[0], strict=True)
    expected = [recursion(model, g, int(left), strength)[0] for g, left in campaigns]
    assert np.asarray(breach) == pytest.approx(expected, abs=1e-5)


def test_a_larger_adversary_budget_needs_hardly_more_memory(model):
    episodes, portfolios, _ = batch(model, 64)

    def scratch(budget):
        program = expected_loss.lower(chains_of(model, budget), episodes, portfolios).compile()
        return program.memory_analysis().temp_size_in_bytes

    assert scratch(1000) < 1.2 * scratch(100)
