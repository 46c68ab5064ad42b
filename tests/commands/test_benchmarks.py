import numpy as np

from benchmarks import environment, page, simulator
from tests.helpers import json_of


def test_every_baseline_plays_the_simulators_game(model):
    row = simulator.Contest(simulator.Workload(model)).at(16_384, rounds=1, least=8192)
    assert not simulator.disagreeing([row])
    draws = [
        row["live_ticks_per_second"][n] / rate for n, rate in row["episodes_per_second"].items()
    ]
    assert len(draws) == 4
    assert np.ptp(draws) < 0.01 * draws[0]


def test_a_different_game_is_noticed():
    ours = np.random.default_rng(0).integers(0, 4, (5000, 2))
    theirs = np.where(np.arange(5000)[:, None] < 500, 0, ours)
    assert simulator.disagreement(ours, theirs) > simulator.MAX_DISAGREEMENT


def test_the_benchmark_of_the_page_asks_both_kinds_of_what_if(capsys):
    found = json_of(capsys, page.main, "--plans", 2)
    assert set(found["seconds"]) == {"a new budget", "an item ruled out"}
    assert set(found["megabytes"]) == {"1", "2"}


def test_the_environments_benchmark_times_each_kind_and_policy(capsys, monkeypatch):
    monkeypatch.setattr(environment, "ROUNDS", 1)
    monkeypatch.setattr(environment, "DECISIONS", {"greedy": 2, "oracle": 2})
    found = json_of(capsys, environment.main, "--num-envs", 2)
    assert [*found["steps_per_second"][0]][1:] == ["sampled", "exact", "attacker", "gymnasium"]
    assert [*found["seconds_per_decision"]] == ["greedy", "oracle"]
