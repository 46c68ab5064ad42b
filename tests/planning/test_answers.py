"""The answer for a control that is a work item says how far that item is deployed."""

import dataclasses
import json

import pytest

import jaxsim
from jaxsim import report
from jaxsim.files.reading import HeldFile
from jaxsim.planning.deployment import deployments
from jaxsim.rules import rules_of
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, FRAMEWORKS
from jaxsim.sheets.assessment.frameworks.crosswalks import controls_of_work, links_of
from jaxsim.sheets.assessment.reader import assessment_from
from jaxsim.sheets.assessment.record import corrected

YES, NO = "Implemented", "Not implemented"
IPS, EDR, MFA = "M1031", "M1040", "M1032"
QUICK = {"method": "exact", "budget": 0}


def from_text(pack, text):
    return assessment_from(HeldFile.of("ours.csv", text.encode()), pack)


def checklist(pack, answers, others=NO, framework=CIS):
    """An assessment of the controls that bear on work items, with `others` for those not given."""
    controls = [control for control, links in links_of(framework).items() if links.work]
    statuses = dict.fromkeys(controls, others) | answers
    rows = (f"{control},{status}" for control, status in statuses.items())
    return from_text(pack, "\n".join(["Control,Status", *rows]))


def shares(pack, assessment, rules=None):
    return {d.id: d.deployed for d in deployments(pack, rules or rules_of(), assessment)}


def excluded(plan):
    return {item.id for item in plan.excluded}


@pytest.mark.parametrize("framework", FRAMEWORKS.values(), ids=FRAMEWORKS)
def test_each_row_holds_against_all_other_answers(pack, framework):
    table = controls_of_work(framework)
    named = [control for controls in table.values() for control in controls]
    assert all(map(framework.has, named))
    for item, (control, *_) in table.items():
        gap, strength = (
            checklist(pack, dict.fromkeys(named, others) | {control: answer}, others, framework)
            for answer, others in ((NO, YES), (YES, NO))
        )
        assert shares(pack, gap)[item] < 0.25, control
        assert shares(pack, strength)[item] > 0.6, control
        assert control not in gap.unused


def test_the_weakest_part_counts_a_quarter_and_stands_in_for_a_missing_answer(pack):
    assert shares(pack, checklist(pack, {"CIS 6.4": NO}, YES))[MFA] == pytest.approx(0.675)
    assert shares(pack, checklist(pack, {"CIS 13.7": "", "CIS 10.7": "Largely"}))[EDR] == 0.6


@pytest.mark.parametrize(
    ("cell", "rules_out"),
    [
        ("N/A", True),
        ("Not applicable (no network)", True),
        ("Out of scope", True),
        ("", False),
        ("Not assessed", False),
        ("N/A - not assessed", False),
        ("TBD", False),
        ("#N/A", False),
    ],
)
def test_only_not_applicable_is_an_answer_with_no_score(pack, cell, rules_out):
    answers = checklist(pack, {"CIS 13.8": cell}).answers.get(IPS, ())
    assert [answer.tier for answer in answers] == [None] * rules_out


def test_a_statement_of_applicability_is_cited_as_it_is_written(pack):
    rows = [f"A8.{n} Our words,{'No' if n == 23 else 'Yes'},{NO * (n != 23)}" for n in range(1, 35)]
    assessment = from_text(pack, "\n".join(["Control,Applicable,Status", *rows]))
    (answer,) = assessment.answers["M1021"]
    assert (answer.control, answer.written, answer.tier) == ("A.8.23", "A8.23", None)


def test_work_that_is_not_applicable_is_ruled_out_until_the_user_says_otherwise(pack, here):
    assessment = checklist(pack, {"CIS 13.8": "N/A", "CIS 6.3": "N/A"})
    plan = jaxsim.plan(assessment, **QUICK)
    assert excluded(plan) == {IPS}  # MFA has gaps elsewhere
    assert "ruled it out, by your answer for CIS 13.8 (not applicable)" in report.to_html(plan)
    (here / "plan.json").write_text(json.dumps(plan.as_json()))
    assert excluded(jaxsim.plan("plan.json")) == {IPS}
    assert IPS in {item.id for item in jaxsim.plan("plan.json", include=[IPS], budget=100).work}
    assert not excluded(jaxsim.plan("plan.json", controls=jaxsim.Controls(deployed={IPS: 0.3})))


def test_the_report_cites_answers_and_the_users_figures_beat_them(pack):
    assessment = checklist(pack, {"CIS 13.7": NO, "CIS 13.8": "Largely implemented"}, YES)
    controls = jaxsim.Controls(deployed={MFA: 0.1})
    plan = jaxsim.plan(
        assessment, method="exact", controls=controls, in_place=["M1053"], include=[EDR, IPS]
    )
    assert [plan.deployed[m] for m in (EDR, IPS, MFA, "M1053")] == [0.225, 0.6, 0.1, 1]
    assert {d.id: d.deployed for d in plan.deployment} == pytest.approx(plan.deployed, abs=1e-5)
    assert "From your answer for CIS 13.8 (Largely implemented)." in report.to_html(plan)
    assert "CIS 13.2" in assessment.unused
    assert not {c for item in plan.work for c in item.own_controls} & set(plan.basis.unused)


def test_a_newer_answer_beats_a_share_that_a_workbook_only_repeated(pack):
    echo = jaxsim.Controls(deployed={IPS: 0.3}, echoed=(IPS,), implied={IPS: 0.0})
    for answer, share in ((NO, 0.3), (YES, 0.9)):
        plan = jaxsim.plan(checklist(pack, {"CIS 13.8": answer}), controls=echo, **QUICK)
        assert plan.deployed[IPS] == share


def test_a_corrected_tier_beats_the_answers_under_it_and_the_plan_says_so(pack):
    plan = jaxsim.plan(corrected(checklist(pack, {"CIS 13.8": YES}), {"PR.AA-03": 4}), **QUICK)
    assert (plan.deployed[MFA], plan.deployed[IPS]) == (0.9, 0.9)
    assert any("corrected" in note and "Multi-factor" in note for note in plan.notes)


def test_the_plant_goes_by_its_own_answers(pack):
    office, plant = checklist(pack, {"CIS 13.8": YES}), checklist(pack, {"CIS 13.8": "N/A"})
    plan = jaxsim.plan(office, plant_assessment=plant, **QUICK)
    assert (plan.deployed[IPS], excluded(plan)) == (0.9, {"M0931"})


def test_older_rules_go_by_the_tiers_alone(pack):
    assessment, rules = checklist(pack, {"CIS 13.8": YES}), rules_of(version=2)
    tiers_alone = dataclasses.replace(assessment, answers={})
    assert shares(pack, assessment, rules) == shares(pack, tiers_alone, rules)


def test_a_changed_answer_shows_as_work_done(pack):
    gap = checklist(pack, {})
    old = jaxsim.plan(gap, method="exact", include=[IPS], budget=100)
    new = jaxsim.plan(checklist(pack, {"CIS 13.8": YES}), **QUICK)
    comparison = jaxsim.compare(old, new)
    assert ([item.id for item in comparison.done], comparison.notes) == ([IPS], ())
    unanswered = jaxsim.plan(dataclasses.replace(gap, answers={}), **QUICK)
    assert "Only the later plan holds your answers" in jaxsim.compare(unanswered, new).notes[0]
