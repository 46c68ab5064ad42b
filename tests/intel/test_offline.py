import io
import json

import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.planning.threats.cast import Cast
from jaxsim.planning.threats.profiled import add_profiles
from jaxsim.report import to_html
from tests.helpers import json_of, refusal
from tests.intel import reports


def extract(capsys, report, *flags):
    return json_of(capsys, main, "intel", "extract", report, "--out", "draft.json", *flags)


@pytest.fixture
def review(capsys, here, monkeypatch):
    (here / "r.md").write_bytes(reports.markdown())
    extract(capsys, "r.md", "--name", "Made-up Crew")

    def review(name, answers, *flags):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers.replace(",", "\n")))
        flags = ["draft.json", "--out", "p.json", "--reviewer", name, *flags]
        return json_of(capsys, main, "intel", "review", *flags)

    return review


@pytest.mark.parametrize("name", reports.FORMATS)
def test_every_format_gives_the_cited_techniques(capsys, here, name):
    (here / name).write_bytes(reports.FORMATS[name]())
    draft = extract(capsys, name)
    evidence = {t["id"]: t["evidence"] for t in draft["techniques"]}
    assert list(evidence) == ["T1566.001", "T1685", "T1486", "T1078.002"]
    assert reports.LINES[0] in evidence["T1566.001"]
    assert reports.LINKED in evidence["T1078.002"]
    assert (draft["followed"], draft["unknown"]) == ({"T1562.001": "T1685"}, ["T1047.001"])
    assert "--force" in refusal(capsys, main, "intel", "extract", name, "--out", "draft.json")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"Good morning.", "--llm-url"), (b"Only T0822.", "--domain"), (reports.pdf([]), "OCR")],
    ids=["none", "ics", "scan"],
)
def test_a_report_with_nothing_to_collect_says_what_to_do(capsys, here, content, cause):
    (here / "r").write_bytes(content)
    assert cause in refusal(capsys, main, "intel", "extract", "r", "--out", "d")


@pytest.mark.parametrize(("suffix", "count"), [("html", 13), ("pdf", 16), ("docx", 16)])
def test_the_public_advisory(capsys, here, sources, suffix, count):
    """The PDF and the DOCX also link to three parent techniques."""
    draft = extract(capsys, sources / f"samples/reports/AA20-302A.{suffix}")
    assert len(draft["techniques"]) == count
    assert draft["followed"]["T1562.001"] == "T1685"
    assert draft["unknown"] == (["T1047.001"] if suffix == "html" else [])


def test_only_accepted_entries_enter_the_profile(here, review):
    assert review("Ann", "c,effort 9,c,effort 5,a,r,s,q")["pending"] == 2
    assert review("Ann", "accept")["accepted"] == 2
    profile = json.loads((here / "p.json").read_text())
    first, second = profile["techniques"]
    assert (first["effort"], first["labelled_by"]) == (5, "shipped ratings; changed by Ann")
    assert (second["id"], profile["source"]["name"]) == ("T1486", "r.md")


def test_two_reviewers_must_accept_the_same_content(review):
    assert review("Ann", "a,a,a,a", "--reviewers", 2)["profile"] is None
    assert review("ANN", "a,a,a,a")["accepted"] == 0
    found = review("Ben", "a,r,c,effort 1,a,a")
    assert [found[k] for k in ("accepted", "rejected", "pending")] == [2, 1, 1]
    assert review("Ann", "a")["accepted"] == 3


def test_edits_are_credited_and_need_a_review(capsys, here, review, district):
    def edit(name):
        content = json.loads((here / name).read_text())
        content["techniques"][0]["procedure"] += "by post"
        (here / name).write_text(json.dumps(content))

    edit("draft.json")
    review("Ann", "", "--accept-all")
    entry = json.loads((here / "p.json").read_text())["techniques"][0]
    assert entry["labelled_by"].endswith("edited in the file")
    assert entry["reviews"][0]["in_bulk"]
    edit("p.json")
    assert "after its review" in refusal(capsys, main, "plan", district, "--profile", "p.json")
    assert "is a draft" in refusal(capsys, main, "plan", district, "--profile", "draft.json")


def test_a_profiles_effectiveness_rating_changes_the_plan(review, district):
    def plan(effectiveness):
        review("Ann", f"s,s,c,M1053 effectiveness {effectiveness},a", "--again")
        tiers = jaxsim.Assessment(jaxsim.read_assessment(district).tiers | {"PR.DS-11": 1})
        return jaxsim.plan(tiers, profiles=["p.json"], budget=60, rules_version=2)

    review("Ann", "a,a,c,M1053 guidance Keep <one> copy offline,a,a")
    strong, weak = plan(5), plan(1)
    assert [a.name for a in strong.adversaries] == ["Made-up Crew"]
    assert "M1053" in [m.id for m in strong.mitigations]
    assert "M1053" not in [m.id for m in weak.mitigations]
    assert strong.alone["M1053"] > weak.alone["M1053"]
    assert strong.alone["M1032"] == pytest.approx(weak.alone["M1032"])
    assert "Keep &lt;one&gt; copy offline" in to_html(strong)


def test_a_profile_extends_a_group(here, review, pack):
    draft = json.loads((here / "draft.json").read_text())
    draft["adversary"]["group"], draft["ordered"] = "G0016", True
    (here / "draft.json").write_text(json.dumps(draft))
    review("Ann", "c,effort 5,a,r,c,M1053 cost 5,a,a")
    add_profiles(cast := Cast(pack), [here / "p.json"])
    adversary = cast.adversaries["G0016"]
    assert {"T1486", *pack.catalogue.groups["G0016"].techniques} <= adversary.techniques.keys()
    assert adversary.effort == {"T1566.001": 5}
    assert [m.technique for m in cast.pack.flows[-1].moves] == ["T1566.001", "T1486", "T1078.002"]
    assert cast.pack.ratings["mitigations"]["M1053",].likert("cost") == 5
    assert ("T1486", "M1053", "state/high") in cast.pack.ratings["effectiveness"]
