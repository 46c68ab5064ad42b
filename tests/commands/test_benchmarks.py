import jax
import numpy as np

from benchmarks import environment, page, simulator
from benchmarks.device import command as device
from benchmarks.device import measures, parts
from benchmarks.versus import command as versus
from jaxsim.schedule import on_cpu
from tests.helpers import json_of, refusal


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


def test_a_part_that_runs_out_of_memory_stops_no_other(capsys, monkeypatch):
    def exhausted(model, count):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    monkeypatch.setattr(measures, "training_program", exhausted)
    monkeypatch.setattr(measures, "_MOST_CALLS", 1)
    monkeypatch.setattr(jax, "clear_caches", lambda: None)  # other tests share the programs
    flags = "--num-envs", 4, "--parts", "training", "rollout", "Attacker-v0"
    summary = json_of(capsys, device.main, *flags)
    rollout, attacker, training = summary["rows"]
    assert summary["hardware"]["backend"] == "cpu"
    assert (training["out_of_memory"], training["per_second"]) == (True, None)
    for row in (rollout, attacker):
        assert (row["num_envs"], row["agreement"]) == (4, 1)
        assert min(row["per_second"], row["compile_seconds"], row["peak_megabytes"]) > 0


def test_a_device_with_other_results_fails_the_check(capsys, monkeypatch):
    monkeypatch.setattr(parts, "_rollout", lambda world, batch: batch.episodes.budget + on_cpu())
    monkeypatch.setattr(jax, "clear_caches", lambda: None)
    assert device.main(["--num-envs", "4", "--parts", "rollout"]) == 1
    printed = capsys.readouterr()
    assert "| rollout | 4 |" in printed.out
    assert "rollout does not give the CPU's results" in printed.err


def test_two_checkouts_are_compared_by_their_results_too(capsys, here):
    assert "no checkout" in refusal(capsys, versus.main, here)
    flags = "--parts", "expected-loss", "--rounds", 1
    (row,) = json_of(capsys, versus.main, versus.HERE, *flags)["rows"]
    assert row["largest_difference"] == 0
    assert row["ratio"] == row["other_seconds"] / row["seconds"]
