"""Plan, hand over a workbook, take it back, plan again and compare."""

import dataclasses
import io
import json
from pathlib import Path

import openpyxl
import pytest

import jaxsim
from jaxsim import report
from jaxsim.cli.main import main
from jaxsim.errors import InputError
from jaxsim.report.changes import Outline, verdict
from tests.helpers import json_of

STORED = Path(__file__).parents[1] / "stored"
MFA, BACKUPS, EDR, PATCHING, TRAINING = "M1032", "M1053", "M1040", "M1051", "M1017"
TWO_QUOTES = {BACKUPS: 3000, EDR: 60_000}
QUICK = {"method": "exact", "node_limit": 2000}
DEPLOYED, STATUS = 2, 7  # columns of the sheets of controls and of tasks


def at_tier(pack, tier):
    return jaxsim.Assessment(dict.fromkeys(pack.practices, tier), source="=1+1")


@pytest.fixture(scope="module")
def peer(pack):
    return at_tier(pack, 2)


@pytest.fixture(scope="module")
def plan(peer):
    controls = jaxsim.Controls(
        costs={MFA: 12_000, BACKUPS: 20_000, PATCHING: 17_000},
        yearly={MFA: 3000},
        deployed={MFA: 0.1},
        currency="$",
    )
    heading = {"organisation": "=Elm School", "date": "2027-03-31"}
    return jaxsim.plan(peer, controls=controls, budget=25_000, cycles=2, **heading, **QUICK)


def opened(plan):
    return openpyxl.load_workbook(io.BytesIO(report.to_xlsx(plan)))


def handed_back(plan, statuses=(), deployed=()):
    """Save the plan and its workbook, with some tasks marked and some shares edited."""
    Path("old.json").write_text(json.dumps(plan.as_json()))
    book = opened(plan)
    for sheet, key, column, edits in (
        ("Tasks", 1, STATUS, dict(statuses)),
        ("Controls", 0, DEPLOYED, dict(deployed)),
    ):
        for row in book[sheet].iter_rows(min_row=2):
            row[column].value = edits.get(row[key].value, row[column].value)
    book.save("plan.xlsx")
    return "plan.xlsx"


def prices(plan_json):
    return {
        option["id"]: (option["cost"], option["yearly_cost"]) for option in plan_json["options"]
    }


def test_the_workbook_has_the_cash_the_core_and_the_estimates(plan):
    book = opened(plan)
    assert not [c for s in book for row in s.iter_rows() for c in row if c.data_type == "f"]
    assert book["Summary"]["A1"].value == "What to do next · =Elm School · 2027-03-31"
    _, *cycles, whole, bill = book["Cash"].values
    for (_, one_off, running, spent, left), cycle in zip(cycles, plan.cycles, strict=True):
        assert (one_off, running) == (cycle.cost, cycle.running_cost)
        assert (spent, spent + left) == (one_off + running, 25_000)
    assert (whole[3], "a year" in bill[0]) == (sum(row[3] for row in cycles), True)
    _, *items, total = book["Spending"].values
    for (_, core, price, *_, yearly), item in zip(items, plan.work, strict=True):
        assert (core == "core", price == "estimate") == (
            item.id in plan.summary.core,
            item.estimated,
        )
        assert yearly == item.yearly_cost
    assert total[-1] == plan.summary.yearly_cost > 0


@pytest.mark.parametrize("quotes", [2, 20])
def test_the_round(capsys, here, peer, plan, quotes):
    others = [m for m in plan.deployed if m not in TWO_QUOTES][: quotes - 2]
    controls = jaxsim.Controls(
        costs=TWO_QUOTES | {m: 4000 + 1500 * i for i, m in enumerate(others)},
        yearly=dict.fromkeys(others[::2], 2000),
        currency="$",
    )
    old = jaxsim.plan(peer, controls=controls, budget=60_000, revenue="50m", **QUICK)
    started, *waiting = left = [item for item in old.work if item.id != BACKUPS]
    workbook = handed_back(old, statuses={BACKUPS: "Done", started.id: "Started"})
    new = json_of(capsys, main, "plan", "old.json", "--controls", workbook, "--keep", "old.json")
    assert prices(new) == {m: price for m, price in prices(old.as_json()).items() if m != BACKUPS}
    assert {m["id"] for m in new["keeping"]["mitigations"]} == {item.id for item in left}

    (here / "new.json").write_text(json.dumps(new))
    progress = json_of(capsys, main, "compare", "old.json", "new.json", "--html", "c.html")
    assert [m["id"] for m in progress["done"]] == [BACKUPS]
    assert [m["status"] for m in progress["open"]] == ["started"] + ["open"] * len(waiting)
    spending, loss = progress["spending"], progress["relative_loss"]
    assert (spending["spent"], spending["started"]) == (3000, started.cost)
    assert (spending["planned"], progress["started"]) == (old.summary.cost, [started.id])
    assert loss["promised"] < loss["now"] < loss["before"] == pytest.approx(1)
    assert loss["now"] == pytest.approx(new["relative_loss"]["before"])
    page = (here / "c.html").read_text()
    assert all(words in page for words in ("took $3,000 of", "1 more has started"))


@pytest.mark.parametrize(
    "terms",
    [
        {"running_costs": "inside"},
        {"running_costs": "separate"},
        {"running_costs": "inside", "quoted_only": True},
    ],
)
def test_an_unedited_workbook_changes_no_plan(here, peer, terms):
    controls = jaxsim.Controls(
        costs={BACKUPS: 9000.5, PATCHING: 17_000, "M1030": 40_000, "M1026": 5000},
        yearly={MFA: 6000, EDR: 11_000, BACKUPS: 1000},
        only_yearly=(MFA,),
        deployed={MFA: 0.125, BACKUPS: 0, "M1030": 0.7},
        needs={BACKUPS: (MFA,), EDR: ()},
        excluded=("M1030", "M1021"),
        currency="EUR",
    )
    asked = {"budget": 30_000, "exclude": [TRAINING], **terms, **QUICK}
    first = jaxsim.plan(peer, controls=controls, in_place=[PATCHING], **asked)
    workbook = handed_back(first)
    assert first.work
    for again in (
        jaxsim.plan("old.json", controls=workbook),
        jaxsim.plan(peer, controls=workbook, **asked),
    ):
        for part in ("cycles", "options", "deployed", "in_place", "excluded", "summary"):
            assert getattr(again, part) == getattr(first, part), part


def standing(assessment, **options):
    return jaxsim.plan(assessment, **{"budget": 0} | options | QUICK)


@pytest.mark.parametrize(
    ("tier", "low", "high"), [(2, "echo", "echo"), (3, "tier", "echo"), (1.6, "echo", "tier")]
)
def test_an_echo_gives_way_to_a_tier_that_moved_past_it(here, pack, peer, tier, low, high):
    echoes = {MFA: 0.01, BACKUPS: 0.99, EDR: 0.5}
    first = standing(peer, controls=jaxsim.Controls(deployed=echoes))
    workbook = handed_back(first, deployed={EDR: 0.02})
    shares = {"echo": echoes, "tier": standing(at_tier(pack, tier)).deployed}
    expected = {MFA: shares[low][MFA], BACKUPS: shares[high][BACKUPS], EDR: 0.02}
    second = standing(at_tier(pack, tier), controls=workbook)
    assert any("only repeated" in note for note in second.notes) == (tier != 2)
    workbook = handed_back(second)
    for later in (second, jaxsim.plan("old.json"), jaxsim.plan("old.json", controls=workbook)):
        assert {m: later.deployed[m] for m in echoes} == pytest.approx(expected)
    # In the next round, the edit is an echo too.
    at_the_top = standing(at_tier(pack, 4), controls=workbook)
    assert at_the_top.deployed[EDR] == standing(at_tier(pack, 4)).deployed[EDR]


def test_an_edit_beats_work_that_was_in_place(here, peer):
    workbook = handed_back(standing(peer, in_place=[MFA, EDR]), deployed={MFA: 0.5})
    again = jaxsim.plan("old.json", controls=workbook)
    assert (again.deployed[MFA], again.deployed[EDR]) == (0.5, 1)
    handed_back(again)
    assert jaxsim.plan("old.json", in_place=[MFA]).deployed[MFA] == 1


def test_an_old_workbook_with_a_cost_twice_is_doubted(here, peer):
    old = standing(peer, controls=STORED / "v3-runs" / "plan.xlsx")
    assert ["X004 equals its yearly cost" in warning for warning in old.warnings] == [True]
    assert not standing(peer, controls=handed_back(old)).warnings


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "cause"),
    [("Echoes", "B2", "x", "was changed"), ("Controls", "H2", 3, "a later format")],
)
def test_a_workbook_that_cannot_be_trusted_is_refused(here, peer, plan, sheet, cell, value, cause):
    book = opened(plan)
    book[sheet][cell] = value
    book.save("plan.xlsx")
    with pytest.raises(InputError, match=cause):
        standing(peer, controls="plan.xlsx")


def test_tiers_that_fell_stand_apart(capsys, here, peer, plan):
    handed_back(plan)
    moved = dataclasses.replace(peer, tiers={**peer.tiers, "PR.DS-11": 1, "PR.AA-03": 3})
    (here / "new.json").write_text(json.dumps(standing(moved).as_json()))
    assert main(["compare", "old.json", "new.json", "--html", "c.html", "--json", "c.json"]) == 0
    assert "Tiers that fell: PR.DS-11 2 to 1." in capsys.readouterr().out
    assert [p["id"] for p in json.loads((here / "c.json").read_text())["fallen"]] == ["PR.DS-11"]
    fell, rose = (here / "c.html").read_text().split("Tiers that rose")
    assert ("PR.DS-11" in fell, "PR.AA-03" in fell, "PR.AA-03" in rose) == (True, False, True)


def test_a_plan_with_ratings_of_the_users_equals_itself(capsys, here, pack):
    (here / "mine.csv").write_text(
        "mitigation,technique,effectiveness\nM1032,T1078,1\nM1053,T1486,1\n"
    )
    rated = jaxsim.plan(at_tier(pack, 1.5), ratings=["mine.csv"], **QUICK)
    handed_back(rated)
    same = json_of(capsys, main, "compare", "old.json", "old.json", "--ratings", "mine.csv")
    assert same["explained"] == pytest.approx(0, abs=1e-6)
    assert same["relative_loss"]["promised"] == pytest.approx(rated.risk.after)
    assert not any(same[part] for part in ("differences", "missing", "notes", "done", "tiers"))
    without = jaxsim.compare(rated, rated)
    assert (without.explained, without.missing) == (None, ("mine.csv",))
    assert "rested on mine.csv" in without.apart


def test_roadmaps_are_judged_by_their_mean_risk(plan):
    last = dataclasses.replace(Outline.of(plan), risks=(0.6, 0.5))
    assert "4.0 points more risk" in verdict(last, dataclasses.replace(last, risks=(0.7, 0.48)))
    assert "once each has ended" in verdict(last, dataclasses.replace(last, risks=(0.6,)))
    paid = plan.summary.cost + plan.summary.running_cost
    assert last.cost == f"${paid:,.0f} with running costs"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_plan_of_an_earlier_release_is_compared(plan, version):
    old = next(p for p in sorted(STORED.glob(f"{version}*/**/*plan*.json")))
    comparison = jaxsim.compare(old, plan)
    assert (comparison.explained, comparison.differences[0]) == (None, "the rules")
    assert comparison.relative_loss.promised < comparison.relative_loss.before


def test_practices_that_an_earlier_release_lacked_are_no_progress(district):
    now = jaxsim.plan(district, sector="school", country="US", method="exact")
    comparison = jaxsim.compare(STORED / "v2-runs" / "plan.json", now)
    assert comparison.tiers == ()
    assert comparison.relative_loss.now == pytest.approx(comparison.relative_loss.before)
    assert "had no tier for ID.IM-02" in comparison.notes[0]
