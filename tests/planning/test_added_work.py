"""Plans with a user's own work items, and sets that are switched on by naming their work."""

import dataclasses
import json

import pytest

import jaxsim
from jaxsim import shipped
from jaxsim.cli.main import main
from jaxsim.planning import planner
from tests.helpers import json_of

OWN_ITEMS = shipped.EXAMPLES / "own-items.csv"
QUOTES = "Control,Cost,Deployed\nMFA,4000\nbackups,300,10%\nDecoy accounts,10\nU002,5\nU003,200\n"


class _CheckedError(Exception):
    pass


@pytest.fixture
def request_for(district, monkeypatch):
    """Return the checked request of a plan, without searching for its work."""

    def stop(request, progress):
        raise _CheckedError(request)

    def checked_request(**options):
        with pytest.raises(_CheckedError) as stopped:
            jaxsim.plan(district, sector="education", **options)
        return stopped.value.args[0]

    monkeypatch.setattr(planner, "make_plan", stop)
    return checked_request


def test_a_users_items_are_planned_saved_and_handed_back(capsys, here, district):
    (here / "mine.csv").write_text(OWN_ITEMS.read_text().replace("Canary files", "<b>Bait</b>"))
    (here / "quotes.csv").write_text(QUOTES)
    flags = ["--sector", "education", "--controls", "quotes.csv", "--budget", 8000]
    plan = json_of(capsys, main, "plan", district, *flags, "--items", "mine.csv", "--out", "out")
    work = {item["id"]: item for item in plan["mitigations"]}
    assert [work[m]["does"] for m in ("U001", "U002", "U003")] == [
        ["blocks"],
        ["senses"],
        ["softens"],
    ]
    assert (work["U003"]["needs"], work["U001"]["cost"]) == (["M1053"], 10)
    assert {"U001", "U002", "U003"} < {option["id"] for option in plan["options"]}
    assert plan["method"] == "exact"
    assert any("No shipped agent knows" in note for note in plan["notes"])
    report = (here / "out" / "report.html").read_text()
    assert "&lt;b&gt;Bait" in report
    assert "<b>Bait" not in report
    assert "mitigations/U0" not in report

    (here / "mine.csv").unlink()  # the saved inputs hold its content
    (here / "plan.json").write_text(json.dumps(plan))
    again = jaxsim.plan("plan.json", controls="out/plan.xlsx", in_place=["decoy accounts"])
    assert ([item.id for item in again.in_place], again.warnings) == (["U001"], ())
    comparison = jaxsim.compare("plan.json", again)
    assert ([item.id for item in comparison.done], comparison.missing) == (["U001"], ())

    (here / "mine.csv").write_text(OWN_ITEMS.read_text())  # an edited file replaces the saved one
    edited = jaxsim.plan("plan.json", items="mine.csv")
    assert [item.name for item in edited.added_work][1] == "Canary files"


def test_the_pipeline_needs_an_agent_that_knows_the_items(district):
    with pytest.raises(jaxsim.InputError, match="no shipped agent knows"):
        jaxsim.plan(district, sector="education", items=[OWN_ITEMS], method="pipeline")


@pytest.mark.parametrize(
    ("sheet", "sets"),
    [
        ("Secrets management,9000,", ("cloud",)),
        ("Passkeys,9000,\nEmail filtering,,50%", ("identity", "email")),
        ("MFA,9000,\nPasskeys,,N/A", ()),
        ("MFA,9000,", ()),
    ],
)
def test_a_figure_for_an_item_switches_its_set_on(here, request_for, sheet, sets):
    (here / "quotes.csv").write_text(f"Control,Cost,Deployed\n{sheet}")
    request = request_for(controls="quotes.csv", budget=20_000)
    assert request.recipe.pack.catalogue.work_sets == sets
    assert sum("also weighs the other work" in note for note in request.cast.notes) == len(sets)


def test_quotes_for_two_products_of_one_item_add_up(here, request_for):
    (here / "quotes.csv").write_text("Control,Cost\nEmail gateway,5000\nSpam filter,2000")
    request = request_for(controls="quotes.csv", budget=20_000)
    assert request.organisation.controls.costs == {"X301": 7000}


def test_ruling_an_item_out_leaves_its_set_off(request_for):
    assert not request_for(exclude=["passkeys"]).recipe.pack.catalogue.added
    assert request_for(include=["passkeys"]).recipe.pack.catalogue.work_sets == ("identity",)


def test_older_rules_read_a_name_as_they_did(request_for):
    assert request_for(include=["passkeys"], rules_version=2).scope.include == {"M1032"}


def test_having_the_sharper_work_means_having_what_it_sharpens(request_for):
    assert request_for(in_place=["passkeys"]).organisation.deployed["M1032"] == 1
    stated = jaxsim.Controls(deployed={"X201": 1, "M1032": 0.4})
    assert request_for(controls=stated).organisation.deployed["M1032"] == 0.4
    little = dataclasses.replace(stated, deployed={"X201": 0.001})
    assert "M1032" not in request_for(controls=little).organisation.deployed
