"""The whole way in headless Chromium, and a random walk in Firefox too."""

import json
import random

import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import jaxsim
from jaxsim.cli.main import main
from tests.helpers import json_of
from tests.web.browsing import file_of, press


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
    expect(page.locator(".lead")).to_contain_text("dropped.csv scores 50")
    page.get_by_role("link", name="5 Plan").click()
    expect(page.locator("#plan")).to_be_visible()
    page.get_by_label("Test how firm it is").check()
    press(page, "Plan again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_label("Test how firm it is").uncheck()
    page.get_by_label("Budget a cycle").fill("60")
    press(page, "Plan again")
    expect(page.locator("#plan")).to_contain_text("out of a budget of 60")


def test_what_was_typed_goes_along_and_outlasts_going_back(page, here, pack):
    page.get_by_role("link", name="Fill one in").click()
    for practice in pack.practices[:9]:
        page.locator(f"[name='{practice}']").select_option("3")
    press(page, "Use these tiers")
    page.go_back()
    page.locator(f"[name='{pack.practices[9]}']").select_option("2")
    page.reload()
    press(page, "Use these tiers")
    expect(page.locator(".lead")).to_contain_text("scores 10")
    (here / "a.csv").write_text(
        "ID,Current,Target\n" + "".join(f"{p},2,3\n" for p in pack.practices)
    )
    page.get_by_role("link", name="1 Assessment").click()
    page.set_input_files("input[type=file]", here / "a.csv")
    page.get_by_text("Is that the wrong table").click()
    page.get_by_label("Column, by heading").fill("Target")
    page.get_by_role("link", name="Next: adversaries").click()
    expect(page.locator("h1")).to_contain_text("Who is likely")
    assert set(file_of(page, "inputs.json")["assessment"]["tiers"].values()) == {3}


def test_back_undoes_a_sector_a_cost_and_a_tier_on_the_form_too(page):
    def back(field, value):
        page.go_back()
        expect(field).to_have_value(value)
        return file_of(page, "inputs.json")

    press(page, "A hospital")
    start, before = page.url.rpartition("/")[0], file_of(page, "inputs.json")
    page.goto(f"{start}/adversaries")
    with page.expect_navigation():
        page.get_by_label("Sector").first.select_option("finance")
    assert file_of(page, "inputs.json") != before
    assert back(page.get_by_label("Sector").first, "healthcare") == before
    page.goto(f"{start}/controls")
    page.locator("[name=cost-M1032]").fill("12k")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert file_of(page, "inputs.json")["controls"]["costs"] == {"M1032": 12_000}
    assert back(page.locator("[name=cost-M1032]"), "") == before
    page.goto(f"{start}/fill")
    page.locator("[name='PR.AA-03']").select_option("1")
    press(page, "Use these tiers")
    assert file_of(page, "inputs.json")["assessment"]["tiers"]["PR.AA-03"] == 1
    assert back(page.locator("[name='PR.AA-03']"), "4") == before


@pytest.mark.parametrize(("kind", "locale"), [("browser", "de-DE"), ("firefox", "en-US")])
def test_on_a_random_walk_the_form_the_inputs_and_the_plan_agree(request, address, kind, locale):
    browser = request.getfixturevalue(kind)
    rng, budgets = random.Random(locale), {"60": 60, "0,1k": 100, "80,5": 80.5, "much": None}
    with browser.new_context(locale=locale) as context:
        page = context.new_page()
        page.goto(address)
        press(page, "A hospital")
        page.get_by_role("link", name="5 Plan").click()
        expected, at = [(100, [])], 0  # the budget and what is ruled out, by place in the history
        for _ in range(16):
            expect(page.locator("#plan")).to_be_visible()
            page.wait_for_load_state()
            refused, (budget, barred) = page.locator("#error").is_visible(), expected[at]
            inputs, plan = file_of(page, "inputs.json"), file_of(page, "plan.json")
            assert (inputs["budget"] or 100, inputs["exclude"]) == (budget, barred)
            assert (plan["budget"], [m["id"] for m in plan["excluded"]]) == (budget, sorted(barred))
            expect(page.locator("#budget")).to_have_value("much" if refused else f"{budget:g}")
            expect(page.locator("#plan")).to_contain_text(f"out of a budget of {budget:g}")
            moves = ["budget", "budget", "reload"] + ["rule out"] * (not refused)
            move = rng.choice(
                moves + ["back"] * 2 * (at > 0) + ["forward"] * 2 * (at + 1 < len(expected))
            )
            if move == "budget":
                page.locator("#budget").fill(typed := rng.choice([*budgets]))
                press(page, "Plan again")
                expected, at = [*expected[: at + 1], (budgets[typed] or budget, barred)], at + 1
            elif move == "rule out":
                item = page.locator("[name=rule-out]").first.get_attribute("value")
                press(page, "Rule out")
                expected, at = [*expected[: at + 1], (budget, [*barred, item])], at + 1
            else:
                {"back": page.go_back, "forward": page.go_forward, "reload": page.reload}[move]()
                at += {"back": -1, "forward": 1, "reload": 0}[move]
