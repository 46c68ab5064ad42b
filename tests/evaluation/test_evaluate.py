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
