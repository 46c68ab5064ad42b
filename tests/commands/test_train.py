import json

import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

from eval.run import main as evaluate
from jaxsim import shipped
from jaxsim.agent.checkpoint import load_checkpoint
from tests.helpers import SMALL, assert_holds, json_of, refusal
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
    again, copy = (
        json_of(capsys, evaluate, "--checkpoint", f, "--episodes", 200) for f in ("run", "copy")
    )
    for own in (again, copy):
        assert bool(own["policies"].pop("fixed", None)) == ("paper" not in flags)
    assert again["policies"] == trained["policies"]
    assert_holds(trained["policies"], copy["policies"])
    assert "<svg" in (here / "run/learning_curve.svg").read_text()
    if seeds == 2:
        each = [again["policies"][name]["j"] for name in ("dqn", "dqn-seed-1")]
        assert again["seeds"]["j"] == pytest.approx(
            {"mean": np.mean(each), "sd": np.std(each, ddof=1)}
        )
    before = (here / "run/config.json").read_bytes()
    assert "not empty" in refusal(capsys, train, "--out", "run")
    assert "seed 0, not 5" in refusal(capsys, train, "--out", "run", "--resume", "--seed", 5)
    assert (here / "run/config.json").read_bytes() == before


def test_an_agent_is_trained_and_evaluated_with_a_users_items_and_sequences(capsys, here):
    files = ["--items", shipped.EXAMPLES / "own-items.csv"]
    files += ["--flows", shipped.EXAMPLES / "own-sequences.csv"]
    trained = json_of(capsys, train, *SMALL, *files, "--out", "run")["policies"]
    assert load_checkpoint("run").description.mitigations[-3:] == ["U001", "U002", "U003"]
    again = json_of(capsys, evaluate, "--checkpoint", "run", "--episodes", 200)["policies"]
    assert again["dqn"] == trained["dqn"]
    no_agent = json_of(capsys, evaluate, *files, "--episodes", 200)["policies"]
    assert no_agent == {name: row for name, row in again.items() if name != "dqn"}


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


def test_a_sweep_trains_what_a_run_of_each_value_would(capsys, here):
    flags = *SMALL, "--rules", "paper", "--warmup", 3
    found = json_of(capsys, train, *flags, "--sweep", "learning-rate=1e-9,0.0001", "--out", "s")
    json_of(capsys, train, *flags, "--seeds", 2, "--out", "run")
    idle, swept, alone = (
        ravel_pytree(load_checkpoint(folder).agent.weights)[0]
        for folder in ("s/learning-rate-1e-9-seed-0", "s/learning-rate-0.0001-seed-0", "run")
    )
    assert np.linalg.norm(swept - alone) < 0.1 * np.linalg.norm(idle - alone)
    assert [row["value"] for row in found["values"]] == ["1e-9", "0.0001"]
    assert "not traced" in refusal(capsys, train, "--sweep", "hidden=8,16")
