"""The whole way in headless Chromium."""

import json
import os
import shutil

import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

import jaxsim
from jaxsim.cli.main import main
from tests.helpers import json_of

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PATIENCE = 120_000  # milliseconds


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        give_up = pytest.fail if os.environ.get("JAXSIM_TEST_EVERYTHING") else pytest.skip
        give_up("there is no Chromium on the PATH")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, "--no-proxy-server"])


@pytest.fixture
def page(browser, address):
    """No script may fail, no policy may be broken, and nothing may go to another host."""
    faults = []
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE)
        context.on("console", lambda said: said.type == "error" and faults.append(said.text))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", lambda r: r.url.startswith(address) or faults.append(r.url))
        page = context.new_page()
        page.goto(address)
        yield page
    assert not faults


def check(page, heading):
    """The step is there, fits a phone, and has no serious fault of accessibility."""
    expect(page.locator("h1")).to_contain_text(heading)
    page.wait_for_load_state()
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    faults = Axe().run(page).response["violations"]
    assert not [
        (f["id"], f["nodes"][0]["html"]) for f in faults if f["impact"] in ("serious", "critical")
    ]


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.click()


def download(page, name, folder):
    with page.expect_download() as got:
        page.get_by_role("link", name=name, exact=True).click()
    got.value.save_as(path := folder / got.value.suggested_filename)
    return path


def test_from_an_ambiguous_workbook_to_a_saved_plan(capsys, here, page, address, district):
    tiers, book = jaxsim.read_assessment(district).tiers, openpyxl.Workbook()
    book.active.append(["Subcategory", "Internal score", "Auditor score"])
    for practice, tier in list(tiers.items())[:-2]:
        book.active.append([practice, 4, tier])
    book.save("ours.xlsx")
    check(page, "Which security work")
    page.set_input_files("input[type=file]", here / "ours.xlsx")
    check(page, "Which column")
    page.get_by_label("Auditor score").check()
    press(page, "Read it this way")
    check(page, "How your assessment was read")
    expect(page.locator(".heat .assumed")).to_have_count(2)

    page.get_by_role("link", name="Next: adversaries").click()
    with page.expect_navigation():
        page.get_by_label("Sector").first.select_option("education")
    check(page, "Who is likely")
    press(page, "Next: controls")
    check(page, "What do you have")
    page.get_by_label("Data Backup (backups): deployed").fill("100")
    page.reload()
    expect(page.get_by_label("Data Backup (backups): deployed")).to_have_value("100")
    page.get_by_role("link", name="5 Plan").click()
    expect(page.locator("#plan")).to_contain_text("out of a budget of 100")

    page.get_by_label("Budget a cycle").fill("150")
    press(page, "Plan again")
    expect(page.locator(".beside")).to_contain_text("from 100 to 150")
    expect(page.locator(".beside")).to_contain_text("less risk")
    barred = page.locator("[name=rule-out]").first.get_attribute("value")
    press(page, "Rule out")
    expect(page.locator(".beside")).to_contain_text("more risk")
    check(page, "What to do next")
    assert "out of a budget of 150" in download(page, "The report", here).read_text("utf-8")
    shown = json.loads(download(page, "The plan as JSON", here).read_text())
    assert (shown["excluded"][0]["id"], shown["deployed"]["M1053"]) == (barred, 1)
    assert list(shown["basis"]["tiers"].items())[:-2] == list(tiers.items())[:-2]

    inputs = download(page, "Save inputs", here)
    assert json_of(capsys, main, "plan", inputs) == shown
    other = page.context.new_page()
    other.goto(address)
    other.set_input_files("input[type=file]", inputs)
    expect(other.locator("#plan")).to_contain_text("out of a budget of 150")
    assert json.loads(download(other, "The plan as JSON", here).read_text()) == shown
    expect(other.locator(".beside")).to_have_count(0)


def test_by_keyboard_alone(page):
    def reach(selector):
        page.wait_for_load_state()
        for _ in range(300):
            page.keyboard.press("Tab")
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    def enter():
        with page.expect_navigation():
            page.keyboard.press("Enter")

    for selector in ("[value=hospital]", ".actions .primary", "[value=controls]", "[value=plan]"):
        reach(selector)
        enter()
    expect(page.locator("#plan")).to_be_visible()
    reach("#slider")
    page.keyboard.press("ArrowRight")
    enter()
    expect(page.locator("#plan")).to_contain_text("out of a budget of 102")
    expect(page.locator("#slider")).to_be_focused()


def test_filling_in_a_dropped_file_and_long_work(page, district):
    page.get_by_role("link", name="Fill one in").click()
    check(page, "How far along")
    page.go_back()
    page.wait_for_load_state()
    drop = """text => { const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped.csv"));
        dispatchEvent(new DragEvent("drop", { dataTransfer })); }"""
    page.evaluate(drop, district.read_text())
    expect(page.locator(".lead")).to_contain_text("dropped.csv scores 42")
    page.get_by_role("link", name="5 Plan").click()
    expect(page.locator("#plan")).to_be_visible()
    page.get_by_label("Test how firm it is").check()
    press(page, "Plan again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_label("Test how firm it is").uncheck()
    page.get_by_label("Budget a cycle").fill("60")
    press(page, "Plan again")
    expect(page.locator("#plan")).to_contain_text("out of a budget of 60")
