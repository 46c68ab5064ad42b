import json

import jax
import numpy as np
import pytest

import jaxsim
from eval.run import main
from jaxsim import policies, sim
from jaxsim.evaluation.tally import Scores, Tally
from tests.helpers import json_of, refusal


def test_a_policy_is_scored_on_the_baselines_episodes(model):
    own = {f"my {name}": getattr(policies, name)(model) for name in policies.__all__}
    found = jaxsim.evaluate(own, episodes=8, optimum=True, offered=3, model=model)
    for name in set(policies.__all__) - {"random"}:
        assert np.array_equal(found.portfolios[name], found.portfolios[f"my {name}"]), name
    loss = sim.expected_loss(sim.chains_of(model), found.episodes, found.portfolios["my random"])
    assert np.allclose(found.expected_loss["my random"], loss, atol=1e-5)
    assert all(
        (found.expected_loss["optimum"] <= x + 1e-5).all() for x in found.expected_loss.values()
    )
    assert (found.exploited_loss["dqn"] > found.expected_loss["dqn"]).all()
    mean, (low, high) = found.difference("my greedy", "none")
    assert low < mean < high < 0
    assert found.as_json()["policies"]["my optimum"]["share"] == pytest.approx(1)


def test_over_cycles_the_roadmap_search_is_at_least_as_good_as_greedy_choice(model):
    found = jaxsim.evaluate(episodes=2, cycles=2, budget=50, optimum=True, model=model)
    assert found.portfolios["greedy"].shape == (2, 2, 49)
    assert (found.expected_loss["optimum"] <= found.expected_loss["greedy"] + 1e-6).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda x, items: x + (np.arange(8) == 5)[:, None] * items,
            "episode 5: it spends .* of 100",
        ),
        (lambda x, items: x[:, :40], r"episode 0: it gave .*\(8, 40\)"),
        (lambda x, items: x + (np.arange(8) == 2)[:, None] * 0.01, "episode 2: .* 0 or 1"),
        (lambda x, items: x + 1, "episode 0: it spends .* of 100"),
        (lambda x, items: x + ~items, "which is no work item"),
        (lambda x, items: None, "it gave object"),
        (lambda x, items: (x, items), "episode 0: it gave a tuple"),
        (lambda x, items: [[0], [0, 1]], "episode 0: it gave a list"),
    ],
)
def test_an_unsound_portfolio_is_an_error_that_names_the_episode(model, change, cause):
    def choose(key, episodes):
        return change(np.zeros(episodes.maturity.shape), np.asarray(model.world.selectable))

    with pytest.raises(jaxsim.InputError, match=cause):
        jaxsim.evaluate({"mine": choose}, episodes=8, model=model)


def test_the_command_loads_a_policy(capsys, here):
    (here / "mine.py").write_text("def idle(key, episodes):\n    return episodes.maturity < 0\n")
    rows = json_of(capsys, main, "--episodes", 8, "--policy", "mine.py:idle", "--offered", 2)
    assert rows["policies"]["idle"] == rows["policies"]["none"]
    assert "no function other" in refusal(capsys, main, "--policy", "mine.py:other")
    assert "MODULE:NAME" in refusal(capsys, main, "--policy", "mine.py")


def test_a_policys_figures_do_not_depend_on_which_others_are_scored():
    rng, names = np.random.default_rng(0), ["own", "oracle", *"abcdef"]
    scores = {name: Scores(*rng.integers(0, 1000, (7, 50))) for name in names}
    found = []
    for count in range(2, len(names) + 1):
        tally = Tally([*rng.permutation(names[:count])])
        tally.add(scores)
        found.append(tally.columns("own", "oracle"))
    assert all(own == found[0] for own in found)


@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("adversaries", [2.5, 0, (1, 10), np.inf]),
        ("budget", [np.nan, -1, (40, 160), "100"]),
        ("adversary_budget", [-5, "Spread"]),
        ("episodes", [0, 2.5, None]),
        ("seed", [-1, 0.5]),
        ("cycles", [0, True]),
        ("offered", [0, 1.5]),
        ("node_limit", [0]),
        ("optimum", ["no"]),
        ("model", ["paper"]),
        ("checkpoint", [3]),
        ("policies", [[print], {"mine": 3}]),
    ],
)
def test_a_bad_argument_is_refused_before_anything_is_built(monkeypatch, argument, values):
    monkeypatch.delattr("jaxsim.evaluation.evaluation.build_model")
    monkeypatch.delattr("jaxsim.evaluation.evaluation.load_checkpoint")
    for value in values:
        with pytest.raises(jaxsim.InputError, match=argument):
            jaxsim.evaluate(**{argument: value})


def test_the_shipped_policies_check_their_arguments(model):
    for name in policies.__all__:
        with pytest.raises(jaxsim.InputError, match="model"):
            getattr(policies, name)(None)
    for build, argument, value in [
        (policies.fixed, "adversary_budget", -5),
        (policies.oracle, "adversary_budget", "Spread"),
        (policies.dqn, "checkpoint", 3),
        (policies.greedy, "cycles", 0),
        (policies.optimum, "node_limit", 2.5),
    ]:
        with pytest.raises(jaxsim.InputError, match=argument):
            build(model, **{argument: value})


def test_the_papers_rules_give_portfolios_too(paper_model):
    numbers = {"episodes": np.int64(4), "adversaries": 10.0, "budget": np.float32(100)}
    evaluation = jaxsim.evaluate(
        {"mine": policies.oracle(paper_model)}, model=paper_model, **numbers
    )
    assert set(evaluation.portfolios) == {"none", "random", "oracle", "dqn", "mine"}
    assert evaluation.portfolios["mine"].shape == evaluation.episodes.maturity.shape
    assert evaluation.portfolios["mine"].any()
    assert np.array_equal(evaluation.portfolios["mine"], evaluation.portfolios["oracle"])
    summary = json.loads(json.dumps(evaluation.as_json()))
    for row in summary["policies"].values():
        low, high = row["win_rate_interval"]
        assert 0 <= low < high <= 1


def test_it_evaluates_alike_with_64_bit_numbers(model):
    def evaluated():
        env, _ = jaxsim.make("Mitigation-v2", model=model)
        first = env.as_policy(lambda key, observation: observation["action_mask"].argmax())
        return jaxsim.evaluate({"first": first}, episodes=4, optimum=True, offered=2, model=model)

    expected = evaluated()
    with jax.enable_x64():
        evaluation = evaluated()
    for name in expected.portfolios.keys() - {"untrained"}:  # whose weights are drawn anew
        assert np.array_equal(evaluation.portfolios[name], expected.portfolios[name]), name
        assert np.allclose(evaluation.expected_loss[name], expected.expected_loss[name], atol=1e-5)
