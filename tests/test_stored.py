"""Files that earlier releases wrote must open whole. Add a folder for a new format."""

import json
import shutil
from pathlib import Path

import chex
import numpy as np
import pytest

from eval.ablations.command import main as ablations
from eval.episode_set import EpisodeSet
from eval.run import main as evaluate
from jaxsim.agent.checkpoint import load_checkpoint
from jaxsim.agent.folders import saved_in
from jaxsim.intel.suggestions.weights import weights_for
from jaxsim.sim import Episode, build_model, costs_of
from jaxsim.sources.pack import load_pack
from jaxsim.sources.profiles import read_profile
from tests.helpers import assert_holds, json_of
from train.folder import read_config
from train.run import main as train

V1 = Path(__file__).parent / "stored" / "v1"
V1_RUNS = V1.with_name("v1-runs")  # by the same release
V2 = V1.with_name("v2")
STUDY = ["--domain", "ics", "--episodes", 50, "--iterations", 10, "--seeds", 2]
STUDY += ["--variants", "base"]


def stored(path):
    return json.loads(path.read_text())


def test_a_pack_an_episode_set_and_a_checkpoint_of_format_1():
    model = build_model(load_pack(V1 / "pack"))
    saved = EpisodeSet.load(V1 / "episodes.npz", model)
    assert saved.digest.startswith("69120bb5b41fb01d")
    cast = saved.adversaries
    episodes = Episode(cast, cast >= 0, cast + 100, saved.maturity, np.full(4, 1000))
    costs, agent = (
        costs_of(model.world, episodes),
        load_checkpoint(V1 / "checkpoint").agent_for(model),
    )
    q = agent.scorer(model.world, episodes, costs)(costs < 0, episodes.budget)
    assert q[0].tolist() == pytest.approx([1.5800363, 1.3357425, 1.334591], abs=1e-4)


def test_a_profile_and_a_config_of_format_1():
    profile, config = read_profile(V1 / "profile.json"), read_config(V1)
    assert [profile.is_accepted(entry) for entry in profile.techniques] == [True] * 8
    assert {entry.labelled_by for entry in profile.techniques} == {"shipped ratings"}
    assert (config.rules, config.seed, config.warmup) == ("paper", 3, 500)


@pytest.mark.parametrize(("folder", "version"), [(V1_RUNS, 1), (V2, 2)])
def test_a_stored_run_resumes_to_the_weights_that_it_reached(capsys, here, folder, version):
    shutil.copytree(folder / "run", "run")
    shutil.rmtree(saved_in(here / "run")[0])
    found = json_of(capsys, train, "--resume", "--out", "run", "--episodes", 200)
    assert found["rules_version"] == version
    ours, theirs = (load_checkpoint(run) for run in ("run", folder / "run"))
    assert ours.description.iteration == 10
    chex.assert_trees_all_close(ours.agent.weights, theirs.agent.weights, atol=2e-4)


@pytest.mark.parametrize(("folder", "version"), [(V1_RUNS, 1), (V2, 2)])
def test_a_stored_study_gives_its_results_again(capsys, here, folder, version):
    shutil.copytree(folder / "study", "study")
    found, before = json_of(capsys, ablations, *STUDY, "--out", "study"), folder / "study"
    assert found["rules_version"] == version
    for name in ("variants", "episode_sets"):
        assert_holds(found[name], stored(before / "ablations.json")[name])


@pytest.mark.parametrize("rules", ["default", "paper"])
def test_version_1_evaluates_as_it_did(capsys, rules):
    found = json_of(capsys, evaluate, "--episodes", 3000, "--rules", rules, "--rules-version", 1)
    assert_holds(found, stored(V1_RUNS / f"eval-{rules}.json") | {"rules_version": 1})


def test_a_draft_of_format_2_keeps_its_suggestions_and_verdicts(here):
    draft = read_profile(V2 / "draft.json")
    assert [draft.is_accepted(s) for s in draft.suggestions] == [
        s.likely for s in draft.suggestions
    ]
    draft.write(here / "again.json")
    assert stored(here / "again.json") == stored(V2 / "draft.json")


def test_a_pack_of_format_2():
    pack = load_pack(V2 / "pack")
    assert list(pack.catalogue.mitigations) == ["M9001", "M9002", "M9003"]
    assert pack.threats is not None
    assert "T9001" in weights_for(V2 / "pack", "enterprise").classifier.techniques
