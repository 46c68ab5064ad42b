import random

import pytest

from jaxsim.cli.main import main
from jaxsim.errors import InputError
from jaxsim.knowledge.packs.storage import load_pack
from jaxsim.sheets.controls import Controls, MitigationNames, controls_from
from tests.sheets.test_assessment import delimited, xlsx

HEADER = ["Control", "Deployed", "Cost"]


@pytest.fixture
def read(tmp_path, pack):
    def read(content):
        (tmp_path / "c").write_bytes(content if isinstance(content, bytes) else delimited(content))
        return controls_from(tmp_path / "c", pack.catalogue)

    return read


@pytest.mark.parametrize(
    ("cells", "costs", "currency"),
    [
        (["$12,000", "$1,250,000.50"], [12_000, 1_250_000.5], "$"),
        (["12.000,00 €", "1.500 €"], [12_000, 1500], "EUR"),
        (["12.000 €", "EUR 800"], [12_000, 800], "EUR"),
        (["12\u202f000,5", "1,2 Mio"], [12_000.5, 1_200_000], None),
        (["CHF 12'000.-", "40k"], [12_000, 40_000], "CHF"),
        (["12,000", "1.2E+08"], [12_000, 120_000_000], None),
        (["$500", "700 CAD"], [500, 700], "CAD"),
    ],
)
def test_amounts_are_read_as_they_are_meant(read, cells, costs, currency):
    found = read([HEADER, ["MFA", "", cells[0]], ["backups", "", cells[1]], ["Total", "", "9"]])
    assert (list(found.costs.values()), found.currency) == (costs, currency)


@pytest.mark.parametrize("cells", [["20 %", "yes", "No"], ["0,2", "1", "0"], ["20", "100", "0"]])
def test_shares_are_read_as_they_are_meant(read, cells):
    rows = [[m, c] for m, c in zip(("2FA", "EDR", "m1051"), cells, strict=True)]
    for content in ([HEADER, *rows], xlsx({"A": [["Our controls"], [], HEADER, *rows]})):
        assert read(content).deployed == {"M1032": 0.2, "M1040": 1, "M1051": 0}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["MFA", "", "$5"], ["PAM", "", "5 €"]], "C3.*EUR.*one currency"),
        ([["MFA", "", "12.000"]], "C2.*12 or 12000"),
        ([["MFA", "", "10-20k"]], "C2.*no amount"),
        ([["MFA", "", "-5"]], "C2.*no amount"),
        ([["MFA", "partly", ""]], "B2.*no share"),
        ([["MFA", "1", ""], ["PAM", "50", ""]], "B2.*% sign"),
        ([["MFA", "3", ""]], "B2.*level"),
        ([["Bakups", "no", ""], ["MFA", "no", ""]], "A2.*Did you mean backups"),
        ([["MFA", "no", ""], ["2FA", "yes", ""]], "B3.*another figure"),
        ([["MFA", "no", "12", "000"]], "row 2.*more cells"),
    ],
)
def test_what_is_ambiguous_names_its_cell(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read([HEADER, *rows])


def test_the_template_reads_back(here, pack):
    assert main(["template", "--controls", "c.csv"]) == 0
    text = (here / "c.csv").read_text(encoding="utf-8")
    (here / "c.csv").write_text(text.replace("MFA,,", "MFA,30%,900"), encoding="utf-8")
    needs = {"M1016": ("M1051",), "M1020": ("M1031",)}
    expected = Controls({"M1032": 0.3}, {"M1032": 900}, needs, None, "c.csv")
    assert controls_from(here / "c.csv", pack.catalogue) == expected


def test_names_tell_it_from_ot():
    find = MitigationNames(load_pack(domain="both").catalogue).find
    texts = (
        "MFA",
        "MFA (OT)",
        "Multi-factor Authentication (IT)",
        "OT backups",
        "Network Allowlists",
    )
    assert [find(text)[0] for text in texts] == ["M1032", "M0932", "M1032", "M0953", "M0807"]


COST_HEADINGS = {"Cost": 1, "One-off cost": 1, "Cost to finish (ex VAT)": 1, "Kosten": 1}
COST_HEADINGS |= {
    "Cost (k€)": 1e3,
    "Cost in thousands": 1e3,
    "Kosten (TEUR)": 1e3,
    "Price $000": 1e3,
}
COST_HEADINGS |= {"Budget (millions)": 1e6, "Cost in lakhs": 1e5, "Cost (hundreds)": 100}
SHARE_HEADINGS = {
    "Deployed": 0,
    "Coverage": 0,
    "% complete": 0,
    "Not deployed": 1,
    "Rollout remaining": 1,
}


def test_no_seeded_sheet_is_misread(read):
    names, asked = {"MFA": "M1032", "Immutable backups": "M1053", "MDR": "X004"}, 0
    for seed in range(400):
        rng = random.Random(seed)
        cost, times = rng.choice([*COST_HEADINGS.items()])
        share, inverted = rng.choice([*SHARE_HEADINGS.items()])
        delimiter, marks = rng.choice([(",", ",."), (";", ".,"), (";", " ,"), ("\t", ",.")])
        form = rng.choice(["{:,.2f}", "{:,.0f}", "{:.0f}"])
        figures = {name: (rng.randint(1, 40_000), rng.randrange(0, 100, 5)) for name in names}
        columns = {
            "Control": [*names, "Penetration test"],
            cost: [
                form.format(c).translate(str.maketrans(",.", marks)) for c, _ in figures.values()
            ]
            + [5],
            share: [f"{abs(100 * inverted - s)}%" for _, s in figures.values()] + ["0%"],
        }
        extras = {
            "Vendor": ["A"] * 4,
            "Spent so far": [7] * 4,
            "Owner": [""] * 4,
            "Renewal": [3] * 4,
        }
        columns |= {name: own for name, own in extras.items() if rng.random() < 0.4}
        order = rng.sample([*columns], len(columns))
        rows = [order, *zip(*(columns[name] for name in order), strict=True)]
        try:
            found = read(delimited(rows, delimiter, rng.choice(["utf-8-sig", "utf-16", "cp1252"])))
        except InputError:
            asked += times == 1
            continue
        assert found.costs == {names[n]: c * times for n, (c, _) in figures.items()}, seed
        assert found.deployed == {names[n]: s / 100 for n, (_, s) in figures.items()}, seed
        assert found.yearly == dict.fromkeys(names.values() if "Renewal" in order else (), 3)
    assert asked <= 20


def test_prices_for_each_user_and_parts_of_work(read):
    found = read(
        [
            ["Control", "Cost per user", "Users", "Deployed"],
            ["MFA licences", 30, 200, ""],
            ["DMARC", 1, 200, "yes"],
        ]
    )
    assert (found.costs, found.deployed) == ({"M1032": 6000, "M1054": 200}, {})
    assert "covers only part of Software Configuration" in found.notes[-1]
    with pytest.raises(InputError, match="for each user"):
        read([["Control", "Cost per user"], ["MFA", 30]])
