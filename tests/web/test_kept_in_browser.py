"""In headless Chromium: new input is merged with what is there, or the page says why not."""

import json

import pytest
from playwright.sync_api import expect

import jaxsim
from jaxsim.files.reading import MAX_FILE, MB
from tests.web.browsing import (
    choose,
    drop,
    file_of,
    go,
    press,
    scores,
    upload,
)

MFA, BACKUPS, TRAINING, EDR = "M1032", "M1053", "M1017", "M1040"
LAYER = json.dumps(
    {"name": "Crew", "domain": "enterprise-attack", "techniques": [{"techniqueID": "T1486"}]}
)
PRACTICE = "PR.AA-03"


@pytest.fixture
def address(address_without_plans):
    return address_without_plans


@pytest.fixture(scope="module")
def large_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "large.csv"
    path.write_bytes(b"x" * (MAX_FILE + 2 * MB))
    return path


def saved(page):
    return file_of(page, "inputs.json")


def correct(page, tier):
    page.get_by_role("link", name="Correct a tier").click()
    page.locator(f"[name='{PRACTICE}']").select_option(tier)
    press(page, "Use these tiers")


def test_an_examples_choices_go_with_it_and_the_users_stay(page, pack):
    press(page, "A cloud firm")
    go(page, "adversaries")
    choose(page, "country", "DE")
    go(page, "start")
    upload(page, "file", "ours.csv", scores(pack.practices, Tier=2))
    inputs = saved(page)
    assert (inputs["sector"], inputs["platforms"], inputs["country"]) == (None, [], "DE")
    expect(page.locator("#notice")).to_contain_text("example's sector and platforms")
    go(page, "adversaries")
    choose(page, "sector", "technology")
    go(page, "start")
    upload(page, "file", "newer.csv", scores(pack.practices, Tier=3))
    assert saved(page)["sector"] == "technology"
    go(page, "start")
    press(page, "A hospital")
    expect(page.locator("#notice")).to_contain_text("back button")


def test_a_form_after_an_example_starts_blank(page, pack):
    press(page, "A hospital")
    go(page, "start")
    page.get_by_role("link", name="Fill one in").click()
    expect(page.locator(f"[name='{PRACTICE}']")).to_have_value("")
    for practice in pack.practices[:8]:
        page.locator(f"[name='{practice}']").select_option("3")
    press(page, "Use these tiers")
    inputs = saved(page)
    assert (inputs["sector"], set(inputs["assessment"]["tiers"].values())) == (None, {3})


def test_a_correction_outlasts_reading_again(page, pack):
    upload(page, "file", "ours.csv", scores(pack.practices, Current=2, Target=3))
    correct(page, "1")
    page.get_by_text("Is that the wrong table").click()
    page.get_by_label("Column, by heading").fill("Target")
    press(page, "Read it again")
    expect(page.locator("#notice")).to_be_in_viewport()
    tiers = saved(page)["assessment"]["tiers"]
    assert (tiers.pop(PRACTICE), set(tiers.values())) == (1, {3})
    go(page, "start")
    upload(page, "file", "newer.csv", scores(pack.practices, Tier=4))
    expect(page.locator("#notice")).to_contain_text(f"that you corrected: {PRACTICE}")


def test_an_unfinished_sheet_leaves_correcting_alone(page, pack):
    upload(page, "file", "ours.csv", scores(pack.practices, Tier=2))
    go(page, "start")
    upload(page, "file", "tiers.csv", f"practice,tier\n{PRACTICE},4\n")
    expect(page.locator(f"[name='{PRACTICE}']")).to_have_value("4")
    go(page, "reading")
    page.get_by_role("link", name="Correct a tier").click()
    expect(page.locator(f"[name='{PRACTICE}']")).to_have_value("2")
    go(page, "start")
    page.get_by_role("link", name="Finish your form").click()
    expect(page.locator(f"[name='{PRACTICE}']")).to_have_value("4")


def test_typed_costs_and_two_sheets_all_count(page):
    press(page, "A hospital")
    go(page, "controls")
    page.locator(f"[name=cost-{MFA}]").fill("12k")
    upload(page, "file", "yearly.csv", f"Control,Yearly cost\n{MFA},500\n{BACKUPS},700\n")
    upload(page, "file", "first.csv", f"Control,Deployed,Needs\n{TRAINING},N/A,\n{MFA},,{EDR}\n")
    upload(page, "file", "second.csv", f"Control,Deployed\n{BACKUPS},40%\n")
    controls = saved(page)["controls"]
    assert (controls["costs"], controls["yearly"]) == ({MFA: 12_000}, {MFA: 500, BACKUPS: 700})
    assert (controls["excluded"], controls["needs"]) == ([TRAINING], {MFA: [EDR]})
    assert controls["deployed"] == {BACKUPS: 0.4}


@pytest.mark.parametrize(("inside", "one_off"), [(True, 0), (False, 6000)])
def test_costs_that_are_only_yearly_count(page, here, inside, one_off):
    press(page, "A school district")
    go(page, "controls")
    page.locator(f"[name=yearly-{MFA}]").fill("6000")
    press(page, "Get the plan")
    page.locator("#budget").fill("20k")
    page.get_by_text("Budget and team", exact=True).click()
    page.locator("[name=running_costs]").set_checked(inside)
    choose(page, "force", MFA)
    (here / "inputs.json").write_text(json.dumps(saved(page)))
    plan = jaxsim.plan(here / "inputs.json").as_json()
    (item,) = (item for item in plan["cycles"][0]["mitigations"] if item["id"] == MFA)
    assert (plan["money"], item["cost"], item["yearly_cost"]) == (True, one_off, 6000)


def test_the_plant_alone_has_its_tiers_and_the_rest_comes_back(page, pack):
    press(page, "A utility")
    go(page, "controls")
    page.locator(f"[name=cost-{MFA}]").fill("12k")
    page.get_by_text("More kinds of work").click()
    page.locator("[name=set-email]").check()
    press(page, "Keep these figures")
    go(page, "adversaries")
    page.locator("[name=platform-macOS]").uncheck()
    page.locator("[name=plant-loss]").fill("8")
    upload(page, "plant-file", "plant.csv", scores(pack.practices, Tier=1))
    go(page, "adversaries")
    before = saved(page)
    choose(page, "domain", "ics")
    expect(page.locator("#aside")).to_contain_text("your platforms")
    alone = saved(page)
    assert (alone["domain"], alone["plant_assessment"]) == ("ics", before["plant_assessment"])
    go(page, "controls")
    expect(page.locator("tr", has=page.locator("[name=cost-M0932]"))).to_contain_text("tier 1")
    go(page, "start")
    upload(
        page, "file", "inputs.json", page.request.get(page.url[:-5] + "files/inputs.json").text()
    )
    go(page, "adversaries")
    choose(page, "domain", "both")
    assert saved(page) == before


def test_the_plants_assessment_is_asked_about_read_again_and_corrected(page, pack):
    press(page, "A utility")
    office = saved(page)["assessment"]
    go(page, "adversaries")
    sheet = scores(pack.practices[:-2], **{"Internal score": 4, "Auditor score": 2})
    upload(page, "plant-file", "plant.csv", sheet)
    page.get_by_label("Auditor score").check()
    press(page, "Read it this way")
    expect(page.locator("h1")).to_contain_text("plant's assessment")
    expect(page.locator(".heat .assumed")).to_have_count(2)
    correct(page, "1")
    page.get_by_text("Is that the wrong table").click()
    page.get_by_label("Column, by heading").fill("Internal score")
    press(page, "Read it again")
    inputs = saved(page)
    tiers = inputs["plant_assessment"]["tiers"]
    assert (tiers[PRACTICE], tiers[pack.practices[0]], inputs["assessment"]) == (1, 4, office)
    page.get_by_role("link", name="Back to the adversaries").click()
    expect(page.locator("#plant")).to_contain_text("2 are assumed")


@pytest.mark.parametrize("scripted", [True, False])
def test_a_file_that_is_too_large_leaves_the_form(browser, address, large_file, scripted):
    with browser.new_context(java_script_enabled=scripted) as context:
        page = context.new_page()
        page.goto(address)
        press(page, "A utility")
        go(page, "adversaries")
        page.locator("[name=plant-loss]").fill("8")
        page.set_input_files("[name=file]", large_file)
        if not scripted:
            press(page, "Add the file")
        expect(page.locator("#error")).to_contain_text("large.csv: larger than the limit of 32 MB")
        expect(page.locator("[name=plant-loss]")).to_have_value("8")
        if not scripted:
            for field in ("file", "plant-file"):
                small = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"a"}
                page.set_input_files(f"[name={field}]", small)
            press(page, "Add the file")
            expect(page.locator("#error")).to_contain_text("one file at a time")
            expect(page.locator("[name=plant-loss]")).to_have_value("8")


def test_a_drop_goes_to_the_field_under_the_pointer(page):
    press(page, "A utility")
    go(page, "adversaries")
    page.locator("[name=plant-loss]").fill("8")
    drop(page, "[name=file]", {"a.json": LAYER, "b.json": LAYER})
    expect(page.locator("#error")).to_contain_text("one file at a time")
    drop(page, "h1", {"crew.json": LAYER})
    expect(page.locator("#error")).to_contain_text("on the field")
    with page.expect_navigation():
        drop(page, "[name=file]", {"crew.json": LAYER})
    inputs = saved(page)
    assert ([file["name"] for file in inputs["layers"]], inputs["plant_loss"]) == (["crew.json"], 8)


def test_one_of_several_organisations_is_chosen_and_then_another(page, pack):
    rows = (f"{name},{p},{tier}" for name, tier in (("Elm", 2), ("Oak", 3)) for p in pack.practices)
    upload(page, "file", "all.csv", "\n".join(["Organisation,Subcategory,Tier", *rows]))
    page.get_by_label("Oak").check()
    press(page, "Read it this way")
    assert set(saved(page)["assessment"]["tiers"].values()) == {3}
    page.get_by_text("Is that the wrong table").click()
    page.get_by_label("Sheet, table or organisation").fill("Elm")
    press(page, "Read it again")
    assert set(saved(page)["assessment"]["tiers"].values()) == {2}
