import json

import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.report import to_html
from jaxsim.sheets.assessment.frameworks import crosswalks
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, FRAMEWORKS, ISO
from jaxsim.sheets.tables.types import Question
from tests.helpers import json_of
from tests.sheets.test_assessment import delimited, xlsx

LACKING = {
    "iso27001": {"M1053": "A.8.13", "M1032": "A.8.5"},
    "cis": {"M1053": "CIS 11.2", "M1032": "CIS 6.3"},
    "800-53": {"M1053": "CP-9", "M1032": "IA-2"},
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        data = content if isinstance(content, bytes) else delimited(content)
        (tmp_path / "ours").write_bytes(data)
        return jaxsim.read_assessment(tmp_path / "ours", **options)

    return read


@pytest.mark.parametrize("work", ["M1053", "M1032"])
@pytest.mark.parametrize("name", FRAMEWORKS)
def test_the_one_control_that_is_lacking_is_advised(read, name, work):
    gap = LACKING[name][work]
    rows = [[c, "Not implemented" if c == gap else "Implemented"] for c in FRAMEWORKS[name].ids]
    plan = jaxsim.plan(read([["Control", "Status"], *rows]), method="exact")
    assert gap in {m.id: m for m in plan.mitigations}[work].own_controls
    assert "Your controls: " in to_html(plan)


@pytest.mark.parametrize("own", [ISO, CIS], ids=lambda own: own.name)
def test_bare_numbers_tell_their_framework_in_any_format(read, own):
    tiers = {c: 1 + i % 4 for i, c in enumerate(own.ids)}
    expected = read([["ID", "Tier"], *tiers.items()])
    bare = {c.lstrip("ACIS. "): tier for c, tier in tiers.items()}
    numbers = xlsx({"A": [["ID", "Tier"], *([float(c), tier] for c, tier in bare.items())]})
    records = json.dumps([{"id": c, "tier": tier} for c, tier in bare.items()]).encode()
    as_text = [["ID", "Tier"], *sorted(bare.items())]
    for content in (as_text, numbers, json.dumps(bare).encode(), records):
        found = read(content)
        assert (found.framework, found.tiers) == (own.name, expected.tiers)


def test_numbers_that_both_have_are_a_question(read):
    rows = [["ID", "Tier"], *([f"{g}.{n}", 2] for g in (5, 6, 7, 8) for n in range(1, 7))]
    with pytest.raises(Question, match="--framework"):
        read(rows)
    assert read(rows, framework="cis").framework == "cis"


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_a_template_reads_back(here, name):
    assert main(["template", "t.csv", "--framework", name]) == 0
    (here / "t.csv").write_text((here / "t.csv").read_text().replace(",,", ",3,"))
    found = jaxsim.read_assessment("t.csv")
    assert (found.framework, set(found.tiers.values())) == (name, {3})
    assert len(found.assumed) < 8


def test_the_shipped_pairs_are_what_the_importer_gives(sources):
    shipped = (crosswalks.TABLES / "nist.csv").read_text()
    assert crosswalks.imported(sources / "data/crosswalks") == shipped


@pytest.mark.parametrize("stray", [33, "see note"])
def test_a_stray_cell_is_named_and_changes_nothing_else(read, pack, stray):
    rows = [[p, stray if i == 3 else 1 + i % 4] for i, p in enumerate(pack.practices)]
    found = read([["ID", "Tier"], *rows])
    assert (found.assumed, found.tiers[rows[1][0]]) == ((rows[3][0],), 2)
    assert f"B5 ('{stray}')" in found.warnings[0]


def test_abbreviated_statuses_follow_their_legend(read, pack):
    rows = [[p, ("NI", "P", "✅ Implemented")[i % 3]] for i, p in enumerate(pack.practices)]
    found = read([["Key: NI = Not implemented, P = Planned"], [], ["ID", "Status"], *rows])
    assert [*found.tiers.values()][:3] == [1, 1.5, 4]
    assert "'P' 1.5" in found.notes[0]


def test_an_answer_about_the_column_keeps_the_doubt_and_every_sheet(read, pack):
    rows = [[p, 2, 5] for p in pack.practices]
    book = xlsx(
        {
            "A": [["ID", "Our view", "Wish"], *rows[:20]],
            "B": [["ID", "Our views", "Wish"], *rows[20:]],
        }
    )
    with pytest.raises(Question, match="--scale"):
        read(book, column="Our view")
    assert not read(book, column="Our view", scale="1-5").assumed


@pytest.mark.parametrize(
    ("content", "cause"),
    [(xlsx({"A": []}), "workbook is empty"), (b"\x89PNG\r\n\x1a\n\0\0", "a picture")],
    ids=["empty", "picture"],
)
def test_a_file_with_no_cells_is_named_as_what_it_is(read, content, cause):
    with pytest.raises(jaxsim.InputError, match=cause):
        read(content)


def test_a_plan_is_planned_again_from_its_own_inputs(capsys, here, district):
    (here / "c.csv").write_text("Control,Cost,Yearly cost\nMFA,€9000,€2000\n", encoding="utf-8")
    flags = "--sector", "bank", "--controls", "c.csv", "--budget", 20_000, "--method", "exact"
    first = json_of(capsys, main, "plan", district, *flags, "--in-place", "EDR")
    (here / "plan.json").write_text(json.dumps(first))
    again = json_of(capsys, main, "plan", "plan.json")
    assert all(again[name] == first[name] for name in ("cycles", "inputs", "adversaries"))
    assert jaxsim.plan("plan.json", budget=0).basis.sector == "finance"
    (here / "old.json").write_text(json.dumps({k: v for k, v in first.items() if k != "inputs"}))
    older = json_of(capsys, main, "plan", "old.json")
    assert (older["cost"], older["basis"]["assumed"]) == (first["cost"], first["basis"]["assumed"])
    assert "lacks the file c.csv" in older["warnings"][0]
