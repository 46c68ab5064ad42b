import csv
import dataclasses
import io

import numpy as np
import pytest

import jaxsim
from jaxsim import report
from jaxsim.cli.main import main
from jaxsim.planning.analyses import sensitivity
from jaxsim.planning.analyses.enough import ENOUGH_SHARE
from tests.helpers import refusal

CONTROLS = jaxsim.Controls(
    costs={"M1032": 12_000, "M1053": 20_000, "M1051": 17_000}, yearly={"M1032": 3000}, currency="$"
)
OWN = {"incidents_per_year": 1.5, "typical_loss": "40k", "bad_loss": "$900,000"}


@pytest.fixture(scope="module")
def peer(pack):
    return jaxsim.Assessment(dict.fromkeys(pack.practices, 2), source="=1+1")


@pytest.fixture(scope="module")
def plan(peer):
    asked = {"controls": CONTROLS, "budget": 25_000, "cycles": 2, "method": "exact"}
    return jaxsim.plan(peer, revenue="20m", **asked, **OWN)


def test_the_figures_equal_a_plain_monte_carlo(plan):
    rng, value, risk = np.random.default_rng(0), plan.value, plan.summary.risk
    own, kept = value.bases[0], 0.3 + 0.7 * risk.after / risk.before
    for side, rate in (("before", 1.5), ("after", 1.5 * kept)):
        counts = rng.poisson(rate, 1_000_000)
        losses = rng.lognormal(np.log(40_000), np.log(900 / 40) / 1.645, counts.sum())
        years = np.bincount(np.repeat(np.arange(len(counts)), counts), losses, len(counts))
        assert getattr(own.yearly_loss, side) == pytest.approx(years.mean(), rel=0.02)
        for point in own.curve:
            assert getattr(point.chance, side) == pytest.approx(
                (years > point.amount).mean(), abs=0.002
            )
    assert value.yearly_cost == sum(item.yearly_cost or 0 for item in plan.work) >= 3000
    assert 3 * value.break_even * (1 - kept) == pytest.approx(
        plan.summary.cost + 3 * value.yearly_cost
    )


def test_a_published_basis_gives_its_own_figure_back_for_a_typical_peer(plan):
    _, iris, coalition = plan.value.bases
    assert [own["name"] for own in plan.as_json()["value"]["bases"]] == ["own", "iris", "coalition"]
    assert coalition.yearly_loss.before == pytest.approx(0.0121 * 77_000, rel=1e-4)
    assert iris.curve[0].chance.before == pytest.approx(0.093 * 0.67, rel=0.05)
    assert 1 - np.exp(-iris.incidents_per_year) == pytest.approx(0.093 * 0.67)
    assert (coalition.curve, iris.best_budget) == ((), None)
    assert "US$930" in report.to_html(plan)


def test_the_best_budget_rises_with_the_loss_and_never_mixes_currencies(monkeypatch, peer):
    monkeypatch.setattr(sensitivity, "TRIALS", 1)
    monkeypatch.setattr(sensitivity, "TOP_TIER", 0)
    asked = {"node_limit": 4000, "budget": 10_000, "full": True, "method": "exact", "revenue": 2e7}
    own, _, coalition = (found := jaxsim.plan(peer, controls=CONTROLS, **asked, **OWN)).value.bases
    assert own.best_budget > 10_000
    assert coalition.best_budget == 0
    page, enough = report.to_html(found), found.value.enough
    assert "No spending pays" in page.partition("Appendix")[2]
    for text in (page, report.to_brief(found)):
        assert f"${enough:,.0f} is enough: it removes {ENOUGH_SHARE:.0%}" in text
    dear = dataclasses.replace(CONTROLS, yearly={"M1032": 1e7})
    separate = asked | {"budget": 50_000, "running_costs": "separate"}
    own = (found := jaxsim.plan(peer, controls=dear, **separate, **OWN)).value.bases[0]
    assert (own.best_budget, "M1032" in own.paying_alone) == (0, False)
    assert "M1053" in own.paying_alone
    assert "but alone this would" in report.to_html(found)
    euros = jaxsim.Controls(costs=CONTROLS.costs, currency="EUR")
    assert {b.best_budget for b in jaxsim.plan(peer, controls=euros, **asked).value.bases} == {None}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--incidents-per-year", 1], "need the incidents"),
        (
            ["--incidents-per-year", 1, "--typical-loss", "5k", "--bad-loss", "1k"],
            "bad loss is 1,000",
        ),
        (
            ["--incidents-per-year", 1, "--typical-loss", "€5k", "--bad-loss", "£9k"],
            "needed in EUR",
        ),
        (["--revenue", "€5m"], "needed in USD"),
    ],
)
def test_figures_that_cannot_hold_together_are_refused(capsys, district, flags, cause):
    assert cause in refusal(capsys, main, "plan", district, *flags)


def test_the_csv_sums_to_each_cycles_spending(plan):
    rows = list(csv.DictReader(io.StringIO(report.to_csv(plan))))
    for cycle in plan.cycles:
        assert sum(float(row[f"spent_in_cycle_{cycle.cycle}"]) for row in rows) == cycle.cost
        running = sum(float(row[f"running_in_cycle_{cycle.cycle}"]) for row in rows)
        assert running == cycle.running_cost
    total = plan.summary.cost + plan.summary.running_cost
    assert sum(float(row["total_with_running"]) for row in rows) == total
    assert tuple(row["id"] for row in rows if row["core"] == "yes") == plan.summary.core
