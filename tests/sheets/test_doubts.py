"""Files in which something speaks against the plain reading are asked about, and never misread."""

import json

import pytest

from jaxsim.errors import InputError
from jaxsim.sheets.assessment import assessment_from
from jaxsim.sheets.controls import controls_from
from jaxsim.sheets.tables.types import Question
from tests.sheets.test_assessment import delimited, xlsx


@pytest.fixture
def read(tmp_path, pack):
    def read(content, suffix="csv", **options):
        (path := tmp_path / f"a.{suffix}").write_bytes(content)
        return assessment_from(path, pack, **options)

    return read


@pytest.fixture
def tiers(pack):
    return {p: 1 + i * i % 7 % 4 for i, p in enumerate(pack.practices)}


def table(tiers, heading="Score", **more):
    rows = ([p, tier, *(own(tier) for own in more.values())] for p, tier in tiers.items())
    return [["ID", heading, *more], *rows]


@pytest.mark.parametrize(
    "remark",
    [
        "Scores use a five-point scale",
        "Scored by CMMI",
        "Rated from one to five",
        "Maximum score: 5",
        "Scale: 1 (Initial) through 5 (Optimizing)",
        "10 is best",
        "Each is rated between 1 and 5",
    ],
)
def test_a_hint_of_another_scale_is_a_question(read, tiers, remark):
    for rows in ([[remark], [], *table(tiers)], [*table(tiers), [], [remark]]):
        with pytest.raises(Question, match="mentions another scale"):
            read(delimited(rows))
        assert read(delimited(rows), scale="1-4").tiers == tiers


@pytest.mark.parametrize(
    "remark",
    [
        "Scored on 5 May",
        "5. Scores",
        "Practices scored: 10",
        "Key: 10 practices were rated twice",
        "Priority is rated to 5",
    ],
)
def test_a_figure_that_counts_something_else_is_none(read, tiers, remark):
    assert read(delimited([[remark], [], *table(tiers)])).tiers == tiers


def test_columns_and_fields_hint_at_a_scale_too(read, tiers):
    names = ["Initial", "Repeatable", "Defined", "Managed"]
    for more in (
        {"Max": lambda tier: 5},
        {"Percent": lambda tier: f"{20 * tier}%"},
        {"Label": lambda tier: names[tier - 1]},
    ):
        with pytest.raises(Question, match="mentions another scale"):
            read(delimited(table(tiers | {"PR.AA-01": 4}, **more)))
    with pytest.raises(Question, match="mentions another scale"):
        read(json.dumps({"max_score": 5, "scores": tiers}).encode(), "json")
    lines = "".join(f"{p}: {tier}\n" for p, tier in tiers.items())
    for content, suffix in (
        (json.dumps({"scale": [0, 5], "scores": tiers}), "json"),
        (f"# Scores are 0-5\n{lines}", "yaml"),
    ):
        found = read(content.encode(), suffix).tiers
        assert found == pytest.approx({p: 1 + 0.6 * tier for p, tier in tiers.items()})


@pytest.mark.parametrize(
    "legend",
    [
        [["Scale: 1 = best, 4 = worst"]],
        [["Legend"], [1, "Implemented"], [2, "Largely"], [3, "Planned"], [4, "Not implemented"]],
    ],
)
def test_a_scale_that_runs_downwards_needs_a_map(read, tiers, legend):
    content = delimited([*legend, [], *table({p: 5 - tier for p, tier in tiers.items()})])
    with pytest.raises(Question, match="--map 1=4,2=3,3=2,4=1"):
        read(content)
    assert read(content, mapping="1=4,2=3,3=2,4=1").tiers == tiers


def test_rounds_of_scores_are_never_averaged_over_time(read, tiers):
    def rounds(old, new):
        rows = [[old, p, 1] for p in tiers] + [[new, p, tier] for p, tier in tiers.items()]
        return delimited([["Round", "ID", "Tier"], *rows])

    with pytest.raises(Question, match="'2025-01-01', '2026-06-01'"):
        read(rounds("2025-01-01", "2026-06-01"))
    assert read(rounds("2025-01-01", "2026-06-01"), sheet="2026-06-01").tiers == tiers
    assert read(rounds("Vision", "Now")).tiers == tiers
    assert read(rounds("Leeds", "York")).tiers == {p: (1 + t) / 2 for p, t in tiers.items()}


def test_a_heading_does_not_settle_which_sheet_is_the_present(read, tiers):
    old = table(dict.fromkeys(tiers, 1), "Current tier")
    with pytest.raises(Question, match="'2024', '2026'"):
        read(xlsx({"2024": old, "2026": table(tiers, "Tier")}), "xlsx")


def test_an_average_is_no_rival_to_the_current_scores(read, tiers):
    more = {"Target": lambda tier: 4, "Average of Score": lambda tier: 2.5}
    assert read(delimited(table(tiers, "Current", **more))).tiers == tiers


@pytest.mark.parametrize("empty", ["Current", "Where we are"])
def test_goals_beside_an_empty_column_are_no_scores(read, tiers, empty):
    rows = [["ID", empty, "Level to reach"], *([p, "", tier] for p, tier in tiers.items())]
    with pytest.raises(Question, match="no column with current scores"):
        read(delimited(rows))


def test_words_of_status_in_several_rows_and_in_other_spellings(read, tiers):
    words = ["NotImplemented", "[x] Met"]
    rows = [["ID", "Status"], *([p, word] for word in words for p in tiers)]
    assert set(read(delimited(rows)).tiers.values()) == {2.5}
    rows[1][1] = "see note"
    assert "B2 ('see note')" in read(delimited(rows)).warnings[0]
    with pytest.raises(Question, match="--map"):
        read(delimited([["ID", "Finding status"], *([p, "Yes"] for p in tiers)]))


@pytest.fixture
def sheet(tmp_path, pack):
    def sheet(text):
        (path := tmp_path / "c.csv").write_text(text.replace(" | ", "\n"), encoding="utf-8")
        return controls_from(path, pack.catalogue)

    return sheet


@pytest.mark.parametrize(
    ("text", "cost", "yearly"),
    [
        ("All amounts in thousands of USD | Control,Cost | MFA,12", 12_000, None),
        ("Control,Cost | MFA,12 |  | Figures in $k", 12_000, None),
        ("Our budget is $50 million | Control,Cost | MFA,12", 12, None),
        ("Prepared by K. Jones | Control,Cost | MFA,12", 12, None),
        ("Control,Cost,Unit | MFA,12,k€", 12_000, None),
        ("Control,Cost,Billing | MFA,500,monthly", None, 6000),
        ("Control,Cost,Type | MFA,900,Recurring | MFA,300,One-time", 300, 900),
        ("Control,Cost,Type | MFA,900,Preventive", 900, None),
        ("Control,Cost,Notes | MFA,900,one audit per month", 900, None),
        ("Control,Cost,Users,Notes | MFA,6,100,per user", 600, None),
        ("Control,Cost,Users | MFA,9000,100", 9000, None),
        ("Control,Price,Qty,Total | MFA,36,400,14400", 14_400, None),
        ("Control,One-off,Quarterly | MFA,5000,100", 5000, 400),
    ],
)
def test_terms_outside_the_heading_count(sheet, text, cost, yearly):
    found = sheet(text)
    assert (found.costs.get("M1032"), found.yearly.get("M1032")) == (cost, yearly)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hardware is in thousands | Control,Cost | MFA,12", "A1.*may change"),
        ("In millions | Control,Cost (k) | MFA,12", "A1.*may change"),
        ("Control,Cost,Notes | MFA,6,per user per month", "for each user"),
        ("Control,Price,Qty | MFA,3600,4", "for one of the 'Qty' or for all"),
        ("Control,Cost,Users | MFA,30,400", "for one of the 'Users' or for all"),
        ("Control,Spent to date,Total cost | MFA,5,12", "may include"),
        ("Control,Cost (K$),Annual | MFA,5,1", "has none"),
        ("Control,Coverage (0-10) | MFA,8", "levels or counts"),
        ("Control,Deployed users | MFA,80", "levels or counts"),
        ("Control,Cost | EDR,9 | MAF,5", "Did you mean MFA"),
        ("Control,Cost | Acme MFA,5", r"write 'Acme MFA \(MFA\)'"),
    ],
)
def test_doubt_about_a_figure_is_a_question(sheet, text, cause):
    with pytest.raises(InputError, match=cause):
        sheet(text)


@pytest.mark.parametrize(
    "heading", ["% remaining", "Gap %", "Still to deploy", "Undeployed", "Without coverage"]
)
def test_the_share_that_is_left_is_not_the_one_deployed(sheet, heading):
    assert sheet(f"Control,{heading} | MFA,80%").deployed == {"M1032": 0.2}


def test_columns_that_rule_out_or_are_not_used(sheet):
    found = sheet("Control,Applicable,Cost,Coverage after project | MFA,No,, | EDR,Yes,5,90%")
    assert (found.excluded, found.costs, found.deployed) == (("M1032",), {"M1040": 5}, {})
    assert "not used: 'Coverage after project'" in found.notes[0]


def test_no_one_off_cost_rules_nothing_out(sheet):
    found = sheet("Control,Cost,Yearly cost | MFA,N/A,500 | EDR,n/a, | Backups,Out of scope,")
    assert (found.excluded, found.only_yearly, found.costs) == (("M1053",), ("M1032",), {})
    assert "no quote for Behavior Prevention on Endpoint" in found.notes[0]


def test_a_heading_in_per_cent_settles_a_1_unless_a_fraction_stands_beside_it(sheet):
    assert sheet("Control,% deployed | MFA,1").deployed == {"M1032": 0.01}
    with pytest.raises(InputError, match="% sign"):
        sheet("Control,% deployed | MFA,1 | EDR,0.5")


def markdown(tiers, *above):
    rows = (f"| {p} | {tier} |" for p, tier in tiers.items())
    return "\n".join([*above, "", "| ID | Score |", "|-|-|", *rows]).encode()


@pytest.mark.parametrize("item", ["- {} {}", "{}. {}", "* **Level {}** {}: in prose\n", "{}) {}"])
def test_a_legend_may_be_a_list(read, tiers, item):
    items = [
        item.format(n, name) for n, name in enumerate(["Raw", "Low", "Fair", "Firm", "Top"], 1)
    ]
    found = read(markdown(tiers, "## Maturity levels", *items), "md").tiers
    assert found == {p: 1 + 0.75 * (tier - 1) for p, tier in tiers.items()}
    with pytest.raises(Question, match="mentions another scale"):
        read(markdown(tiers, "The board agreed on these levels:", "", *items), "md")
    assert read(markdown(tiers, "## Key findings", *items), "md").tiers == tiers


@pytest.mark.parametrize("heading", ["Headroom", "Levels remaining"])
def test_a_fixed_target_less_the_score_is_a_gap(read, tiers, heading):
    assert read(delimited(table(tiers, **{heading: lambda tier: 4 - tier}))).tiers == tiers
    with pytest.raises(Question, match="mentions another scale"):
        read(delimited(table(tiers, **{heading: lambda tier: 5 - tier})))


@pytest.mark.parametrize("header", [["Event", "A", "B", "Score"], ["Hazard", "Note", "", "Rating"]])
def test_a_table_of_risks_is_not_joined_to_the_scores(read, tiers, header):
    *scored, one, other = tiers
    risks = [["CSF", *header], [one, "Flood", 1, 3, 3], [other, "Theft", 2, 2, 4]]
    found = read(xlsx({"A": table({p: tiers[p] for p in scored}), "B": risks}), "xlsx")
    assert found.assumed == (one, other)


@pytest.mark.parametrize("odd", ["Parked", "7"])
def test_only_the_unknown_word_is_blamed_and_asked(read, tiers, odd):
    words = ["Implemented", "Planned", "Implemented", odd]
    content = delimited([["ID", "Status"], *([p, words[i % 4]] for i, p in enumerate(tiers))])
    with pytest.raises(Question, match=f"cell B5, 'Status': '{odd}' is not") as asked:
        read(content)
    assert [c.answer for c in asked.value.candidates] == [odd]
    assert set(read(content, mapping={odd: 2}).tiers.values()) == {4, 1.5, 2}


def test_a_score_without_an_id_is_named(read, tiers):
    rows = [*table(tiers), ["Average", 2]]
    rows[3][0] = "see above"
    assert "Scores left out for having no ID: B4." in read(delimited(rows)).notes


def test_serial_dates_and_one_long_remark_do_not_hide_the_statuses(read, tiers):
    rows = [["ID", "Status", "Seen"], *([p, "Met", 46_000 + t] for p, t in tiers.items())]
    rows[5][1] = "This one was put off until the new building has been opened"
    assert set(read(delimited(rows)).tiers.values()) == {4}


def test_a_first_row_without_an_id_is_no_header(read, tiers):
    rows = [[p, "Met" if i % 2 else "Planned", "Ann"] for i, p in enumerate(tiers)]
    for first in ("", "n/a"):
        found = read(delimited([["ID", "Status", "Owner"], [first, "Planned", "Ann"], *rows]))
        assert "Scores left out for having no ID: B2." in found.notes
