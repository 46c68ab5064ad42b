import numpy as np
import pytest
from scipy import stats

from eval.run import main
from jaxsim.comparison.tally import Scores, Tally
from tests.helpers import json_of, refusal


def test_the_shipped_dqn_beats_the_oracle(capsys):
    policies = json_of(capsys, main, "--episodes", 7000)["policies"]
    assert policies["dqn"]["win_over_oracle_interval"][0] > 0
    assert (
        policies["none"]["win_rate"]
        < policies["random"]["win_rate"]
        < policies["oracle"]["win_rate"]
    )
    for row in policies.values():
        assert row["j"] == pytest.approx(-row["loss_rate"] - 0.01 * row["cost"] / 100)
        assert row["regret"] == pytest.approx(policies["oracle"]["j"] - row["j"])


def test_the_shipped_dqn_is_close_to_the_optimum(capsys):
    found = json_of(capsys, main, "--episodes", 150, "--optimum")
    exact = [row["exact_win_rate"] for row in found["policies"].values()]
    assert exact == sorted(exact)
    assert found["policies"]["dqn"]["share"] >= 0.95
    assert found["optimum"]["proved"] == 150


def test_an_unproved_optimum_says_so(capsys):
    assert main(["--episodes", "3", "--optimum", "--budget", "300", "--node-limit", "1"]) == 0
    assert "reached --node-limit" in capsys.readouterr().out


def test_the_papers_rules_have_no_exact_figures(capsys):
    found = json_of(capsys, main, "--rules", "paper", "--episodes", 100)
    assert [row["exact_win_rate"] for row in found["policies"].values()] == [None] * 4
    assert "--optimum" in refusal(capsys, main, "--rules", "paper", "--optimum")


def test_intervals_are_paired_and_do_not_depend_on_blocks():
    rng = np.random.default_rng(0)
    ours = rng.random(5000) < 0.3
    theirs = ours ^ (rng.random(5000) < 0.05)
    tally, zero = Tally(["ours", "theirs"]), np.zeros(5000)
    for part in (slice(0, 77), slice(77, None)):
        columns = {"ours": ours[part], "theirs": theirs[part]}
        tally.add({name: Scores(won, ~won, *[zero[part]] * 4) for name, won in columns.items()})
    expected = stats.ttest_rel(ours * 1.0, theirs * 1.0).confidence_interval()
    found = tally.columns("ours", "theirs")["win_over_oracle_interval"]
    assert found == pytest.approx(list(expected), abs=1e-5)
