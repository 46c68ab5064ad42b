import numpy as np
import pytest
from scipy import stats

from eval.run import main
from jaxsim.evaluation import exact
from jaxsim.evaluation.tally import Scores, Tally
from jaxsim.gym import MitigationVectorEnv
from tests.helpers import json_of, refusal


@pytest.mark.parametrize("version", [2, 3])
def test_the_shipped_dqn_beats_the_oracle(capsys, version):
    policies = json_of(capsys, main, "--episodes", 7000, "--rules-version", version)["policies"]
    assert version == 3 or policies["dqn"]["win_over_oracle_interval"][0] > 0
    assert policies["dqn"]["excess_loss_interval"][1] < 0
    assert (
        policies["none"]["win_rate"]
        < policies["random"]["win_rate"]
        < policies["oracle"]["win_rate"]
    )
    for row in policies.values():
        assert row["j"] == pytest.approx(-row["loss_rate"] - 0.01 * row["cost"] / 100)
        assert row["regret"] == pytest.approx(policies["oracle"]["j"] - row["j"])


def test_the_shipped_dqn_is_close_to_the_optimum(capsys):
    found = json_of(capsys, main, "--episodes", 64, "--optimum")
    loss = {name: row["expected_loss"] for name, row in found["policies"].items()}
    assert loss["none"] > loss["random"] > loss["fixed"] > loss["dqn"]
    assert min(loss, key=loss.get) == "optimum"
    assert found["policies"]["dqn"]["share"] >= 0.95
    assert found["optimum"]["proved"] == 64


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
        tally.add({name: Scores(won, ~won, *[zero[part]] * 5) for name, won in columns.items()})
    expected = stats.ttest_rel(ours * 1.0, theirs * 1.0).confidence_interval()
    found = tally.columns("ours", "theirs")["win_over_oracle_interval"]
    assert found == pytest.approx(list(expected), abs=1e-5)


def test_it_warns_when_sampled_and_exact_risk_disagree(capsys, monkeypatch):
    assert json_of(capsys, main, "--episodes", 3000)["warnings"] == []
    real = exact.chains_of

    def other_rules(*arguments):
        chains = real(*arguments)
        return chains._replace(likelihood=0 * chains.likelihood)

    monkeypatch.setattr(exact, "chains_of", other_rules)
    assert main(["--episodes", "3000"]) == 0
    assert "warning: the win rate of dqn is" in capsys.readouterr().err


def test_an_environment_shows_what_its_own_model_deploys(model, first_model):
    assert MitigationVectorEnv(2, model=model).reset(seed=0)[0]["deployed"].any()
    assert "deployed" not in MitigationVectorEnv(2, model=first_model, rules_version=2).reset()[0]
