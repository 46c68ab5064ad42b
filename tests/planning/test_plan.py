import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsim
import jaxsim.report
from jaxsim.cli.main import main
from jaxsim.planning import analyses
from tests.helpers import assert_holds, json_of, refusal


@pytest.fixture(scope="module")
def plan(district):
    return jaxsim.plan(district, sector="school")


def ids(plan):
    return [item.id for item in plan.mitigations]


def assert_traced(plan):
    paths = {path.id: path for path in plan.paths}
    for item in (item for cycle in plan.cycles for item in cycle.mitigations):
        assert item.paths
        assert all(item.id in [step.mitigation for step in paths[p].steps] for p in item.paths)


def test_the_command_gives_the_same_plan_as_the_api(capsys, district, plan):
    assert json_of(capsys, main, "plan", district, "--sector", "education") == plan.as_json()
    assert plan.optimal
    assert len(plan.adversaries) == 10
    survive = np.prod(
        [(1 - a.breach_probability.after) ** (10 * a.weight) for a in plan.adversaries]
    )
    assert survive == pytest.approx(plan.win_probability.after, rel=1e-4)
    assert plan.win_probability.after > max(plan.alone[m] for m in ids(plan))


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
    assert own.win_probability.after <= plan.win_probability.after
    assert_traced(own)


@settings(max_examples=6)
@given(
    tiers=st.lists(st.integers(1, 4), min_size=42, max_size=42),
    budget=st.floats(0, 130),
    raised=st.integers(0, 41),
)
def test_more_budget_or_a_higher_tier_never_hurts(pack, tiers, budget, raised):
    def win(tiers, budget):
        assessment = jaxsim.Assessment(dict(zip(pack.practices, tiers, strict=True)))
        found = jaxsim.plan(assessment, sector="school", budget=budget, method="exact")
        assert found.optimal
        assert found.cost <= budget + 1e-7
        assert found.cost == pytest.approx(sum(item.cost for item in found.mitigations))
        assert_traced(found)
        return found.win_probability.after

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
    [("M1032", "PR.AA-03"), ("M1051", "PR.PS-02"), ("M1053", "PR.DS-11"), ("M1017", "PR.AT-01")],
)
def test_a_control_is_advised_where_its_practice_is_weak(pack, control, practice):
    def advised(tier):
        tiers = jaxsim.Assessment(dict.fromkeys(pack.practices, 3) | {practice: tier})
        found = jaxsim.plan(tiers, sector="school", cycles=3, method="exact", node_limit=20_000)
        return control in {item.id for cycle in found.cycles for item in cycle.mitigations}

    assert (advised(1), advised(4)) == (True, False)


def test_the_plan_and_the_assessment_say_what_is_deployed(capsys, district):
    found = jaxsim.plan(district, sector="school", in_place=["M1017"])
    assessed = json_of(capsys, main, "assess", district)["deployed"]
    assert found.deployed == pytest.approx(assessed | {"M1017": 1}, abs=2e-6)
    assert assessed["M1053"] == 0.9
    assert all(item.deployed == found.deployed[item.id] for item in found.mitigations)
    controls = [c for path in found.paths for step in path.steps for c in step.controls]
    assert {c.id for c in controls if c.status == "planned"} == set(ids(found))
    assert "M1017" in {c.id for c in controls if c.status == "standing"}
    page = jaxsim.report.to_html(found)
    assert all(text in page for text in ("% to complete", "From PR.DS-11 at tier 4", "Standing:"))


def test_a_roadmap_is_no_worse_than_one_cycle_after_another(district, plan):
    road = jaxsim.plan(district, sector="school", cycles=2)
    later = jaxsim.plan(district, sector="school", in_place=ids(plan))
    assert later.win_probability.before == pytest.approx(plan.win_probability.after, rel=1e-5)
    assert not set(ids(later)) & set(ids(plan))
    stepwise = (plan.win_probability.after + later.win_probability.after) / 2
    assert road.summary.cycle_by_cycle == pytest.approx(stepwise, rel=1e-5)
    assert (road.optimal, road.summary.mean_win_probability >= stepwise - 1e-6) == (True, True)
    assert_traced(road)


def test_exclusions_and_own_ratings_change_the_plan(tmp_path, district, plan):
    first = ids(plan)[0]
    assert first not in ids(jaxsim.plan(district, sector="school", exclude=[first.lower()]))
    (tmp_path / "own.csv").write_text(f"Mitigation;Cost;Complexity\n{first};5;very high\n")
    assert first not in ids(jaxsim.plan(district, sector="school", ratings=[tmp_path / "own.csv"]))


def test_the_full_analyses(monkeypatch, district, plan):
    monkeypatch.setattr(analyses, "TRIALS", 2)
    heard = []
    full = jaxsim.plan(district, sector="school", full=True, progress=lambda *x: heard.append(x))
    curve = {point.budget: point.win_probability for point in full.analyses.budget_curve}
    assert list(curve.values()) == sorted(curve.values())
    assert [curve[0], curve[100]] == pytest.approx(dataclasses.astuple(plan.win_probability))
    best = full.analyses.practices[0]
    tiers = jaxsim.Assessment({**plan.basis.tiers, best.id: best.tier + 1})
    raised = jaxsim.plan(tiers, sector="school").win_probability.after
    assert best.gain == pytest.approx(raised - plan.win_probability.after, abs=1e-5)
    assert set(ids(plan)) <= full.analyses.firmness.keys()
    assert {stage for stage, _, _ in heard} == {"planning", "budgets", "practices", "ratings"}
    kept = full.analyses.regret
    assert 0.3 < kept.low <= kept.mean <= 1
    assert 0.3 < kept.adapted <= 1
    assert "How firm each pick is" in jaxsim.report.to_html(full)


def test_shaken_ratings_move_by_at_most_one_step(pack):
    moved = analyses.shaken(pack, np.random.default_rng(0)).ratings["effectiveness"]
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
