"""Plans whose budget covers running costs: their estimates, their core and their options."""

import dataclasses
import datetime
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.planning import planner
from jaxsim.planning.analyses import sensitivity
from jaxsim.planning.pricing import as_charged, pricing_of
from tests.helpers import refusal
from tests.planning.test_budget import replay_cash

ROOT = Path(__file__).parents[2]
QUOTES = ROOT / "examples" / "school-quotes.csv"


@pytest.fixture(scope="module")
def plan_for_school(pack):
    tiers = jaxsim.Assessment(dict.fromkeys(pack.practices, 1.7))
    usual = {"sector": "school", "controls": QUOTES, "budget": 120_000, "method": "exact"}
    return lambda **options: jaxsim.plan(tiers, **usual | {"node_limit": 10_000} | options)


@pytest.fixture(scope="module")
def roadmap(plan_for_school):
    return plan_for_school(cycles=3)


def cycles_of(plan):
    return {item.id: item.cycle for item in plan.work}


def test_a_school_with_subscriptions_keeps_to_its_money_and_has_a_small_core(roadmap):
    replay_cash(roadmap.as_json())
    assert roadmap.summary.running_cost > roadmap.summary.cost > 0
    assert 1 < len(roadmap.summary.core) <= 10
    largest = sorted(roadmap.work, key=lambda item: -item.gain)[:5]
    assert not any(m.marginal for m in roadmap.work if m in largest or m.id in roadmap.summary.core)
    assert any(item.marginal for item in roadmap.work)


def test_the_core_is_the_smallest_set_that_gives_nine_tenths(plan_for_school, monkeypatch):
    cases, core_of = [], planner.core_of
    monkeypatch.setattr(planner, "core_of", lambda *given: cases.append(given) or core_of(*given))
    plan = plan_for_school(budget=160_000)
    ((case, planned, _),) = cases
    subsets = np.zeros((2 ** planned.sum(), len(planned)), bool)
    subsets[:, planned] = list(itertools.product([False, True], repeat=planned.sum()))
    risks = case.risks(subsets)
    shares = (risks[0] - risks) / (risks[0] - risks[-1])
    assert len(plan.summary.core) == subsets[shares >= 0.9].sum(axis=1).min() < planned.sum()
    is_core = (subsets == np.isin(case.model.mitigations, plan.summary.core)).all(axis=1)
    assert plan.summary.core_share == pytest.approx(shares[is_core][0])


def test_including_work_of_a_later_cycle_changes_nothing(plan_for_school, roadmap):
    last = roadmap.work[-1]
    assert last.cycle > 1
    assert cycles_of(plan_for_school(cycles=3, include=[last.id])) == cycles_of(roadmap)


def test_a_dear_item_that_gains_much_is_not_marginal(plan_for_school):
    controls = jaxsim.Controls(costs={"M1053": 90_000, "M1027": 500, "X005": 500, "M1017": 500})
    plan = plan_for_school(controls=controls, quoted_only=True)
    assert {item.id: item.marginal for item in plan.work}["M1053"] is False


def test_an_estimate_is_split_as_the_quotes_are():
    controls = jaxsim.Controls(costs={"a": 1000, "b": 1000}, yearly={"b": 1000, "c": 4000})
    modelled = np.array([100, 200, 400, 600])
    inside = pricing_of(as_charged(controls, True), "abcd", modelled, cycle_months=6)
    assert (inside.costs / 100).tolist() == [1000, 1000, 0, 3000]
    assert (inside.yearly / 100).tolist() == [0, 1000, 4000, 3000]
    assert (inside.running / 100).tolist() == [0, 500, 2000, 1500]
    separate = pricing_of(as_charged(controls, False), "abcd", modelled, running_inside=False)
    assert separate.estimated.tolist() == [False, False, True, True]
    assert separate.yearly[3] == 0


def test_finishing_an_item_reprices_nothing():
    controls = jaxsim.Controls(costs={"a": 3000, "b": 60_000})
    finished = dataclasses.replace(controls, deployed={"a": 1})
    before, after = (pricing_of(c, "abc", np.array([400, 500, 300])) for c in (controls, finished))
    assert np.array_equal(before.costs, after.costs)


def test_a_cost_that_is_only_yearly_is_paid_once(plan_for_school, here):
    (here / "yearly.csv").write_text("Control,Yearly cost\nMFA,9000\nBackups,4000\n")
    options = {"controls": "yearly.csv", "budget": 13_000, "quoted_only": True}
    inside = plan_for_school(**options)
    assert (inside.cost, inside.cycles[0].running_cost, inside.money) == (0, 13_000, True)
    separate = plan_for_school(**options, running_costs="separate")
    assert separate.cost == 13_000

    older = {k: v for k, v in separate.inputs.items() if k != "running_costs"} | {
        "format_version": 2
    }
    older["controls"] = {
        "costs": {"M1032": 9000, "M1053": 4000},
        "yearly": {"M1032": 9000, "M1053": 4000},
        "notes": ["yearly.csv: where it has no one-off cost, one year's stands for that too."],
    }
    (here / "older.json").write_text(json.dumps(older))
    as_it_was = jaxsim.plan("older.json")
    assert (as_it_was.running_costs, as_it_was.cost) == ("separate", 13_000)
    assert any("--running-costs inside" in note for note in as_it_was.notes)
    assert jaxsim.plan("older.json", running_costs="inside").cycles == inside.cycles


def test_quoted_work_alone_names_three_quotes_to_get(plan_for_school):
    plan = plan_for_school(quoted_only=True, max_items=3)
    assert [item.estimated for item in plan.work] == [False] * 3
    assert not any(option.estimated for option in plan.options)
    wanted = {quote.id for quote in plan.quotes_wanted if quote.gain > 0 and quote.yearly_cost}
    assert len(wanted - {option.id for option in plan.options}) == 3
    assert "no quote" in {control.reason for control in plan.not_chosen}


def test_enough_is_the_smallest_budget_that_removes_nine_tenths(plan_for_school, monkeypatch):
    monkeypatch.setattr(sensitivity, "TRIALS", 1)
    monkeypatch.setattr(sensitivity, "TOP_TIER", 0)
    full = plan_for_school(quoted_only=True, full=True, node_limit=200_000)
    most, at_enough, below = (
        plan_for_school(quoted_only=True, budget=budget).summary.risk_removed
        for budget in (10**7, full.value.enough, 0.99 * full.value.enough)
    )
    assert below < 0.9 * most <= at_enough
    for point in (*full.analyses.budget_curve, *full.analyses.roadmap_curve):
        assert point.cost + point.yearly_cost <= point.budget


def test_what_is_in_place_runs_outside_the_budget_and_the_plan_says_so(plan_for_school, roadmap):
    plan = plan_for_school(budget=10_000, in_place=["MFA", "EDR", "antivirus"])
    assert plan.work
    assert any("in place costs 52,000 a year" in note for note in plan.notes)
    assert not any("in place costs" in note for note in roadmap.notes)


def test_a_plan_bears_a_name_and_a_date_only_if_given(plan_for_school, roadmap):
    plan = plan_for_school(budget=0, organisation=" Hill\n School ", date=datetime.date(2027, 3, 4))
    assert (plan.organisation, plan.date) == ("Hill School", "2027-03-04")
    assert (roadmap.organisation, roadmap.date) == (None, None)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--date", "03/04/2027"], "in the form 2027-03-31"),
        (["--organisation", "x" * 201], "at most 200 characters"),
        (["--max-items", 1, "--include", "MFA", "backups"], "are 2 items"),
        (["--include", "MDR", "--cycles", 3], "60,000 to run"),
        (["--quoted-only", "--include", "antivirus"], "M1049 has no quote"),
    ],
)
def test_options_that_cannot_hold_are_refused(capsys, district, flags, cause):
    usual = "plan", district, "--sector", "school", "--controls", QUOTES, "--budget", "50k"
    assert cause in refusal(capsys, main, *usual, *flags)


def test_quoted_work_alone_needs_quotes(capsys, district):
    assert "--controls" in refusal(capsys, main, "plan", district, "--quoted-only")
