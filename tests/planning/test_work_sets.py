"""The shipped sets in a plan: when it calls for them, how they are found, and what it buys."""

import pytest

import jaxsim
from jaxsim import api
from jaxsim.cli.main import main
from jaxsim.planning.planner import case_of
from jaxsim.planning.wanted_sets import notes_on_wanted_sets
from jaxsim.report.wording import caveat

SETS = ["identity", "email", "cloud"]
CLOUD_FIRM = ["Okta", "Microsoft 365", "AWS"]


@pytest.mark.parametrize(
    ("options", "cause", "sets"),
    [
        ({"platforms": CLOUD_FIRM, "adversaries": ["APT3"]}, "platforms", "identity email cloud"),
        ({"platforms": CLOUD_FIRM, "more_work": ["cloud"]}, "platforms", "identity email"),
        ({"adversaries": ["Scattered Spider"]}, "adversaries", "identity"),
        ({"adversaries": ["Email fraud"], "more_work": ["identity"]}, "adversaries", "email"),
    ],
)
def test_one_line_names_the_sets_that_are_called_for(district, options, cause, sets):
    (line,) = notes_on_wanted_sets(case_of(api.prepare(district, **options).request))
    assert line.startswith(f"Your {cause} ")
    assert line.endswith(f"--more-work {sets}.")


@pytest.mark.parametrize(
    "options",
    [
        {"sector": "education"},
        {"adversaries": ["Scattered Spider"], "platforms": ["Windows", "network"]},
        {"adversaries": ["Scattered Spider"], "more_work": SETS},
        {"adversaries": ["Scattered Spider"], "rules_version": 2},
    ],
)
def test_other_plans_call_for_none(district, options):
    assert not notes_on_wanted_sets(case_of(api.prepare(district, **options).request))


def test_the_template_lists_the_sets_and_a_figure_switches_one_on(here, district):
    assert main(["template", "--controls", "c.csv"]) == 0

    def sets_on():
        return api.prepare(district, controls="c.csv").request.recipe.pack.catalogue.work_sets

    assert sets_on() == ()
    text = (here / "c.csv").read_text(encoding="utf-8")
    filled = text.replace("Email filtering,email filtering,", "Email filtering,email filtering,50%")
    (here / "c.csv").write_text(filled, encoding="utf-8")
    assert sets_on() == ("email",)


def test_a_plan_against_scattered_spider_buys_from_the_sets(district):
    plan = jaxsim.plan(
        district.with_name("cloud-firm.csv"),
        adversaries=["Scattered Spider"],
        platforms=CLOUD_FIRM,
        budget=400,
        more_work=SETS,
    )
    in_sets = {item.id for item in plan.added_work}
    bought = [item for item in plan.work if item.id in in_sets]
    assert len(bought) >= 2
    assert all(len(item.first_steps) == 3 and item.closes for item in bought)
    assert "Center for Threat-Informed Defense" in caveat(plan)


def test_a_rating_for_one_adversary_does_not_disturb_the_line(district, here):
    (here / "r.csv").write_text("technique,mitigation,adversary,effectiveness\nT1078,M1032,G1015,2")
    options = {"adversaries": ["Scattered Spider"], "platforms": CLOUD_FIRM}
    plain, rated = (
        notes_on_wanted_sets(case_of(api.prepare(district, **options, ratings=files).request))
        for files in ([], ["r.csv"])
    )
    assert rated == plain != []
