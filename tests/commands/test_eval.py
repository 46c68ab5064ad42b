import numpy as np
import pytest
from scipy import stats

from eval.run import main
from eval.tally import Scores, Tally
from tests.helpers import json_of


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
