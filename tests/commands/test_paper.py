import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from eval.ablations.outcomes import Outcomes, difference
from eval.ablations.variants import Variant, variants
from eval.paper import published, studies
from eval.paper.command import main as paper
from eval.paper.findings import verdict_on
from eval.run import main as evaluate
from tests.helpers import json_of, refusal


def test_the_shipped_agent_beats_an_oracle_that_wins_as_the_papers_does(capsys):
    rows = json_of(capsys, evaluate, "--rules", "paper-fitted", "--episodes", 70_000)["policies"]
    assert rows["oracle"]["win_rate"] == pytest.approx(0.018, abs=0.003)
    assert rows["dqn"]["win_over_oracle_interval"][0] > 0
    assert rows["dqn"]["win_rate"] <= 0.038
    assert rows["none"]["win_rate"] < rows["random"]["win_rate"] < rows["oracle"]["win_rate"]
    for row in rows.values():
        assert abs(row["path_length"] - published.length_on_line(row["win_rate"])) < 2


def test_the_published_rows_agree_with_one_another():
    table = published.TABLE.values()
    line = stats.linregress([row.win for row in table], [row.length for row in table])
    assert line.intercept + 0.05 * line.slope == pytest.approx(published.length_on_line(0.05), 0.01)
    for row in table:
        assert row.j == pytest.approx(row.win - 1 - row.cost / 10_000, abs=6e-4)
        assert row.regret == pytest.approx(published.TABLE["oracle"].j - row.j, abs=1.1e-4)


def outcomes(table):
    return Outcomes.of([[{"cost": seed}] for seed in np.atleast_2d(table)])


def test_an_interval_is_a_paired_t_test_over_episodes_and_welchs_over_seeds():
    rng = np.random.default_rng(0)
    one, other = rng.normal(size=(2, 30))
    paired = difference("cost", [outcomes(one)], [outcomes(other)]).interval
    assert paired == pytest.approx(stats.ttest_rel(one, other).confidence_interval(), rel=1e-4)
    one, other = one[:3], other[:5]
    by_seed = [outcomes(np.repeat(seeds[:, None], 9, axis=1)) for seeds in (one, other)]
    welch = stats.ttest_ind(one, other, equal_var=False).confidence_interval()
    assert difference("cost", by_seed[:1], by_seed[1:]).interval == pytest.approx(welch, rel=1e-4)


def test_a_verdict_follows_the_interval():
    verdicts = [verdict_on(interval) for interval in ([1, 2], [-1, 2], [-2, -1])]
    assert verdicts == ["holds", "within noise", "reversed"]
    assert [verdict_on(interval, True) for interval in ([-1, 2], [1, 2])] == [
        "holds",
        "does not hold",
    ]


def in_one_program(*arguments, **settings):
    """The variants that would need a program of their own train as the base does."""
    base, *others = variants(*arguments, **settings)
    shape = {name: getattr(base.config, name) for name in ("batch_size", "reward", "adversaries")}
    return [base, *(Variant(v.name, replace(v.config, **shape)) for v in others)]


def test_the_command_writes_every_part_and_goes_on_after_an_interruption(capsys, here, monkeypatch):
    monkeypatch.setattr(studies, "variants", in_one_program)
    monkeypatch.setattr("eval.paper.reproduction.MANY_ADVERSARIES", 10)
    flags = ["--iterations", 10, "--episodes", 1000, "--seeds", 1, "--out", "out"]
    summary = json_of(capsys, paper, *flags)
    rows = {row["name"]: row for row in summary["rows"]}
    assert [name for name in rows if rows[name]["fitted"]] == ["oracle"]
    assert rows.keys() == published.TABLE.keys()
    for row in rows.values():
        assert row["ours"].keys() == row["paper"].keys()
        assert row["ours"]["regret"] == pytest.approx(
            rows["oracle"]["ours"]["j"] - row["ours"]["j"]
        )
    assert rows["defender-budget-50"]["ours"]["cost"] <= 50 < rows["base"]["ours"]["cost"]
    poor, _, rich = (row["ours"]["win"] for row in summary["own_world"])
    assert poor > 0.5 > 0.1 > rows["adversary-budget-50"]["ours"]["win"] >= rich
    assert summary["base_result"][0]["ours"]["win"] == pytest.approx(0.339, abs=0.05)
    switches = {row["switched_off"]: row for row in summary["switches"]}
    free = switches["paid_blocks"]
    assert free["oracle"]["win"] == pytest.approx(free["none"]["win"], abs=0.005)
    assert switches["stalls"]["oracle"]["length"] < switches[None]["oracle"]["length"] - 1
    assert summary["findings"][2]["paper-fitted"]["verdict"] == "holds"
    page = (here / "out/paper.html").read_text()
    assert "chose with the paper's table in view" in page
    assert summary["districts"]["paper-fitted"]["path"]["steps"][0]["technique"] in page
    assert json.loads((here / "out/paper.json").read_text()) == summary

    finished = here / "out/paper-fitted/variants/batch-32-seed-0/curve.json"
    written = finished.stat().st_mtime_ns
    shutil.rmtree(here / "out/paper-fitted/variants/base-seed-0")
    assert json_of(capsys, paper, *flags) == summary
    assert finished.stat().st_mtime_ns == written


def test_a_folder_of_something_else_is_refused(capsys, here):
    (here / "notes.txt").write_text("mine")
    assert "holds something else" in refusal(capsys, paper, "--out", here)
