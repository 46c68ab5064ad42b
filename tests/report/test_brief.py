"""The brief fits two pages, and a board member can read it."""

import dataclasses
import html
import re
import shutil

import pytest

import jaxsim
from jaxsim import report
from jaxsim.limits import MAX_CYCLES, MAX_NAME
from jaxsim.planning.records import SEPARATE, Analyses, Plant
from jaxsim.report.brief import picture, sentences
from tests.report.test_verdict import valued

TRADE = re.compile(
    r"--[a-z]|\b[A-Z]{1,2}\d{3,4}\b|\b[A-Z]{2}\.[A-Z]{2}-\d|\b(?!AI\b|US\b)[A-Z]{2,}\b|ATT&CK"
    r"|(?i:\b(tier|mitigation|adversar(y|ie)|technique|tactic|cycle|roadmap|portfolio|point|peer"
    r"|marginal|practice|node|work item|exfiltration|lateral)s?\b)"
)


def words(page):
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S))


def crowded(plan, items, cycles):
    """Return a made-up plan in which everything that takes room in the brief is at its largest."""
    summary = "Keep offline copies of everything needed to rebuild the whole control system again."
    work = [
        dataclasses.replace(
            plan.work[0], id=f"M{i:04}", summary=summary, cost=2e7, yearly_cost=1e7, estimated=True
        )
        for i in range(items)
    ]
    work[0] = dataclasses.replace(work[0], starts=0)
    cycle = dataclasses.replace(plan.cycles[0], cost=1e8, running_cost=1e8, optimal=False)
    plan = dataclasses.replace(
        plan,
        cycles=tuple(
            dataclasses.replace(cycle, cycle=i + 1, mitigations=() if i else tuple(work))
            for i in range(cycles)
        ),
        summary=dataclasses.replace(plan.summary, core=tuple(item.id for item in work[:-2])),
        basis=dataclasses.replace(plan.basis, domain="both", plant=Plant(loss=5)),
        analyses=Analyses((), (), {}, trials=0, unproved=0, enough=3e8),
        organisation=("Wide Name " * MAX_NAME)[:MAX_NAME],
        date="2026-09-01",
        running_costs=SEPARATE,
        cycle_months=18,
        max_items=items,
        warnings=("A warning.",),
    )
    return valued(plan, currency="CHF")


@pytest.fixture(scope="module")
def plans(school, district, pack):
    plant = jaxsim.Assessment(dict.fromkeys(pack.practices, 2))
    quick = {"method": "exact", "node_limit": 100}
    return {
        "school": school,
        "does not pay": valued(school, loss=0.8 * school.value.break_even),
        "empty": jaxsim.plan(district, sector="school", budget=0, **quick),
        "older rules": jaxsim.plan(district, sector="school", rules_version=1, **quick),
        "both domains": jaxsim.plan(plant, sector="utility", domain="both", **quick),
    }


def test_it_has_no_flags_ids_or_words_of_the_trade(plans):
    for plan in plans.values():
        text = words(report.to_brief(plan))
        assert [match[0] for match in TRADE.finditer(text)] == []
        assert "Goes a step further" not in text


def test_it_prints_on_two_pages(plans, school):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    sizes = [(5, 2), (8, 3), (40, 5), (40, MAX_CYCLES)]  # each fills one of the layouts
    cases = plans | {size: crowded(school, *size) for size in sizes}
    counts = {}
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        for name, plan in cases.items():
            page.set_content(report.to_brief(plan))
            for paper in ("A4", "Letter"):
                counts[name, paper] = len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))
    assert counts == dict.fromkeys(counts, 2)


def test_the_organisation_and_the_date_appear_only_if_given(school):
    named = dataclasses.replace(school, organisation="<b>Maple & Co", date="2031-09-01")
    heading = "<p>&lt;b&gt;Maple &amp; Co · 1 September 2031</p>"
    assert heading in report.to_brief(named)
    assert not re.search(r"\b20\d\d\b", words(report.to_brief(school)))


def test_its_rows_sum_to_the_plan_however_long_that_is(school):
    assert all(item.summary in words(report.to_brief(school)) for item in school.work)
    rows = sentences.work_rows(crowded(school, items=40, cycles=2))
    assert len(rows) == sentences.LISTED_ITEMS + 2
    assert (sum(row.one_off for row in rows), sum(row.yearly for row in rows)) == (8e8, 4e8)


def test_one_measure_too_many_is_named_and_not_folded(plans):
    rows = sentences.work_rows(crowded(plans["school"], items=sentences.LISTED_ITEMS + 1, cycles=2))
    assert len(rows) == sentences.LISTED_ITEMS + 1
    assert not any("more measure" in row.what for row in rows)


def test_the_picture_marks_where_planned_work_adds_most(plans):
    steps = picture.picture_of(plans["school"]).steps
    (marked,) = (step for step in steps if step.stops)
    gains = [step.blocked.after - step.blocked.before for step in steps]
    assert marked.blocked.after - marked.blocked.before == max(gains) > 0
    assert " ".join(marked.measure) in {item.summary for item in plans["school"].work}
    assert not any(step.stops or step.measure for step in picture.picture_of(plans["empty"]).steps)


def test_a_plan_that_does_not_pay_names_work_that_would(plans):
    assert "A smaller plan would pay" in report.to_brief(plans["does not pay"])
    assert "A smaller plan" not in report.to_brief(plans["school"])
