"""Files that earlier releases wrote must open whole. Add a folder for a new format."""

import json
import math
import shutil
from pathlib import Path

import chex
import numpy as np
import pytest

import jaxsim
from eval.ablations.command import main as ablations
from eval.episode_set import EpisodeSet
from eval.run import main as evaluate
from jaxsim.agent.checkpoint import load_checkpoint
from jaxsim.agent.folders import saved_in
from jaxsim.intel.suggestions.weights import weights_for
from jaxsim.knowledge.packs.storage import load_pack
from jaxsim.knowledge.threats.profiles import read_profile
from jaxsim.sim import Episode, build_model, costs_of
from tests import fixed_keys
from tests.helpers import assert_holds, json_of
from train.folder import read_config
from train.run import main as train

V1 = Path(__file__).parent / "stored" / "v1"
V1_RUNS = V1.with_name("v1-runs")  # by the same release
V2 = V1.with_name("v2")
V2_RUNS = V1.with_name("v2-runs")
V3_RUNS = V1.with_name("v3-runs")
STUDY = ["--domain", "ics", "--episodes", 50, "--iterations", 10, "--seeds", 2]
STUDY += ["--variants", "base"]


def stored(path):
    return json.loads(path.read_text())


def drop_unsound_intervals(row, episodes, *, is_reference):
    """Drop from a policy's stored figures each normal interval that rests on under ten episodes.

    Those could leave the range of their figure, or claim [0, 0]. They now come from a method for
    small samples, which `evaluation/test_intervals.py` checks.
    """
    wins = round(row["win_rate"] * episodes)
    if min(wins, episodes - wins) < 10:
        del row["win_rate_interval"]
    # The mean square of the paired difference is the share of episodes that only one policy won.
    low, high = row["win_over_oracle_interval"]
    variance = (episodes - 1) * ((high - low) / 2 / 1.96) ** 2
    discordant = round(episodes * (variance + row["win_over_oracle"] ** 2))
    if discordant < 10 and not is_reference:
        del row["win_over_oracle_interval"], row["regret_interval"]


def with_sound_intervals(summary):
    if summary.get("cycles", 1) == 1:  # over several cycles, no rate is sampled
        for name, row in summary["policies"].items():
            drop_unsound_intervals(row, summary["episodes"], is_reference=name == "oracle")
    return summary


def test_a_pack_an_episode_set_and_a_checkpoint_of_format_1():
    model = build_model(load_pack(V1 / "pack"), rules_version=2)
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


@pytest.mark.parametrize(("folder", "version"), [(V1_RUNS, 1), (V2, 2), (V3_RUNS, 3)])
def test_a_stored_run_resumes_to_the_weights_that_it_reached(capsys, here, folder, version):
    shutil.copytree(folder / "run", "run")
    shutil.rmtree(saved_in(here / "run")[0])
    found = json_of(capsys, train, "--resume", "--out", "run", "--episodes", 200)
    assert found["rules_version"] == version
    ours, theirs = (load_checkpoint(run) for run in ("run", folder / "run"))
    assert ours.description.iteration == 10
    chex.assert_trees_all_close(ours.agent.weights, theirs.agent.weights, atol=2e-4)


@pytest.mark.parametrize(("folder", "version"), [(V1_RUNS, 1), (V2, 2), (V3_RUNS, 3)])
def test_a_stored_study_gives_its_results_again(capsys, here, folder, version):
    shutil.copytree(folder / "study", "study")
    found, before = json_of(capsys, ablations, *STUDY, "--out", "study"), folder / "study"
    assert found["rules_version"] == version
    expected = stored(before / "ablations.json")
    for variant in expected["variants"]:
        for row in variant["seeds"]:
            drop_unsound_intervals(row, episodes=50, is_reference=variant["name"] == "oracle")
    for name in ("variants", "episode_sets"):
        assert_holds(found[name], expected[name])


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


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("eval-default", ["--episodes", 3000]),
        ("eval-ics-optimum", ["--episodes", 40, "--domain", "ics", "--optimum"]),
    ],
)
def test_version_2_evaluates_as_it_did(capsys, name, flags):
    found, before = json_of(capsys, evaluate, *flags, "--rules-version", 2), V2_RUNS / name
    expected = with_sound_intervals(stored(before.with_suffix(".json")))
    (expected["optimum"] or {}).pop("mean_nodes", None)  # a faster search is no other result
    assert_holds(found, expected)


@pytest.mark.parametrize(
    ("name", "file", "options"),
    [
        ("plan", "district-a", {"sector": "school", "country": "US"}),
        ("roadmap", "hospital", {"sector": "hospital", "country": "US", "cycles": 3}),
        ("plan-ics", "utility", {"sector": "utility", "domain": "ics"}),
        (
            "plan-both",
            "utility",
            {"sector": "utility", "domain": "both", "budget": 40_000}
            | {"controls": V2_RUNS / "controls.csv"},
        ),
    ],
)
def test_version_2_gives_the_plans_that_it_gave(name, file, options):
    found = jaxsim.plan(V2_RUNS / f"{file}.csv", rules_version=2, **options).as_json()
    before = stored(V2_RUNS / f"{name}.json")
    del before["basis"]["reading"], before["notes"]  # messages for people
    assert_holds(found, before)


AS_FORMAT_3 = {"format_version": 3, "running_costs": "separate"}  # which keeps their meaning


def test_a_checkpoint_of_format_3_and_saved_inputs_of_format_2():
    folder = V1.with_name("v3")
    model = build_model(load_pack(domain="ics"), rules_version=3)
    assert load_checkpoint(folder / "checkpoint").agent_for(model).architecture.kind == "responding"
    plan = jaxsim.plan(folder / "inputs.json")
    assert_holds(
        plan.inputs, stored(folder / "inputs.json") | {"sector": "healthcare"} | AS_FORMAT_3
    )
    assert (plan.summary.cost, plan.value.yearly_cost) == (78_000, 16_000)


def test_a_pack_of_format_3():
    pack = load_pack(V1.with_name("v3") / "pack")
    assert list(pack.catalogue.mitigations) == ["M9001", "M9002", "M9003"]
    assert pack.catalogue.platforms["T9001"] == ("Linux", "Windows")
    assert "RS.MA-01" in pack.practices


def test_version_3_evaluates_as_it_did(capsys):
    summary = json_of(capsys, evaluate, "--episodes", 3000, "--rules-version", 3)
    assert_holds(summary, stored(V3_RUNS / "eval-default.json"))


@pytest.mark.parametrize("name", fixed_keys.ENVIRONMENTS)
def test_an_environment_of_version_3_plays_as_it_did(name):
    assert_holds(fixed_keys.played(name), stored(V3_RUNS / "fixed-keys.json")["environments"][name])


@pytest.mark.parametrize("name", fixed_keys.EVALUATIONS)
def test_evaluate_gives_what_version_3_gave(model, name):
    before = stored(V3_RUNS / "fixed-keys.json")["evaluations"][name]
    before["summary"] = with_sound_intervals(before["summary"])
    assert_holds(fixed_keys.evaluated(model, **fixed_keys.EVALUATIONS[name]), before)


def without_messages(plan):
    """Messages are for people, and may be reworded. The inputs may gain a newer format."""
    del plan["basis"]["reading"], plan["notes"], plan["inputs"]
    for basis in plan["value"]["bases"]:
        if basis["name"] == "iris":  # that release applied IRIS's factors to a rate, wrongly
            rate = -math.log(1 - 0.093 * 0.67 * 1.34)
            correction, basis["incidents_per_year"] = rate / basis["incidents_per_year"], rate
            basis["yearly_loss"] = {k: correction * v for k, v in basis["yearly_loss"].items()}
            del basis["curve"], basis["paying_alone"]  # which follow from that rate
    return plan


def its_cast(plan):
    """Return the options that name a stored plan's adversaries, and drop why each was chosen.

    Version 3's ranking has been corrected since, so only a cast that is given stays the same.
    """
    for adversary in plan["adversaries"]:
        del adversary["why"], adversary["why_weight"]
    weights = {adversary["id"]: adversary["weight"] for adversary in plan["adversaries"]}
    return {"adversaries": list(weights), "weights": weights}


@pytest.mark.parametrize("file", ["inputs.json", "plan.json"])
def test_saved_inputs_of_version_3_give_the_plan_that_they_gave(file):
    before = without_messages(stored(V3_RUNS / "plan.json"))
    del before["basis"]["own_files"]  # the quotes now come from the saved inputs, not from a file
    assert_holds(jaxsim.plan(V3_RUNS / file, **its_cast(before)).as_json(), before)


def test_a_workbook_of_version_3_is_read_as_it_was():
    options = {"sector": "hospital", "country": "US", "budget": 50_000, "cycles": 2}
    options["running_costs"] = "separate"  # which is how that release counted them
    before = without_messages(stored(V3_RUNS / "plan-from-workbook.json"))
    options |= its_cast(before)
    plan = jaxsim.plan(V3_RUNS / "hospital.csv", controls=V3_RUNS / "plan.xlsx", **options)
    assert_holds(plan.as_json(), before)


def test_plans_of_version_3_compare_as_they_did(here):
    later = stored(V3_RUNS / "later-plan.json")
    later["inputs"] |= its_cast(stored(V3_RUNS / "later-plan.json"))
    (here / "later-plan.json").write_text(json.dumps(later))
    comparison = jaxsim.compare(V3_RUNS / "plan.json", here / "later-plan.json")
    assert_holds(comparison.as_json(), stored(V3_RUNS / "comparison.json"))
