"""The scores of several organisations are never averaged. Those of one's sites still are."""

import json

import pytest

from jaxsim.sheets.assessment import assessment_from, organisations_in
from jaxsim.sheets.tables.types import Question
from tests.sheets.test_assessment import TIERS, delimited, xlsx

SCORES = {"Alder": TIERS, "Birch": dict.fromkeys(TIERS, 1)}


def long_form(heading, suffix=""):
    rows = ([name + suffix, p, t] for name, tiers in SCORES.items() for p, t in tiers.items())
    return [[heading, "ID", "Tier"], *rows]


def merged(rows):
    above = ["", *(row[0] for row in rows)]
    return [[row[0] * (row[0] != name), *row[1:]] for row, name in zip(rows, above, strict=False)]


@pytest.mark.parametrize(
    ("content", "suffix"),
    [
        (delimited(long_form("Organisation")), ""),
        (delimited(long_form("Client name")), ""),
        (delimited(long_form("Who", " Ltd")), " Ltd"),
        (delimited(merged(long_form("District"))), ""),
        (delimited(long_form("Company")[:-30]), ""),
        (json.dumps([{"company": n, "scores": t} for n, t in SCORES.items()]).encode(), ""),
        (
            json.dumps({"schools": [{"name": n, "tiers": t} for n, t in SCORES.items()]}).encode(),
            "",
        ),
    ],
    ids=range(7),
)
def test_the_reader_asks_which_organisation_is_meant(tmp_path, pack, content, suffix):
    (path := tmp_path / "a").write_bytes(content)
    names = [name + suffix for name in SCORES]
    assert organisations_in(path, pack) == names
    with pytest.raises(Question, match=r"2 organisations.*--sheet") as asked:
        assessment_from(path, pack)
    assert (asked.value.option, [c.answer for c in asked.value.candidates]) == ("sheet", names)
    assert assessment_from(path, pack, sheet=names[0]).tiers == TIERS
    assert set(assessment_from(path, pack, sheet=names[1].upper()).tiers.values()) == {1}


@pytest.mark.parametrize("heading", ["Site", "Assessor", "Organisational unit", "School campus"])
def test_the_parts_of_one_organisation_are_averaged(tmp_path, pack, heading):
    (path := tmp_path / "a.csv").write_bytes(delimited(long_form(heading)))
    averaged = assessment_from(path, pack)
    assert averaged.tiers == {p: (1 + tier) / 2 for p, tier in TIERS.items()}
    assert any("'Alder', 'Birch' were averaged" in note for note in averaged.notes)
    assert organisations_in(path, pack) == []
    assert assessment_from(path, pack, sheet="Alder").tiers == TIERS


def test_a_districts_schools_and_questions_about_clients_are_no_organisations(tmp_path, pack):
    header, *rows = long_form("School")
    schools = [["District", *header], *(["North", *row] for row in rows)]
    for table in (schools, long_form("Question", ": is it known to the client?")):
        (path := tmp_path / "a.csv").write_bytes(delimited(table))
        assert assessment_from(path, pack).tiers == {p: (1 + t) / 2 for p, t in TIERS.items()}


def test_suppliers_that_share_out_the_practices_are_one_assessment(tmp_path, pack):
    rows = [[p, tier, ("Alder", "Birch")[i % 2]] for i, (p, tier) in enumerate(TIERS.items())]
    (path := tmp_path / "a.csv").write_bytes(delimited([["ID", "Tier", "Vendor"], *rows]))
    assert assessment_from(path, pack).tiers == TIERS


def test_each_answer_leads_to_one_organisation_in_one_year(tmp_path, pack):
    header, *rows = long_form("Company")
    earlier = [[name, p, 2] for name, p, _ in rows]
    by_sheet = xlsx({"2025": [header, *earlier], "2026": [header, *rows]})
    by_column = [[*header, "Year"], *([*r, 2025] for r in earlier), *([*r, 2026] for r in rows)]
    for content, first in (
        (by_sheet, "2026"),
        (by_sheet, "Alder"),
        (delimited(by_column), "Alder"),
    ):
        (path := tmp_path / "a").write_bytes(content)
        with pytest.raises(Question) as asked:
            assessment_from(path, pack, sheet=first)
        (answer,) = (
            c.answer for c in asked.value.candidates if {"2026", "Alder"} == {*c.answer.split()}
        )
        assert assessment_from(path, pack, sheet=answer).tiers == TIERS
