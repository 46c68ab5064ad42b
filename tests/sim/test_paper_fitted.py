"""The rules `paper-fitted`, and each with one switch off, against a plain reference."""

import functools
import math

import jax
import numpy as np
import pytest

from jaxsim import InputError
from jaxsim.model.offence import vomm
from jaxsim.rule_changes import SWITCHES
from jaxsim.schedule import ACCELERATOR, scheduled_for
from jaxsim.sim import Reward, build_model, episode_returns, reset, rollout, step
from jaxsim.sim.randomness import tick_randomness
from tests.helpers import batch, row
from tests.sim.reference import EFFORT, SIGMA, Reference, alias_column

IMPACT, CAP, SLOTS = "TA0040", 200, 3
draws = jax.jit(tick_randomness, static_argnums=1)


class FittedReference(Reference):
    """It shares the paper's defence and reward with `Reference`, and has its own campaigns."""

    def __init__(self, model, episode, portfolio, switched_off):
        super().__init__(model, episode, portfolio, "paper")
        self.on = {name: name != switched_off for name in SWITCHES}
        tactics = [tactic.id for tactic in model.pack.catalogue.tactics]
        self.order = tactics[tactics.index("TA0001") : tactics.index(IMPACT) + 1]

    def draw(self, slot, draw):
        if self.retry[slot]:
            return self.retry[slot]
        history, world = self.history[slot], self.model.world
        place = ("next", self.order[len(history) - 1]) if self.on["ordered_tactics"] else ()
        contexts, vocabulary = self.model.offence.behaviour.contexts, self.model.offence.vocabulary
        suffixes = ((*place, *history[i:]) for i in range(len(history) + 1))
        context = contexts.index(next(s for s in suffixes if s in contexts))
        tactic = alias_column(np.asarray(world.tactic_alias)[0, context], draw.tactic[slot])
        assert not place or vocabulary.tactics[tactic] == place[1]
        tokens = np.flatnonzero(vocabulary.tactic == tactic)
        words = np.asarray(world.technique_alias)[0, context, tokens]
        return vocabulary.tokens[tokens[alias_column(words, draw.technique[slot])]]

    def cost(self, slot, technique):
        effort = self.model.pack.ratings["techniques"][technique,].likert("effort")
        sophistication = self.model.adversaries[self.episode.adversaries[slot]].sophistication
        exact = EFFORT[effort] * SIGMA[sophistication] * self.model.rules.intrusions.cost_scale
        return math.floor(exact + self.model.techniques.index(technique) * (1 + 5**0.5) / 2 % 1)

    def attempt(self, slot, draw):
        token = self.draw(slot, draw)
        tactic, technique = token.split(":")
        cost = self.cost(slot, technique)
        if self.spent[slot] + cost > self.episode.adversary_budget[slot]:
            self.status[slot] = "depleted"
            return None
        self.attempted.add(technique)
        blocked = draw.luck[slot] < self.best_alone(technique)
        self.spent[slot] += cost if self.on["paid_blocks"] or not blocked else 0
        self.retry[slot] = token if blocked and self.on["same_technique"] else None
        if not blocked:
            self.history[slot].append(token)
            self.status[slot] = "breached" if tactic == IMPACT else "active"
        return token, blocked

    def is_over(self):
        if "breached" in self.status:
            return True
        return self.ticks >= CAP if self.on["stalls"] else "active" not in self.status


@functools.cache
def fitted(switched_off=None):
    changes = {switched_off: False} if switched_off else {}
    return build_model(rules="paper-fitted", rule_changes=changes)


@pytest.mark.parametrize("switched_off", [None, *SWITCHES])
def test_step_and_rollout_agree_with_the_reference(switched_off):
    model, reward, count = fitted(switched_off), Reward("paper", discount=0.99), 14
    episodes, portfolios, keys = batch(model, count, slots=SLOTS, budget=250, adversary_budget=90)
    returns, won = episode_returns(model.world, episodes, portfolios, keys, reward)
    result = rollout(model.world, episodes, portfolios, keys)
    episodes, portfolios = jax.device_get((episodes, portfolios))
    for i in range(count):
        episode, total = row(episodes, i), 0
        plain = FittedReference(model, episode, portfolios[i], switched_off)
        state = reset(model.world, episode, portfolios[i], reward)
        while not plain.terminated:
            moves, earned = plain.step(jax.device_get(draws(keys[i], SLOTS, plain.ticks)))
            state, outcome = jax.device_get(step(model.world, episode, state, keys[i], reward))
            attempts = zip(*outcome.attempts, strict=True)
            assert moves == [(model.tokens[v], b) if tried else None for v, tried, b in attempts]
            assert state.campaigns.spent.tolist() == plain.spent
            assert (state.terminated, state.truncated) == (plain.terminated, False)
            assert outcome.reward == pytest.approx(earned, rel=1e-5)
            total += earned * 0.99 ** (plain.ticks - 1)
        assert returns[i] == pytest.approx(total, rel=1e-4)
        assert won[i] == result.won[i] == ("breached" not in plain.status)
        assert result.ticks[i] == plain.ticks
    assert 0 < won.sum() < count


def test_a_stall_costs_no_draws_and_both_schedules_agree():
    model = fitted()
    given = batch(model, 14, slots=SLOTS, budget=250, adversary_budget=20)
    result = rollout(model.world, *given)
    assert result.won.all()
    assert (result.ticks == CAP).all()
    assert (result.draws <= SLOTS * 21).all()
    with scheduled_for(ACCELERATOR):
        assert jax.tree.all(jax.tree.map(np.array_equal, rollout(model.world, *given), result))


def test_an_episode_that_is_still_active_at_the_cap_is_won():
    model = fitted()
    world = model.world._replace(tick_cap=np.int32(5))
    given = batch(model, 14, slots=SLOTS, budget=250, adversary_budget=90)
    returns, won = episode_returns(world, *given, Reward("paper", block=0.0, cover=0.0))
    assert won.all()
    assert rollout(world, *given).won.all()
    assert returns == pytest.approx(np.full(14, 1000 * 0.9**4), rel=1e-5)


def test_techniques_follow_the_papers_model_within_each_tactic():
    model = fitted()
    behaviour, vocabulary = model.offence.behaviour, model.offence.vocabulary
    counts = vomm.token_counts(model.pack.flows, vomm.PAPER_ORDER)
    moves = behaviour.next_move(vocabulary, 0)
    fresh = [(c, context) for c, context in enumerate(behaviour.contexts) if context[0] == "next"]
    assert len({context[1] for _, context in fresh}) == 13
    for c, (_, tactic, *history) in fresh:
        chances = vomm.paper_next(counts, tuple(history), model.tokens)
        chances *= [token.startswith(tactic) for token in model.tokens]
        assert moves[c] == pytest.approx(chances / chances.sum())


def test_rounding_keeps_the_mean_cost():
    whole = build_model(rules="paper").offence.cost.mean()
    scale = fitted().rules.intrusions.cost_scale
    assert fitted().offence.cost.mean() == pytest.approx(scale * whole, rel=0.01)


def test_the_order_of_one_matrix_is_refused_for_two():
    with pytest.raises(InputError, match="one domain"):
        build_model(rules="paper-fitted", domain="both")
