"""IDs are read whole, from the right column, and only as those of the standard that they are."""

import json

import pytest

import jaxsim
from jaxsim.sheets.assessment.frameworks.catalogue import CIS, ISO, SP_800_53
from jaxsim.sheets.assessment.ids import ids_in
from jaxsim.sheets.tables.types import Question
from tests.sheets.test_assessment import delimited, xlsx
from tests.sheets.test_id_columns import STATUSES, bare

CLAUSES = "4.1 4.2 5.1 5.2 6.1 7.1 7.2 7.5 8.1 8.2 9.1 9.3 10.1".split()  # noqa: SIM905


def scored(ids):
    return [[control, STATUSES[i * i % 7 % 4]] for i, control in enumerate(ids)]


@pytest.fixture
def read(tmp_path):
    def read(content, name="ours", **options):
        data = content if isinstance(content, bytes) else delimited(content)
        (tmp_path / name).write_bytes(data)
        return jaxsim.read_assessment(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("keys", "cells", "expected"),
    [
        (
            SP_800_53.ids_in,
            "IA-2_(1)|ia-2.1|IA-02(01)|IA-2 (1) Text|IA_2_1|IA-2-1|IA-2 [1]|IA-2 CE1|IA-2(1)(a)"
            "|IA-2 Enhancement 1|IA-2.(1)|ia-2.1_smt",
            "IA-2(1)",
        ),
        (
            SP_800_53.ids_in,
            "AC-2a|AC-2(a)(1)|ac-2_smt.a|AC-2.a.1|AC-2(0)|AC-2 2FA|AC-2 (see AC-3, AC-5)"
            "|AC-2, 3 people check it|AC-2 as in AC-3",
            "AC-2",
        ),
        (
            SP_800_53.ids_in,
            "IA-2(1)(2)|IA-2 (1), (2)|IA-2(1, 2)|IA-2(1) and IA-2(2)|IA-2(1)-(2)",
            "IA-2(1) IA-2(2)",
        ),
        (
            SP_800_53.ids_in,
            "AC-2/3/4|AC-2 to AC-4|AC-2\nAC-3\nAC-4|AC-2 One; AC-3 Two; AC-4 Three",
            "AC-2 AC-3 AC-4",
        ),
        (ISO.ids_in, "A.8.1-8.3|A.8.1,8.2,8.3|A.8.1 & A.8.2 & A.8.3", "A.8.1 A.8.2 A.8.3"),
        (ids_in, "PR.AA-01/02|PR.AA-01 to 02|PR.AA-01: a; PR.AA-02: b", "PR.AA-01 PR.AA-02"),
        (ids_in, "PR.AA-01-3|PR.AA-01.2|PR.AA-01 (was PR.AC-1, PR.AC-6)", "PR.AA-01"),
    ],
)
def test_a_cell_gives_every_id_in_it_whole(keys, cells, expected):
    given = {cell: " ".join(keys(cell)) for cell in cells.split("|")}
    assert given == dict.fromkeys(given, expected)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Enhancement", ["IA-2", 1]),
        ("Enh.", ["", "-1"]),
        ("Detail", ["IA-2", "(1)"]),
        ("Detail", ["IA-2", "IA-2(1)"]),
        ("Enhancement", ["", "IA-2(1)"]),
        ("Detail", ["(1)", ""]),
    ],
)
def test_an_enhancement_beside_its_control_is_joined_to_it(read, heading, cells):
    rows = [*scored(c for c in SP_800_53.ids if c != "IA-2"), ["IA-2", "Implemented"]]
    expected = read([["Control", "Status"], *rows, ["IA-2(1)", "Not implemented"]])
    apart = [*([control, "", status] for control, status in rows), [*cells, "Not implemented"]]
    assert read([["Control", heading, "Status"], *apart]).tiers == expected.tiers
    assert expected.tiers != read([["Control", "Status"], *rows]).tiers


def test_figures_that_may_be_enhancements_are_never_dropped(read):
    rows = scored(SP_800_53.ids)
    with pytest.raises(jaxsim.InputError, match=r"cell A2: '1' in 'IA-2 1'"):
        read([["Control", "Status"], ["IA-2 1", "Planned"], *rows])
    apart = [*([control, "", status] for control, status in rows), ["IA-2", 1, "Planned"]]
    with pytest.raises(jaxsim.InputError, match="Enhancement or Part"):
        read([["Control", "Sub", "Status"], *apart])


def test_a_subcategorys_number_is_joined_to_its_category(read, pack):
    rows = scored(pack.practices)
    apart = [[*practice.split("-"), status] for practice, status in rows]
    expected = read([["ID", "Status"], *rows])
    assert read([["Category", "Subcategory", "Status"], *apart]).tiers == expected.tiers


@pytest.mark.parametrize("framework", [ISO, CIS], ids=["iso", "cis"])
def test_a_lost_zero_is_told_by_its_place(read, framework):
    rows = scored(c for i, c in enumerate(framework.ids) if c.endswith("0") or i % 3)
    numbers = [[float(bare(control)), status] for control, status in rows]
    assessment = read(xlsx({"A": [["ID", "Status"], *numbers]}))
    assert assessment.tiers == read([["ID", "Status"], *rows]).tiers
    assert any("lost their final zero" in note for note in assessment.notes)
    with pytest.raises(jaxsim.InputError, match="without its zero"):
        read([["ID", "Status"], *sorted(numbers, key=lambda row: (row[1], -row[0]))])


@pytest.mark.parametrize(
    ("title", "heading", "file", "named"),
    [
        ("PCI DSS 4.0", "ID", "a.csv", "PCI DSS"),
        ("", "PCI requirement", "a.csv", "PCI DSS"),
        ("", "ID", "pci_dss_gaps.csv", "PCI DSS"),
        ("CIS Controls Version 7.1", "Safeguard", "a.csv", "v7.1"),
        ("CIS Ubuntu Benchmark", "ID", "a.csv", "Benchmark"),
    ],
)
def test_another_standard_is_named_and_the_flag_overrules_it(read, title, heading, file, named):
    rows = [[title], [heading, "Status"], *scored(map(bare, CIS.ids))]
    with pytest.raises(Question, match=f"{named}.*--framework cis"):
        read(rows, file)
    assert named in read(rows, file, framework="cis").warnings[0]


@pytest.mark.parametrize("title", ["", "CIS v8, mapped to PCI DSS", "From CIS v7.1 to CIS v8"])
@pytest.mark.parametrize("heading", ["PCI DSS", "CIS v7.1", "ISO 27001:2013", "NIST CSF"])
def test_references_to_another_standard_change_nothing(read, pack, title, heading):
    rows = scored(CIS.ids)
    cited = [f"{1 + i * 7 % 12}.{1 + i % 5}" for i in range(len(rows))]
    cited = pack.practices[::-1] * 4 if "CSF" in heading else cited
    wide = [[other, bare(c), status] for (c, status), other in zip(rows, cited, strict=False)]
    assessment = read([[title], [heading, "ID", "Status"], *wide])
    assert assessment.tiers == read([["ID", "Status"], *rows]).tiers


@pytest.mark.parametrize(
    ("ids", "said"),
    [
        ([f"A.{g}.{n}" for g in range(5, 19) for n in (1, 2)], "another standard or edition"),
        ([f"A.{g}.1.1" for g in range(5, 19)], "27001:2013"),
        ([f"3.{g}.1" for g in range(1, 15)], "three numbers"),
        ([f"CSC {g}.{n}" for g in range(1, 21) for n in (1, 6)], "another standard or edition"),
        ([f"{g}.1{n}" for g in range(1, 13) for n in ("", ".1")], "three numbers"),
        ([f"{f}-{n}" for f in ("AC", "HR", "IR") for n in range(1, 9)], "HR-1"),
        (CLAUSES, "clauses"),
    ],
)
def test_a_standard_with_no_name_is_described(read, ids, said):
    with pytest.raises(jaxsim.InputError, match=said):
        read([["ID", "Status"], *scored(ids)])


@pytest.mark.parametrize("spell", [str, bare])
@pytest.mark.parametrize("title", ["", "ISO 27001"])
def test_clauses_beside_the_annex_are_left_out(read, spell, title):
    header, annex = [[title], ["ID", "Status"]], scored(map(spell, ISO.ids))
    expected, clauses = read([*header, *annex]).tiers, [[c, "Planned"] for c in CLAUSES]
    for content in (
        [*header, *clauses, *annex],
        [*header, *annex, *clauses],
        xlsx({"A": [*header, *clauses], "B": [*header, *annex]}),
    ):
        assert read(content).tiers == expected


@pytest.mark.parametrize("form", ["{}", "CIS {}", "Control {:02d}: Topic", "{}. Topic"])
def test_whole_cis_controls_give_their_score_to_their_safeguards(read, form):
    statuses = dict(scored(range(1, 19)))
    spread = [[c, statuses[int(bare(c).partition(".")[0])]] for c in CIS.ids]
    expected = read([["ID", "Status"], *spread]).tiers
    rows = [[form.format(control), status] for control, status in statuses.items()]
    assert read([["CIS Controls"], ["Control", "Status"], *rows]).tiers == expected
    records = [{"control": control, "status": status} for control, status in rows]
    assert read(json.dumps(records).encode(), framework="cis").tiers == expected


def test_a_sheet_of_another_standard_is_left_out(read):
    ours = [["ID", "Status"], *scored(map(bare, CIS.ids[::3]))]
    theirs = [["ID", "Status"], *scored(map(bare, CIS.ids[1::3]))]
    assessment = read(xlsx({"PCI DSS": theirs, "CIS v7": theirs, "CIS v8": ours}))
    assert assessment.tiers == read(ours).tiers
    assert any("another standard are left out" in note for note in assessment.notes)


def test_a_column_may_name_the_standard_of_each_row(read):
    ours = [["CIS v8", *row] for row in scored(map(bare, CIS.ids[::3]))]
    theirs = [["PCI DSS", *row] for row in scored(map(bare, CIS.ids[1:90:3]))]
    header = ["Framework", "ID", "Status"]
    assert read([header, *theirs, *ours]).tiers == read([header, *ours]).tiers
    with pytest.raises(Question, match="PCI DSS"):
        read([header, *theirs])


def test_references_on_lines_of_their_own_do_not_outnumber_the_ids(read, pack):
    rows, cited = scored(pack.practices), reversed(SP_800_53.ids)
    long = [["Subcategory", "Control", "Status"]]
    for practice, status in rows:
        long += [[practice, next(cited), status], *(["", next(cited), ""] for _ in range(4))]
    assert read(long).tiers == read([["ID", "Status"], *rows]).tiers


def test_another_standard_is_read_by_its_references_only_on_request(read):
    rows = scored(SP_800_53.ids[::2])
    cited = [[f"3.{i % 14}.{i % 9}", *row] for i, row in enumerate(rows)]
    sheet = [["NIST SP 800-171"], ["Requirement", "Maps to", "Status"], *cited]
    with pytest.raises(Question, match=r"800-171.*--id-column 'Maps to'"):
        read(sheet)
    assert read(sheet, id_column="Maps to").tiers == read([["ID", "Status"], *rows]).tiers


def test_a_safeguards_numbers_may_stand_in_two_columns(read):
    rows = scored(CIS.ids)
    apart = [[*bare(control).split("."), status] for control, status in rows]
    expected = read([["ID", "Status"], *rows]).tiers
    assert read([["CIS Control", "Safeguard", "Status"], *apart]).tiers == expected


def test_numbered_rows_are_no_cis_controls(read):
    with pytest.raises(jaxsim.InputError, match="no CSF IDs"):
        read([["CIS questions"], ["#", "Status"], *scored(range(1, 13))])


def test_two_columns_that_are_alike_are_a_question(read):
    rows = [[a, b, status] for (a, status), b in zip(scored(CIS.ids), SP_800_53.ids, strict=False)]
    with pytest.raises(Question, match=r"'Left'.*'Right'.*--id-column"):
        read([["Left", "Right", "Status"], *rows])
    assert read([["Left", "Right", "Status"], *rows], id_column="A").framework == "cis"
    with pytest.raises(jaxsim.InputError, match="no column of IDs is called 'Status'"):
        read([["Left", "Right", "Status"], *rows], id_column="Status")
