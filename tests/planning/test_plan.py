import dataclasses
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsim
import jaxsim.report
from jaxsim.cli.main import main
from jaxsim.planning.analyses import sensitivity
from jaxsim.planning.analyses.regret import share_kept
from tests.helpers import assert_holds, json_of, refusal


@pytest.fixture(scope="module")
def plan(district):
    return jaxsim.plan(district, sector="school")


def ids(plan):
    return [item.id for item in plan.mitigations]


def assert_traced(plan):
    paths = {path.id: path for path in plan.paths}
    for item in plan.work:
        assert item.paths
        for path in (paths[p] for p in item.paths):
            assert any(item.id in (s.mitigation, *(r.id for r in s.responses)) for s in path.steps)


def test_the_command_gives_the_same_plan_as_the_api(capsys, district, plan):
    assert json_of(capsys, main, "plan", district, "--sector", "education") == plan.as_json()
    assert plan.optimal
    assert len(plan.adversaries) == 10
    loss = sum(a.weight * a.relative_loss.after for a in plan.adversaries)
    assert loss == pytest.approx(plan.relative_loss.after, rel=1e-4)
    survive = np.prod(
        [(1 - a.breach_probability.after) ** (10 * a.weight) for a in plan.adversaries]
    )
    assert survive == pytest.approx(plan.win_probability.after, rel=1e-4)
    assert plan.risk.after < min(option.risk for option in plan.options if option.id in ids(plan))


def test_paths_follow_the_rules_differ_and_include_breaches(pack, plan):
    assert_traced(plan)
    for adversary in plan.adversaries:
        own = [p for p in plan.paths if p.adversary == adversary.id and p.kind != "trace"]
        assert any(path.kind == "breach" for path in own)
        for a, b in itertools.combinations([{s.technique[:5] for s in p.steps} for p in own], 2):
            assert len(a & b) <= len(a | b) / 2
    for path in plan.paths:
        assert path.steps[0].tactic == "TA0001"
        assert all(b.tactic == a.tactic for a, b in itertools.pairwise(path.steps) if a.blocked)
        acts = {(s.technique, s.mitigation) for s in path.steps if s.mitigation}
        assert acts <= set(pack.catalogue.links)


def test_the_pipeline_rejects_candidates_and_the_search_improves_on_it(district, plan):
    own = jaxsim.plan(district, sector="school", method="pipeline")
    assert set(ids(own)) < set(own.pipeline.candidates) <= set(own.pipeline.root)
    cost = {option.id: option.cost for option in own.options}
    values = own.pipeline.candidates
    subsets = (s for n in range(len(values) + 1) for s in itertools.combinations(values, n))
    affordable = (s for s in subsets if round(sum(cost[m] for m in s), 1) <= 100)
    assert set(max(affordable, key=lambda s: sum(values[m] for m in s))) == set(ids(own))
    assert not own.optimal
    assert own.risk.after >= plan.risk.after
    assert_traced(own)


@settings(max_examples=6)
@given(
    tiers=st.lists(st.integers(1, 4), min_size=50, max_size=50),
    budget=st.floats(0, 130),
    raised=st.integers(0, 49),
)
def test_more_budget_or_a_higher_tier_never_hurts(pack, tiers, budget, raised):
    def win(tiers, budget):
        assessment = jaxsim.Assessment(dict(zip(pack.practices, tiers, strict=True)))
        found = jaxsim.plan(assessment, sector="school", budget=budget, method="exact")
        assert found.optimal
        assert found.cost <= budget + 1e-7
        assert found.cost == pytest.approx(sum(item.cost for item in found.mitigations))
        assert_traced(found)
        return -found.risk.after

    base = win(tiers, budget) - 1e-5
    assert win(tiers, budget + 20) >= base
    assert win([min(t + (p == raised), 4) for p, t in enumerate(tiers)], budget) >= base


def test_a_budget_that_buys_nothing_names_the_cheapest_item(district):
    empty = jaxsim.plan(district, sector="school", budget=5)
    cheapest = min(empty.options, key=lambda option: option.cost)
    assert (empty.mitigations, empty.cost) == ((), 0)
    assert f"({cheapest.id}), costs {cheapest.cost:g}" in empty.notes[0]


def test_version_1_gives_the_plan_that_it_gave(district):
    first = jaxsim.plan(district, sector="school", country="US", rules_version=1)
    stored = json.loads((Path(__file__).parents[1] / "stored/v1-runs/plan.json").read_text())
    del stored["basis"]["reading"]  # a message for people
    assert_holds(first.as_json(), stored)
    assert (first.rules_version, set(first.deployed.values())) == (1, {0})


@pytest.mark.parametrize(
    ("control", "practice"),
    [
        ("M1032", "PR.AA-03"),
        ("M1051", "PR.PS-02"),
        ("M1053", "PR.DS-11"),
        ("X005", "ID.IM RS.MA RC.RP"),
    ],
)
def test_a_control_is_advised_where_its_practice_is_weak(pack, control, practice):
    def advised(tier):
        tiers = jaxsim.Assessment(
            {p: tier if p.startswith(tuple(practice.split())) else 2 for p in pack.practices}
        )
        found = jaxsim.plan(tiers, sector="school", cycles=3, method="exact", node_limit=1000)
        return control in {item.id for cycle in found.cycles for item in cycle.mitigations}

    assert (advised(1), advised(4)) == (True, False)


def test_the_plan_and_the_assessment_say_what_is_deployed(capsys, district):
    found = jaxsim.plan(district, sector="school", in_place=["M1017"])
    assessed = json_of(capsys, main, "assess", district)["deployed"]
    assert found.deployed == pytest.approx(assessed | {"M1017": 1}, abs=2e-6)
    assert assessed["M1053"] == 0.9
    assert all(item.deployed == found.deployed[item.id] for item in found.mitigations)
    controls = [c for path in found.paths for step in path.steps for c in step.controls]
    assert {c.id for c in controls if c.status == "planned"} == {
        m.id for m in found.mitigations if "blocks" in m.does
    }
    assert "M1017" in {c.id for c in controls if c.status == "standing"}
    page = jaxsim.report.to_html(found)
    assert all(text in page for text in ("% to complete", "From PR.DS-11 at tier 4", "Standing:"))


def test_a_roadmap_is_no_worse_than_one_cycle_after_another(district, plan):
    road = jaxsim.plan(district, sector="school", cycles=2)
    later = jaxsim.plan(district, sector="school", in_place=ids(plan))
    assert later.win_probability.before == pytest.approx(plan.win_probability.after, rel=1e-5)
    assert not set(ids(later)) & set(ids(plan))
    mean = (plan.risk.after + later.risk.after) / 2
    assert road.summary.cycle_by_cycle_loss == pytest.approx(mean, rel=1e-5)
    stepwise = (plan.win_probability.after + later.win_probability.after) / 2
    assert road.summary.cycle_by_cycle == pytest.approx(stepwise, rel=1e-5)
    assert (road.optimal, road.summary.mean_relative_loss <= mean + 1e-6) == (True, True)
    assert_traced(road)


def test_exclusions_and_own_ratings_change_the_plan(tmp_path, district, plan):
    first = ids(plan)[0]
    assert first not in ids(jaxsim.plan(district, sector="school", exclude=[first.lower()]))
    (tmp_path / "own.csv").write_text(f"Mitigation;Cost;Complexity\n{first};5;very high\n")
    assert first not in ids(jaxsim.plan(district, sector="school", ratings=[tmp_path / "own.csv"]))


def test_the_full_analyses(monkeypatch, district, plan):
    monkeypatch.setattr(sensitivity, "TRIALS", 2)
    heard = []
    full = jaxsim.plan(district, sector="school", full=True, progress=lambda *x: heard.append(x))
    curve = {point.budget: point.risk for point in full.analyses.budget_curve}
    assert list(curve.values()) == sorted(curve.values(), reverse=True)
    assert [curve[0], curve[100]] == pytest.approx(dataclasses.astuple(plan.risk))
    best = full.analyses.practices[0]
    tiers = jaxsim.Assessment({**plan.basis.tiers, best.id: best.tier + 1})
    raised = jaxsim.plan(tiers, sector="school").risk.after
    assert best.gain == pytest.approx(plan.risk.after - raised, abs=1e-5)
    assert set(full.analyses.firmness.values()) <= {0, 0.5, 1}
    assert sum(full.analyses.firmness.values()) >= 1
    assert {stage for stage, _, _ in heard} == {"planning", "budgets", "practices", "ratings"}
    kept = full.analyses.regret
    assert kept.mitigations == tuple(sorted(ids(plan)))
    assert 0.3 < kept.low < kept.mean < 1
    assert kept.adapted > 0.3
    assert "How firm each pick is" in jaxsim.report.to_html(full)


def test_unmoved_ratings_leave_every_pick_firm_and_no_regret(monkeypatch, district, plan):
    monkeypatch.setattr(sensitivity, "TRIALS", 1)
    monkeypatch.setattr(sensitivity, "TOP_TIER", 0)
    monkeypatch.setattr(sensitivity, "perturbed", lambda pack, rng: pack)
    monkeypatch.setattr(sensitivity, "perturbed_rules", lambda rules, rng: rules)
    found = jaxsim.plan(district, sector="school", full=True).analyses
    assert found.firmness == dict.fromkeys(ids(plan), 1)
    assert found.regret.mean == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("own", "expected"), [(0.5, 0), (0.4, 0.25), (0.1, 1), (0.6, 0)])
def test_the_share_that_is_kept(own, expected):
    assert share_kept(none=0.5, own=own, best=0.1) == pytest.approx(expected)


def test_an_adversary_of_weight_0_changes_nothing(district):
    alone = jaxsim.plan(district, adversaries=["LockBit"], method="exact")
    beside = jaxsim.plan(district, adversaries=["LockBit"], weights={"APT1": 0}, method="exact")
    assert ids(beside) == ids(alone)
    assert dataclasses.astuple(beside.win_probability) == pytest.approx(
        dataclasses.astuple(alone.win_probability), abs=1e-6
    )


@pytest.mark.parametrize("cost", [0.005, 0.004, 0])
def test_costs_that_round_to_nothing_are_refused(district, cost):
    with pytest.raises(jaxsim.InputError, match="every cost is 0"):
        jaxsim.plan(district, controls=jaxsim.Controls(costs={"M1032": cost}), budget=1)


def test_exports_are_written_all_or_none(capsys, here, district):
    (here / "report.html").write_text("old")
    (here / "file").write_text("")
    flags = ["--sector", "school", "--html", "report.html", "--json", "file/plan.json"]
    assert "cannot write" in refusal(capsys, main, "plan", district, *flags)
    assert {f.name: f.read_text() for f in here.iterdir()} == {"report.html": "old", "file": ""}


def test_a_reader_that_leaves_early_costs_no_file(here, district):
    for command in (["plan", district, "--out", "o"], ["assess", district, "--json", "o/a.json"]):
        own = subprocess.Popen([sys.executable, "-m", "jaxsim", *command], stdout=subprocess.PIPE)
        own.stdout.close()
        assert own.wait() == 0
    assert {"plan.json", "report.html", "a.json"} <= {f.name for f in (here / "o").iterdir()}


def test_perturbed_ratings_move_by_at_most_one_step(pack):
    moved = sensitivity.perturbed(pack, np.random.default_rng(0)).ratings["effectiveness"]
    steps = {
        moved[key].likert("effectiveness") - rating.likert("effectiveness")
        for key, rating in pack.ratings["effectiveness"].items()
    }
    assert steps == {-1, 0, 1}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--sector", "hospitl"], "Did you mean hospital"),
        (["--country", "Atlantis"], "--country"),
        (["--in-place", "M9999"], "M9999"),
        (["--in-place", "M1032", "--exclude", "m1032"], "both in place and excluded"),
        (["--budget", "-1"], "--budget"),
        (["--html", "a", "--csv", "a"], "another output"),
        (["--checkpoint", "nowhere"], "no such checkpoint"),
    ],
)
def test_a_bad_flag_gets_one_line(capsys, here, district, flags, cause):
    assert cause in refusal(capsys, main, "plan", district, *flags)
    assert not list(here.iterdir())


def test_the_assessment_is_never_overwritten(capsys, here, district):
    (here / "a.csv").write_bytes(district.read_bytes())
    assert "also an input" in refusal(capsys, main, "plan", "a.csv", "--csv", "a.csv")
    assert "exists already" in refusal(capsys, main, "template", "a.csv")
    assert (here / "a.csv").read_bytes() == district.read_bytes()
