import json

import pytest

from eval.run import main as evaluate
from tests.helpers import SMALL, json_of, refusal
from train.export import main as export
from train.run import main as train


@pytest.mark.parametrize("flags", [[], ["--rules", "paper", "--warmup", 3, "--seeds", 2]])
def test_a_run_leaves_a_folder_that_evaluation_reads(capsys, here, flags):
    trained = json_of(capsys, train, *SMALL, *flags, "--out", "run")
    rows = [json.loads(line) for line in (here / "run/metrics.jsonl").read_text().splitlines()]
    assert rows[-1]["episodes"] == 1280
    assert rows[-1]["loss"] > 0
    seeds = 2 if "--seeds" in flags else 1
    assert len({row["loss"] for row in rows if row["iteration"] == 10}) == seeds
    assert (here / "run/seed-1/agent.json").exists() == (seeds == 2)
    assert json.loads((here / "run/config.json").read_text())["num_envs"] == 128
    assert (here / "run/learning_curve.png").read_bytes().startswith(b"\x89PNG")
    assert export(["run", "copy"]) == 0
    capsys.readouterr()
    for folder in ("run", "copy"):
        again = json_of(capsys, evaluate, "--checkpoint", folder, "--episodes", 200)
        assert again["policies"] == trained["policies"]
    before = (here / "run/config.json").read_bytes()
    assert "not empty" in refusal(capsys, train, "--out", "run")
    assert "seed 0, not 5" in refusal(capsys, train, "--out", "run", "--resume", "--seed", 5)
    assert (here / "run/config.json").read_bytes() == before


@pytest.mark.parametrize(
    ("main", "flags", "cause"),
    [
        (train, ["--num-envs", 0], "--num-envs"),
        (train, ["--budget", -5], "--budget"),
        (train, ["--budget", "nan"], "--budget"),
        (train, ["--budget", 90, 10], "lower end"),
        (train, ["--objective", "reconnaissance"], "not a simulated tactic"),
        (train, ["--held-out", "G9999"], "G9999"),
        (train, ["--resume"], "no run"),
        (evaluate, ["--checkpoint", "nowhere"], "no such checkpoint"),
        (evaluate, ["--episodes", 0], "--episodes"),
        (evaluate, ["--rules", "mine"], "--rules"),
    ],
)
def test_a_bad_flag_gets_one_line(capsys, here, main, flags, cause):
    assert cause in refusal(capsys, main, *flags)
    assert not list(here.iterdir())
