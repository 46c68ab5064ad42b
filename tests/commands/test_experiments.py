import csv
import shutil

import chex
import jax
import numpy as np
import pytest

from eval import adversary_model, backfire, shift
from eval.ablations.command import main as ablations
from eval.ablations.study import batches_of, trainer_of
from eval.ablations.variants import variants
from eval.episode_set import EpisodeSet
from jaxsim.errors import InputError
from jaxsim.schedule import ACCELERATOR, scheduled_for
from tests.helpers import SMALL, json_of, refusal
from train.run import main as train
from train.trainer import Trainer


@pytest.mark.parametrize("rules", ["default", "paper"])
def test_a_study_goes_on_from_the_runs_that_it_finished(capsys, here, rules):
    flags = ["--rules", rules, "--episodes", 300, "--iterations", 10, "--seeds", 2, "--out", "s"]
    flags += ["--variants", "base", "defender-budget-50"]
    first = json_of(capsys, ablations, *flags)["variants"]
    oracle, base, poorer = first
    assert base["regret"] == pytest.approx(oracle["j"] - base["j"])
    assert poorer["regret"] == pytest.approx(poorer["oracle_j"] - poorer["j"])
    assert poorer["cost"] <= 50 < base["cost"]
    assert poorer["oracle_j"] != oracle["j"]
    assert base["j_sd"] > 0
    kept = here / "s/variants/base-seed-0/curve.json"
    written = kept.stat().st_mtime_ns
    shutil.rmtree(here / "s/variants/base-seed-1")
    assert json_of(capsys, ablations, *flags)["variants"] == first
    assert kept.stat().st_mtime_ns == written
    rows = list(csv.DictReader((here / "s/ablations.csv").read_text().splitlines()))
    assert float(rows[1]["win_rate"]) == base["win_rate"]
    assert "| base |" in (here / "s/ablations.md").read_text()
    assert (here / "s/learning_curves.png").read_bytes().startswith(b"\x89PNG")
    assert "episodes 300, not 9" in refusal(capsys, ablations, *flags, "--episodes", 9)


@pytest.mark.parametrize("rules", ["default", "paper"])
def test_variants_differ_and_train_equally_long(rules):
    configs = [variant.config for variant in variants(2000, rules=rules)]
    assert len(set(configs)) == 15
    assert len({(c.iterations, c.num_envs, c.updates) for c in configs}) == 1


def test_an_accelerator_trains_alike_runs_together_and_as_each_would_alone(model):
    runs = [run for variant in variants(10, rules="default", seeds=2) for run in variant.runs()]
    assert [len(batch) for batch in batches_of(runs, model)] == [1] * 30
    with scheduled_for(ACCELERATOR):
        batches = batches_of(runs, model)
    assert [len(batch) for batch in batches] == [26, 2, 2]
    some = [batches[0][i] for i in (1, 10, 25)]  # the base, smaller batches and more adversaries
    first, *alone = (
        trainer_of(own, model, jax.devices()[0]).train()[1][1].mean_return
        for own in (some, *([run] for run in some))
    )
    assert first == pytest.approx(np.concatenate(alone), rel=1e-4)
    assert len(set(first)) == 3


def test_a_run_learns_the_same_in_a_program_with_room_for_others(model):
    (run,) = (v for v in variants(10, rules="default") if v.name == "batch-32")
    roomy, plain = (
        trainer.train()[0].weights
        for trainer in (trainer_of([run], model, jax.devices()[0]), Trainer(run.config, model))
    )
    chex.assert_trees_all_close(roomy, plain, atol=2e-4)


def test_an_episode_set_opens_whole_or_says_why_not(tmp_path, model):
    path, episodes = tmp_path / "set.npz", EpisodeSet.sampled(model, 10, 50, seed=0)
    episodes.save(path, model)
    assert EpisodeSet.load(path, model).digest == episodes.digest
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="damaged"):
        EpisodeSet.load(path, model)
    np.savez(path, format_version=99)
    with pytest.raises(InputError, match="Upgrade"):
        EpisodeSet.load(path, model)


def test_a_learning_adversary_wins_more(capsys):
    flags = ["--shifts", "none", "product", "--rounds", 1, "--prior-weight", 1, "--tau", 0.2]
    shifts = json_of(capsys, shift.main, *flags, "--episodes", 2000)["shifts"]
    for name, before in shifts["none"].items():
        assert shifts["product"][name]["win_rate_interval"][1] < before["win_rate_interval"][0]


def test_held_out_groups_get_an_agent_that_never_met_them(capsys, here):
    json_of(capsys, train, *SMALL, "--out", "run")
    found = json_of(capsys, shift.main, "--checkpoint", "run", "--shifts", "held-out")
    rows = found["shifts"]["held-out"]
    assert rows["dqn"]["j"] != rows["dqn_that_met_them"]["j"]
    assert rows["dqn"]["win_rate"] > rows["none"]["win_rate"]


def test_our_adversary_model_halves_the_papers_perplexity(capsys):
    found = json_of(capsys, adversary_model.main)
    models = found["models"]
    assert models["uniform"]["perplexity"] == pytest.approx(found["tokens"])
    assert models["uniform"]["top_10_accuracy"] == pytest.approx(10 / found["tokens"])
    assert models["ours"]["perplexity"] <= models["paper"]["perplexity"] / 2


def test_ties_share_the_top_places():
    p = np.array([0.4, 0.15, 0.15, 0.15, 0.1, 0.05])
    assert [adversary_model.top_credit(p, t, top=2) for t in (0, 2, 4)] == [1, 1 / 3, 0]


def test_no_mitigation_backfires_under_the_default_rules(model):
    found = backfire.effects(model, 4096, seed=0)
    assert not found["raise"]
    assert "M1032" in found["lower"]
