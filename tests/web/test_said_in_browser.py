"""Coming back with a workbook, kept work and long tables, in headless Chromium."""

import pytest
from playwright.sync_api import expect

from tests.web.browsing import file_of, press
from tests.web.test_browser import check, download
from tests.web.test_said import FLAG, marked


def give(page, field, path):
    with page.expect_navigation():
        page.set_input_files(f"[name={field}]", path)


@pytest.fixture
def planned(page):
    press(page, "A school district")
    page.get_by_role("link", name="5 Plan").click()
    expect(page.locator("#plan")).to_be_visible()
    return page


def test_undo_keeps_again_what_was_kept_from_an_earlier_plan(planned, here):
    page, earlier = planned, download(planned, "The plan as JSON", here)
    page.get_by_text("An earlier plan", exact=True).click()
    give(page, "file", earlier)
    press(page, "Keep its unfinished work")
    work = page.locator("[name=rule-out]").first.get_attribute("value")
    press(page, "Rule out")
    assert work not in [item["id"] for item in file_of(page, "plan.json")["mitigations"]]
    expect(page.locator(".beside")).to_contain_text("You ruled out")
    expect(page.locator(".beside")).not_to_contain_text("You changed")
    press(page, "Undo")
    assert work in [item["id"] for item in file_of(page, "plan.json")["keeping"]["mitigations"]]
    expect(page.locator(f".held li:has([value={work}])")).to_contain_text("Kept")


def test_a_workbook_that_comes_alone_leads_to_what_has_changed(planned, here, address):
    page, inputs = planned, download(planned, "Save inputs", here)
    workbook = download(page, "The workbook", here)
    workbook.write_bytes(marked(workbook.read_bytes(), "Started")[0][1])
    page.goto(address)
    expect(page.get_by_label("The plan's workbook")).to_be_visible()
    give(page, "file", workbook)
    check(page, "Bring your workbook back")
    expect(page.locator(".lead")).to_contain_text("but not your scores")
    give(page, "saved", inputs)
    press(page, "Plan with this workbook")
    expect(page.locator("#changed")).to_contain_text("Started, and still planned")
    text = download(page, "Download this comparison", here).read_text("utf-8")
    assert ("1 more has started" in text, FLAG.findall(text)) == (True, [])


def test_the_headings_of_a_long_table_stay_in_view_but_not_in_print(page):
    press(page, "A school district")
    page.get_by_role("link", name="4 Controls").click()
    heading = page.get_by_role("columnheader", name="Yearly cost")
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 800})
        page.locator(".listing tr").nth(30).scroll_into_view_if_needed()
        expect(heading).to_be_in_viewport(ratio=1)
    page.emulate_media(media="print")
    expect(page.locator("thead")).to_have_css("position", "static")
