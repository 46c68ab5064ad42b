import dataclasses
import itertools
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsim
from jaxsim.cli.main import main
from jaxsim.planning.case import Case, Known
from jaxsim.planning.pricing import pricing_of
from jaxsim.planning.roadmap.timetable import spanning
from jaxsim.planning.threats.cast import Cast
from jaxsim.search.optimum import optimum
from jaxsim.search.problem import Problem
from jaxsim.search.roadmap import best_roadmap
from jaxsim.sim import build_model
from tests.helpers import json_of, refusal

SHEET = """Contrôles de sécurité;;
Control;Deployed;Cost
MFA;20 %;12.000,00 €
backups;yes;9.000,00 €
patching;no;15.500,50 €
EDR;0,5;30.000,00 €
"""


@pytest.fixture(scope="module")
def school(pack):
    cast = Cast(pack)
    cast.add_likely("education", None, 10)
    return build_model(pack, adversaries=[*cast.adversaries.values()])


@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    budget=st.integers(100, 900),
    limit=st.sampled_from([1, 10**6, 10**6]),
)
def test_a_roadmap_equals_brute_force_or_reports_a_true_gap(school, seed, budget, limit):
    rng = np.random.default_rng(seed)
    items, nothing = (
        rng.permutation(np.flatnonzero(school.world.selectable))[:6],
        np.zeros(49, bool),
    )
    tiers, closed = rng.uniform(1, 3, 50), ~np.isin(np.arange(49), items)
    case = Case(
        model=school,
        tiers=tiers,
        budget=budget,
        adversary_budget=100,
        in_place=nothing,
        excluded=closed,
        cycles=3,
        known=Known(needs={items[0]: (items[1],)}),
    )
    subsets = np.zeros((64, 49), bool)
    subsets[:, items] = list(itertools.product([False, True], repeat=6))
    wins, best = -case.risks(subsets), -np.inf
    for ends in itertools.product(range(4), repeat=6):
        done = np.array(ends) <= np.arange(3)[:, None]
        if (
            ends[1] <= ends[0]
            and (done @ case.problem.prices[items] <= budget * np.arange(1, 4)).all()
        ):
            best = max(best, wins[done @ 2 ** np.arange(6)[::-1]].mean())

    found = best_roadmap(case.objective, case.problem, [nothing] * 3, limit)
    timetable = spanning(case.problem, found.roadmap)
    value = -case.risks(np.array(timetable.roadmap)).mean()
    assert value - 1e-5 <= best <= value + found.gap + 1e-5
    assert found.proved or limit == 1
    assert (timetable.spent.sum(axis=1) <= budget).all()
    assert np.array_equal(timetable.spent.sum(axis=0), case.problem.prices * timetable.roadmap[-1])
    assert timetable.ends[items[1]] <= timetable.ends[items[0]]
    alone = optimum(
        case.objective, dataclasses.replace(case.problem, budget=3 * budget), node_limit=10**6
    ).risk
    fits = (subsets @ np.minimum(case.problem.prices, 10**6) <= 3 * budget) & (
        subsets[:, items[1]] >= subsets[:, items[0]]
    )
    assert -alone == pytest.approx(wins[fits].max(), rel=1e-5)


def mean_risks_by_brute_force(problem, items, risks):
    """Yield the mean risk of every roadmap that keeps the rules, as the docs state them."""
    for ends in itertools.product(range(4), repeat=len(items)):
        end_of = dict(zip(items, ends, strict=True))
        paid, fits = 0, True
        for cycle in range(3):
            finished = [item for item in items if end_of[item] == cycle]
            running = sum(problem.running[item] for item in items if end_of[item] <= cycle)
            paid += sum(problem.costs[item] for item in finished) + running
            fits &= paid <= (cycle + 1) * problem.budget and running <= problem.budget
            fits &= len(finished) <= (problem.max_items or len(items))
        fits &= all(end_of[need] <= end_of[item] for item, need in problem.needs)
        if fits and all(end_of[item] < 3 for item in problem.forced):
            numbers = (np.array(ends) <= np.arange(3)[:, None]) @ 2 ** np.arange(len(items))[::-1]
            yield risks[numbers].mean()


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_with_running_costs_and_a_limit_on_items_the_search_equals_brute_force(school, seed):
    rng, nothing = np.random.default_rng(seed), np.zeros(49, bool)
    items = rng.permutation(np.flatnonzero(school.world.selectable))[:6].tolist()
    case = Case(
        model=school,
        tiers=rng.uniform(1, 3, 50),
        budget=0,
        adversary_budget=100,
        in_place=nothing,
        excluded=nothing,
    )
    problem = Problem(
        costs=rng.integers(0, 100, 49) * (rng.random(49) < 0.7),
        running=rng.integers(0, 40, 49) * (rng.random(49) < 0.7),
        budget=int(rng.integers(40, 110)),
        ruled_out=~np.isin(np.arange(49), items),
        cycles=3,
        max_items=[None, 1, 2][rng.integers(3)],
        needs=((items[0], items[1]),),
        forced=tuple(items[2 : 2 + rng.integers(3)]),
    )
    subsets = np.zeros((64, 49), bool)
    subsets[:, items] = list(itertools.product([False, True], repeat=6))
    least = min(mean_risks_by_brute_force(problem, items, case.risks(subsets)), default=None)
    assert problem.allows(problem.forced_roadmap) == (least is not None)
    for node_limit in () if least is None else (1, 200_000):
        best = best_roadmap(case.objective, problem, [nothing] * 3, node_limit)
        timetable = spanning(problem, best.roadmap)
        risk = case.risks(np.array(timetable.roadmap)).mean()
        assert risk - best.gap - 1e-5 <= least <= risk + 1e-5
        assert best.proved or node_limit == 1
        cash = timetable.spent.sum(axis=1) + np.array(timetable.roadmap) @ problem.running
        assert (cash <= problem.budget).all()
        assert np.array_equal(timetable.spent.sum(axis=0), problem.costs * best.roadmap[-1])


def test_work_spans_cycles_and_little_money_is_lost(district):
    heard = []
    plan = jaxsim.plan(
        district,
        sector="school",
        budget=30,
        cycles=6,
        node_limit=5000,
        progress=lambda *x: heard.append(x),
    )
    items = {item.id: item for item in plan.work}
    assert max(item.cost for item in items.values()) > 30
    assert [cycle.cost for cycle in plan.cycles[:5]] == [30] * 5
    for cycle in plan.cycles:
        paid = (*cycle.mitigations, *cycle.started, *cycle.continued)
        assert cycle.cost == pytest.approx(sum(own.spent for own in paid))
        assert all(
            (items[s.id].starts, items[s.id].cycle) == (cycle.cycle, s.ends) for s in cycle.started
        )
    assert sum(item.cost for item in items.values()) == pytest.approx(plan.summary.cost)
    assert plan.summary.mean_relative_loss < plan.summary.cycle_by_cycle_loss
    assert plan.summary.mean_relative_loss < plan.checklist.mean_relative_loss
    assert "cycles" in {stage for stage, _, _ in heard}


def test_more_money_gives_no_worse_a_roadmap_where_none_is_proved(district):
    hospital = district.with_name("hospital.csv")
    less, more = (
        jaxsim.plan(hospital, sector="hospital", cycles=8, budget=budget, rules_version=2)
        for budget in (97, 100)
    )
    assert not more.optimal
    assert more.summary.mean_win_probability > less.summary.mean_win_probability


def test_work_that_is_asked_for_counts_in_every_baseline(pack):
    tiers = jaxsim.Assessment(dict.fromkeys(pack.practices, 2))
    options = {"sector": "school", "method": "exact", "include": ["M1030"], "cycles": 3}
    cost = {o.id: o.cost for o in jaxsim.plan(tiers, sector="school").options}["M1030"]
    plan = jaxsim.plan(tiers, budget=cost / 3 + 0.1, **options)
    assert [[m.id for m in cycle.mitigations] for cycle in plan.cycles] == [[], [], ["M1030"]]
    assert plan.summary.cycle_by_cycle == pytest.approx(plan.summary.mean_win_probability)
    assert [m.id for m in plan.checklist.mitigations] == ["M1030"]


def test_the_checklist_keeps_to_the_users_prerequisites(pack):
    tiers = jaxsim.Assessment(dict.fromkeys(pack.practices, 1.5))
    needs = jaxsim.Controls(needs={"M1032": ("M1030",), "M1051": ("M1038",)})
    plan = jaxsim.plan(tiers, sector="school", budget=300, controls=needs, exclude=["M1038"])
    listed = [m.id for m in plan.checklist.mitigations]
    assert (listed[:2], "M1051" in listed) == (["M1030", "M1032"], False)
    assert plan.checklist.risk_removed <= plan.summary.risk_removed


def test_a_sheet_in_euros_steers_the_plan(capsys, here, district):
    (here / "c.csv").write_bytes(SHEET.encode("cp1252"))
    flags = ["plan", district, "--sector", "school", "--controls", "c.csv"]
    plan = json_of(capsys, main, *flags, "--budget", 40_000, "--out", "o")
    costs = {o["id"]: o["cost"] for o in plan["options"] if not o["estimated"]}
    assert costs == {"M1032": 12_000, "M1051": 15_500.5, "M1040": 30_000}
    assert (plan["budget"], plan["currency"], plan["deployed"]["M1032"]) == (40_000, "EUR", 0.2)
    assert 30_000 < plan["cost"] <= 40_000
    assert {m["id"]: m["cost"] for m in plan["mitigations"]}["M1032"] == 12_000
    assert {own["id"]: own["reason"] for own in plan["not_chosen"]}["M1053"] == "deployed"
    assert "€12,000" in (here / "o/report.html").read_text(encoding="utf-8")
    assert (here / "o/work_items.csv").read_bytes().startswith(b"\xef\xbb\xbfcycle,")
    assert "same unit" in refusal(capsys, main, *flags)
    assert "--controls" in refusal(capsys, main, *flags[:4], "--budget", 40_000)


def test_one_outlier_does_not_move_the_estimates():
    ids, modelled = "abcd", np.array([100, 200, 400, 300])
    for last in (4000, 4e8):
        own = jaxsim.Controls(costs={"a": 1000, "b": 2000, "c": last})
        found = pricing_of(own, ids, modelled)
        assert (found.costs[3], found.estimated.tolist()) == (300_000, [False] * 3 + [True])


def test_work_that_is_asked_for_comes_with_what_it_needs(pack):
    tiers = jaxsim.Assessment(dict.fromkeys(pack.practices, 2))

    def held(**options):
        found = jaxsim.plan(tiers, sector="school", method="exact", include=["scanning"], **options)
        return {item.id: item.cycle for cycle in found.cycles for item in cycle.mitigations}

    assert held() == {"M1016": 1, "M1051": 1}
    assert held(budget=60, cycles=2).items() >= {("M1051", 1), ("M1016", 2)}
    assert "M1051" not in held(budget=50, controls=jaxsim.Controls(needs={"M1016": ()}))
    with pytest.raises(jaxsim.InputError, match="would cost"):
        held(budget=50)


def test_typical_breaches_are_of_ordinary_length_and_can_happen(school, district):
    plan, c = jaxsim.plan(district, sector="school", method="exact"), school.offence
    typical = [path for path in plan.paths if path.kind == "typical"]
    assert plan.paths[: len(typical)] == tuple(typical)
    assert len(typical) >= 8
    assert statistics.median(len({s.tactic for s in path.steps}) for path in typical) >= 7
    for path in typical:
        if path.adversary in school.pack.operations:
            passed = [s.tactic_name for s in path.steps]
            assert passed.index("Credential Access") < passed.index("Lateral Movement")
        g = [a.id for a in school.adversaries].index(path.adversary)
        tokens = [c.vocabulary.tokens.index(f"{s.tactic}:{s.technique}") for s in path.steps]
        context, chance = 0, c.behaviour.next_move(c.vocabulary, g)
        for v in tokens:
            assert chance[context, v] > 0
            context = c.behaviour.after_success[context, v]
        assert c.cost[g, tokens].sum() <= 100
        assert c.objective[tokens].tolist() == [False] * (len(tokens) - 1) + [True]
