import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim.limits import MAX_ADVERSARY_BUDGET
from jaxsim.sim import Reward, episode_returns, reset, rollout, step
from jaxsim.sim.randomness import tick_randomness
from jaxsim.sim.rollout import results_and_losses
from jaxsim.sim.types import BREACHED
from tests.helpers import batch, row
from tests.sim.reference import Reference

STATUS = ("active", "depleted", "breached", "evicted", "gave up")
draws = jax.jit(tick_randomness, static_argnums=1)


@pytest.mark.parametrize("kind", ["loss", "breaches", "paper", "simple"])
def test_step_agrees_with_the_reference_at_every_tick(each_model, kind):
    model, reward, blocks, endings = each_model, Reward(kind), 0, set()
    episodes, portfolios, keys = batch(model, 40, slots=4, adversaries=(1, 4), budget=250)
    returns, won = episode_returns(model.world, episodes, portfolios, keys, reward)
    episodes, portfolios = jax.device_get((episodes, portfolios))
    for i in range(40):
        episode, key, total = row(episodes, i), keys[i], 0
        plain = Reference(model, episode, portfolios[i], kind)
        state = reset(model.world, episode, portfolios[i], reward)
        while not (plain.terminated or plain.truncated):
            moves, earned = plain.step(jax.device_get(draws(key, 4, plain.ticks)))
            state, outcome = jax.device_get(step(model.world, episode, state, key, reward))
            tokens = model.offence.vocabulary.tokens
            seen = zip(*outcome.attempts, strict=True)
            assert moves == [(tokens[v], stop) if tried else None for v, tried, stop in seen]
            assert [STATUS[s] for s in state.campaigns.status.tolist()] == plain.status
            assert state.campaigns.spent.tolist() == plain.spent
            assert (state.terminated, state.truncated) == (plain.terminated, plain.truncated)
            assert outcome.reward == pytest.approx(earned, rel=1e-5)
            blocks += outcome.attempts.blocked.sum()
            total += earned * (1 if kind in ("loss", "breaches") else 0.9 ** (plain.ticks - 1))
        assert returns[i] == pytest.approx(total, rel=1e-4)
        assert won[i] == ("breached" not in plain.status)
        endings.add(bool(won[i]))
    assert blocks > 20
    assert endings == {True, False}


def test_a_finished_state_is_frozen_and_earns_nothing(model):
    episode, portfolio, key = row(batch(model, 1), 0)
    state = reset(model.world, episode, portfolio)
    while not state.terminated:
        state, _ = step(model.world, episode, state, key)
    after, outcome = step(model.world, episode, state, key)
    chex.assert_trees_all_equal(after, state)
    assert outcome.reward == 0
    assert not outcome.attempts.attempted.any()


def test_no_allowed_budget_reaches_the_tick_cap(model):
    assert model.offence.cost.min() * model.rules.tick_cap > MAX_ADVERSARY_BUDGET
    late, next_slot = (draws(jax.random.key(0), 2, tick) for tick in (256, 0))
    assert len({*late.tactic.tolist(), *next_slot.tactic.tolist()}) == 4


def test_the_tick_cap_truncates_with_no_loss_and_no_bonus(paper_model):
    world = paper_model.world._replace(tick_cap=jnp.int32(2))
    episodes, portfolios, keys = batch(paper_model, 64, slots=2, adversary_budget=1000)
    result = rollout(world, episodes, portfolios, keys)
    returns, won = episode_returns(world, episodes, portfolios, keys, Reward("simple"))
    assert result.truncated.sum() > 32
    assert np.array_equal(result.truncated, result.breaches == 0)
    assert not won.any()
    assert not returns.any()


def test_new_budgets_and_weights_do_not_trace_step_again(model):
    chex.clear_trace_counter()
    traced = jax.jit(chex.assert_max_traces(step.__wrapped__, n=1))
    earned = []
    for budget, weight in [(50, 1.0), (150, 7.0)]:
        episode, portfolio, key = row(batch(model, 1, budget=budget, adversary_budget=budget), 0)
        reward = Reward("paper", cover=weight, block=0.0)
        state = reset(model.world, episode, portfolio, reward)
        for _ in range(3):
            state, outcome = traced(model.world, episode, state, key, reward)
            earned.append(float(outcome.reward))
    assert earned[3] > 3 * earned[0]


def test_rollout_equals_stepping_at_any_number_of_lanes(each_model):
    world = each_model.world
    episodes, portfolios, keys = batch(each_model, 300, adversaries=(1, 10), budget=(0, 400))
    states = jax.vmap(reset, (None, 0, 0))(world, episodes, portfolios)
    advance = jax.jit(jax.vmap(step, (None, 0, 0, 0)))
    first_breach = np.zeros(300, int)
    while not (states.terminated | states.truncated).all():
        states, outcome = advance(world, episodes, states, keys)
        first_breach = np.where(
            (first_breach == 0) & (outcome.reward < 0), states.tick, first_breach
        )
    for lanes in (None, 64):
        result = rollout(world, episodes, portfolios, keys, lanes=lanes)
        assert np.array_equal(result.breaches, (states.campaigns.status == BREACHED).sum(axis=1))
        assert np.array_equal(result.ticks, np.where(first_breach, first_breach, states.tick))


def test_an_episode_that_gets_several_lanes_ends_as_in_one(model):
    given = batch(model, 300, slots=20, adversaries=(1, 20))
    whole, few = (
        jax.jit(results_and_losses, static_argnums=4)(model.world, *given, n) for n in (None, 30)
    )
    chex.assert_trees_all_equal(whole, few)
