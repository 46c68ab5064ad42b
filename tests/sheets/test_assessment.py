import csv
import io
import json
import zipfile

import openpyxl
import pytest
from odf import opendocument, table, text

from jaxsim.cli.main import main
from jaxsim.errors import InputError
from jaxsim.knowledge.packs.storage import load_pack
from jaxsim.sheets.assessment import assessment_from
from tests.helpers import json_of, refusal

TIERS = {p: (1, 2.5, 3, 4, 2)[i % 5] for i, p in enumerate(load_pack().practices)}
NAMES = {1: "Partial", 2: "Risk Informed", 3: "Repeatable", 4: "Adaptive"}
PLAIN = [["practice", "tier"], *map(list, TIERS.items())]


def delimited(rows, delimiter=",", encoding="utf-8"):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(rows)
    return stream.getvalue().encode(encoding)


def xlsx(sheets, merges=()):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for merge in merges:
            sheet.merge_cells(merge)
    book.save(stream)
    return stream.getvalue()


def ods(rows):
    """A cell of None is covered by the one above it."""
    book, sheet, stream = (
        opendocument.OpenDocumentSpreadsheet(),
        table.Table(name="A"),
        io.BytesIO(),
    )
    for row, below in zip(rows, [*rows[1:], rows[0]], strict=True):
        sheet.addElement(line := table.TableRow())
        for value, under in zip(row, below, strict=True):
            kind = (
                {"valuetype": "string"}
                if isinstance(value, str)
                else {"valuetype": "float", "value": value}
            )
            if value is None:
                line.addElement(table.CoveredTableCell())
                continue
            line.addElement(cell := table.TableCell(**kind, numberrowsspanned=1 + (under is None)))
            cell.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.write(stream)
    return stream.getvalue()


def rewritten(practice=str, tier=str):
    return delimited([PLAIN[0], *([practice(p), tier(t)] for p, t in TIERS.items())])


def with_columns(header, row):
    return delimited([header, *(row(p, t) for p, t in TIERS.items())])


TWICE = [
    PLAIN[0],
    *(r for p, t in TIERS.items() for r in ([p, 2 * t - round(t)], [None, round(t)])),
]
FORMS = {
    "bom": delimited(PLAIN, encoding="utf-8-sig"),
    "utf-16 tabs": delimited(PLAIN, "\t", "utf-16"),
    "code page": delimited(
        [["Évaluation"], [], ["Pratique", "Libellé", "Niveau"]]
        + [[p, "sécurité", str(t).replace(".", ",")] for p, t in TIERS.items()],
        ";",
        "cp1252",
    ),
    "no header": delimited(PLAIN[1:]),
    "across": delimited(zip(*PLAIN, strict=True)),
    "lower case": rewritten(lambda p: p.lower().replace("-0", "-")),
    "with text": rewritten(lambda p: f"{p}: unlike DE.CM-01, this is text"),
    "part": rewritten(lambda p: f"{p}.1"),
    "example": rewritten(lambda p: f"{p} Ex2"),
    "odd dash": rewritten(lambda p: "\u200b" + p.replace("-", "\u2013")),
    "exponent": rewritten(tier=lambda t: f"{t:.2E}"),
    "tier word": rewritten(tier=lambda t: f"Tier {t}"),
    "numbered name": rewritten(tier=lambda t: f"{t} - {NAMES[t]}" if t in NAMES else t),
    "name": rewritten(tier=lambda t: NAMES.get(t, str(t)).upper().replace(" ", "-")),
    "target first": with_columns(
        ["#", "ID", "Target Tier", "Priority", "Current Tier"], lambda p, t: [1, p, 4, 1, t]
    ),
    "old ids beside": with_columns(["CSF 1.1", "CSF 2.0", "Score"], lambda p, t: ["PR.AC-1", p, t]),
    "two header rows": delimited(
        [["", "Target", "", "Current", ""], ["ID", "Tier", "Notes", "Tier", "Notes"]]
        + [[p, 4, "x", t, "y"] for p, t in TIERS.items()]
    ),
    "target rows": delimited(
        [["ID", "Profile", "Tier"]]
        + [r for p, t in TIERS.items() for r in ([p, "Current", t], [p, "Target", 4])]
    ),
    "target table below": delimited([*PLAIN, [], ["practice", "target"], *([p, 4] for p in TIERS)]),
    "withdrawn": delimited([*PLAIN, ["PR.AC-01: [Withdrawn: Moved]", 0], ["ID.AM-06", 0]]),
    "categories too": delimited([*PLAIN, ["Identity (PR.AA)", 1], ["Average", 9]]),
    "xlsx": xlsx({"A": [["Our assessment"], [], *PLAIN]}, ["A1:B1"]),
    "merged": xlsx({"A": TWICE}, [f"A{r}:A{r + 1}" for r in range(2, len(TWICE), 2)]),
    "by function": xlsx(
        {f: [PLAIN[0], *(r for r in PLAIN if r[0][:2] == f)] for f in {p[:2] for p in TIERS}}
    ),
    "other sheets": xlsx(
        {
            "Actions": [["ID", "Priority", "Weeks"], *([p, 1, 2] for p in TIERS)],
            "Target": [PLAIN[0], *([p, 4] for p in TIERS)],
            "Scores": PLAIN,
        }
    ),
    "ods": ods(PLAIN),
    "ods merged": ods(TWICE),
    "json map": json.dumps(TIERS).encode(),
    "json records": json.dumps(
        [{"id": p, "targetTier": 4, "currentTier": t} for p, t in TIERS.items()]
    ).encode(),
    "json nested": json.dumps(
        {"all": {p: {"score": {"current": t, "target": 4}} for p, t in TIERS.items()}}
    ).encode(),
    "json profiles": json.dumps({"target": dict.fromkeys(TIERS, 4), "current": TIERS}).encode(),
}


@pytest.fixture
def read(tmp_path, pack):
    def read(content, **options):
        (tmp_path / "a").write_bytes(content if isinstance(content, bytes) else delimited(content))
        return assessment_from(tmp_path / "a", pack, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_tiers(read, form):
    found = read(FORMS[form])
    assert (found.tiers, found.assumed) == (TIERS, ())


def test_other_scales_need_to_be_given(read):
    assert "--scale" in " ".join(read(PLAIN).notes)
    assert read(rewritten(tier=lambda t: (t - 1) * 2), scale="0-6").tiers == TIERS
    words = {1: "None", 2: "Repeatable", 2.5: "Half way", 3: "7", 4: "Done"}
    mapping = ",".join(f"{word}={t}" for t, word in words.items())
    assert read(rewritten(tier=words.get), mapping=mapping).tiers == TIERS


def test_unscored_rows_are_assumed_and_not_zero(read):
    gaps = {"PR.AA-01": ["", "yes"], "PR.AA-02": ["N/A", "yes"], "PR.AA-03": [0, "No"]}
    rows = [[p, *gaps.get(p, [t, "yes"])] for p, t in TIERS.items()]
    found = read([["ID", "Tier", "In scope?"], *rows])
    assert found.assumed == tuple(gaps)
    mean = sum(TIERS[f"PR.AA-0{n}"] for n in (4, 5, 6)) / 3
    assert [found.tiers[p] for p in gaps] == pytest.approx([mean] * 3)


def test_csf_1_1_goes_through_the_crosswalk(read, pack):
    rows = [[old.replace("-0", "-"), 4 if old == "PR.IP-04" else 2] for old in pack.crosswalk]
    found = read([PLAIN[0], *(r if r[0] != "PR.DS-1" else [r[0], 1] for r in rows)])
    assert (found.csf_version, found.tiers["PR.DS-11"]) == ("1.1", 4)
    rows = [[old, 4 if old == "DE.CM-04" else 2] for old in pack.crosswalk]
    assert read(rows).tiers["DE.CM-09"] > 2
    assert (
        read([[old, 4 if old == "PR.AT-02" else 2] for old in pack.crosswalk]).tiers["PR.AT-02"] < 4
    )


SHARED_IDS = [[f"{c}-{n}", 2] for c in ("ID.AM", "ID.RA", "DE.CM") for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (rewritten(tier=lambda t: t + 1), "row 5.*--scale"),
        (rewritten(tier=lambda t: "2 - Repeatable"), "--scale"),
        (rewritten(tier=lambda t: "3/5"), "--scale"),
        (rewritten(tier=lambda t: "2-3"), "not a number"),
        (rewritten(tier=lambda t: "High"), "--map"),
        (with_columns(["ID", "Q1 score", "Q2 score"], lambda p, t: [p, t, 4]), "Q1.*Q2.*--column"),
        (
            with_columns(["ID", "Current", "Target"], lambda p, t: [p, "", t]),
            "no column with current",
        ),
        (xlsx({"A": PLAIN, "B": [PLAIN[0], *([p, 2] for p in TIERS)]}), "'A', 'B'.*--sheet"),
        (delimited(PLAIN).replace(b"2.5", b"2,5"), "more cells than the header"),
        (delimited(PLAIN[:4]), "only 3 of the 42"),
        (delimited(SHARED_IDS), "--csf-version"),
        (b"name,score\nBob,3\n", "no CSF IDs"),
        (xlsx({"A": PLAIN})[:-40], "damaged"),
        (b"[" * 100 + b"]" * 100, "limit of 64"),
        (b"PR.AA-01,1\n" * 100_001, "limit of 100,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_small_files_that_unpack_to_huge_ones_are_refused(read):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    with pytest.raises(InputError, match="limit of 2,000,000 cells"):
        read(stream.getvalue())
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", bytes(33 << 20))
    with pytest.raises(InputError, match="limit of 32 MB"):
        read(stream.getvalue())


def test_the_template_and_the_json_read_back(capsys, here):
    assert main(["template", "a.csv"]) == 0
    assert "Fill in the scores" in refusal(capsys, main, "assess", "a.csv")
    rows = list(csv.reader((here / "a.csv").read_text().splitlines()))
    (here / "a.csv").write_bytes(delimited([[p, TIERS.get(p, t), *rest] for p, t, *rest in rows]))
    assert main(["assess", "a.csv", "--json", "a.json"]) == 0
    capsys.readouterr()
    assert json_of(capsys, main, "assess", "a.json")["tiers"] == TIERS


def test_the_public_samples(sources, pack):
    def sample(name, **options):
        return assessment_from(sources / "samples/assessments" / name, pack, **options)

    assert sample("category-level-0-4.csv").tiers["PR.AA-01"] == 2
    assert sample("category-level-0-4.csv", scale="0-4").tiers["PR.AA-01"] == 2.5
    with (sources / "samples/assessments/quarterly-0-10.csv").open(encoding="utf-8-sig") as file:
        scores = {r["Subcategory ID"]: float(r["Q4 Actual Score"]) for r in csv.DictReader(file)}
    found = sample("quarterly-0-10.csv", column="Q4", scale="0-10")
    assert found.tiers == pytest.approx({p: 1 + 0.3 * scores[p] for p in TIERS})
    mapping = "None=1,Inconsistent=1.5,Repeatable=2,Standardized=3,Measured=3.5,Optimized=4"
    found = sample(
        "csf-1.1-words.xlsx", sheet="NIST Framework v1.1", column="Process Level", mapping=mapping
    )
    assert (found.csf_version, found.tiers["ID.AM-01"]) == ("1.1", 3)
