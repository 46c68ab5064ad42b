"""A fleet's figures, against brute force and against each organisation's own plan."""

import dataclasses
import functools
import io
import itertools
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import jaxsim
from jaxsim import api, fleets
from jaxsim.cli.main import main
from jaxsim.fleets import split
from jaxsim.planning.planner import case_of
from tests.helpers import json_of

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
FILES = [EXAMPLES / "fleet" / f"{name}.csv" for name in ("alder-valley", "birch-lake", "elm-ridge")]
QUOTES = EXAMPLES / "school-quotes.csv"
SIZES = {"alder-valley": 5, "birch-lake": 1, "elm-ridge": 2}
QUOTED = {"sector": "school", "controls": QUOTES, "quoted_only": True}


@functools.cache
def every_portfolio(file, **options):
    """Return the price and the loss of each subset of the quoted work that keeps the rules."""
    case = case_of(api.prepare(file, budget=10**6, **QUOTED, **options).request)
    items = np.flatnonzero(~case.problem.ruled_out)
    subsets = (c for count in range(len(items) + 1) for c in itertools.combinations(items, count))
    portfolios = np.array([*filter(case.problem.allows, map(case.problem.portfolio_of, subsets))])
    return np.array([case.amount(case.problem.price_of(p)) for p in portfolios]), case.risks(
        portfolios
    )


def least_losses(file, grants, **options):
    prices, losses = every_portfolio(file, **options)
    return np.array([losses[prices <= grant].min(initial=np.inf) for grant in grants])


def brute_force(budget, least, **options):
    """Every quote is a multiple of 1,000, so those are all the splits."""
    grants = np.arange(0, budget + 1, 1000)
    a, b, c = (SIZES[file.stem] * least_losses(file, grants, **options) for file in FILES)
    splits = (
        (i, j, len(grants) - 1 - i - j) for i in range(len(grants)) for j in range(len(grants))
    )
    return min(a[i] + b[j] + c[k] for i, j, k in splits if min(i, j, k) * 1000 >= least) / 8


@pytest.mark.parametrize(
    ("budget", "least", "options"),
    [
        (0, 0, {}),
        (57_000, 0, {}),
        (180_000, 0, {}),
        (180_000, 45_000, {}),
        (150_000, 0, {"max_items": 2, "include": ("Backups",)}),
    ],
)
def test_the_split_equals_brute_force(budget, least, options):
    fleet = jaxsim.fleet(FILES, budget=budget, least=least, sizes=SIZES, **QUOTED, **options)
    equal = sum(SIZES[f.stem] * least_losses(f, [budget / 3], **options)[0] for f in FILES) / 8
    assert fleet.relative_loss.after == pytest.approx(brute_force(budget, least, **options), 1e-5)
    assert fleet.relative_loss.equal_split == pytest.approx(equal, 1e-5)
    assert (fleet.proof.proved, fleet.proof.split_gap) == (3, 0)
    grants = [grantee.grant for grantee in fleet.organisations]
    assert sum(grants) == fleet.funds.granted <= budget
    assert min(grants) >= least
    for grantee in fleet.organisations:
        assert sum(w.cost + (w.yearly_cost or 0) for w in grantee.mitigations) <= grantee.grant


def test_a_large_fleets_way_comes_close_to_brute_force(monkeypatch):
    for name, value in (("MOST_PROVED", 0), ("ANCHORS", 1), ("FULL_SEARCHES", 1)):
        monkeypatch.setattr(split, name, value)
    fleet = jaxsim.fleet(FILES, budget=180_000, sizes=SIZES, **QUOTED)
    assert fleet.relative_loss.after == pytest.approx(brute_force(180_000, 0), abs=0.002)
    assert fleet.proof.split_gap is None


def test_equal_shares_that_are_not_proved_lie_within_their_gap(monkeypatch):
    monkeypatch.setattr(split, "MOST_PROVED", 0)
    monkeypatch.setattr(split, "FULL_SEARCHES", 0)
    monkeypatch.setattr(split, "LEAST_EQUAL_NODES", 1)
    fleet = jaxsim.fleet(FILES, budget=450_000, **QUOTED)
    best = np.mean([least_losses(file, [150_000]) for file in FILES])
    assert fleet.relative_loss.equal_split - fleet.proof.equal_split_gap < best
    assert fleet.relative_loss.equal_split == pytest.approx(best, abs=0.001)


def test_the_proof_finds_what_the_ladders_lack(monkeypatch):
    def only_the_anchor(ladder, anchor):
        ladder.offer(anchor[None], ladder.objective.risks(anchor[None]))

    monkeypatch.setattr("jaxsim.search.ladder.Ladder.look_around", only_the_anchor)
    fleet = jaxsim.fleet(FILES, budget=57_000, sizes=SIZES, **QUOTED)
    assert fleet.relative_loss.after == pytest.approx(brute_force(57_000, 0), 1e-5)


def assert_each_command_gives_the_figures(capsys, fleet):
    for grantee in fleet["organisations"]:
        plan = json_of(capsys, main, *shlex.split(grantee["command"])[1:])
        assert plan["budget"] == grantee["grant"]
        assert plan["relative_loss"].items() <= grantee["relative_loss"].items()
        assert plan["optimal"] == grantee["optimal"]
        ids = ({work["id"] for work in answer["mitigations"]} for answer in (plan, grantee))
        assert next(ids) == next(ids)


def test_the_command_from_a_folder_to_each_plan(capsys, here):
    (folder := Path("our districts")).mkdir()
    for file, name in ((FILES[0], "St Mary's.csv"), (FILES[1], "=<b>.csv"), (QUOTES, "quotes.csv")):
        shutil.copy(file, folder / name)
    (folder / "scan.pdf").write_text("%PDF-1.4")
    (folder / "fleet.json").write_text("{}")  # from an earlier run
    flags = ["--sector", "school", "--controls", folder / "quotes.csv", "--budget", "15k"]
    assert main(["fleet", *map(str, [folder, *flags, "--out", folder])]) == 0
    out, fleet = capsys.readouterr().out, json.loads((folder / "fleet.json").read_text())
    grants = {grantee["name"]: grantee["grant"] for grantee in fleet["organisations"]}
    assert (grants["St Mary's"], len(grants)) == (0, 2)
    assert [entry["name"] for entry in fleet["left_out"]] == ["scan"]
    bought = [work["id"] for work in fleet["organisations"][0]["mitigations"]]
    assert {w["id"]: w["organisations"] for w in fleet["common"]} == dict.fromkeys(bought, 1) != {}
    assert all(grantee["command"] in out for grantee in fleet["organisations"])
    assert_each_command_gives_the_figures(capsys, fleet)

    page, book = (folder / "fleet.html").read_text(), openpyxl.load_workbook(folder / "fleet.xlsx")
    summary = " ".join(row[0] for row in book["Summary"].values)
    assert all("The split leaves out scan" in text for text in (out, page, summary))
    assert "a PDF has no cells" in book["Left out"]["C2"].value
    assert "=&lt;b&gt;" in page
    assert "=<b>" not in page
    assert (book["Grants"]["A2"].value, book["Grants"]["A2"].data_type) == ("=<b>", "s")
    assert {row[0]: row[3] for row in [*book["Grants"].values][1:]} == grants


def test_plans_that_are_not_proved_are_still_each_ones_own(capsys):
    flags = ["--sector", "school", "--budget", 700, "--node-limit", 300]
    fleet = json_of(capsys, main, "fleet", *FILES[:2], *flags)
    gaps = [grantee["gap"] for grantee in fleet["organisations"]]
    assert fleet["proof"]["largest_gap"] == max(gaps) > 0
    assert fleet["relative_loss"]["after"] <= fleet["relative_loss"]["equal_split"]
    assert_each_command_gives_the_figures(capsys, fleet)


def test_saved_inputs_bring_their_own_quotes_but_not_another_unit(capsys, here):
    saved = api.prepare(FILES[1], budget=5000, cycles=3, organisation="Birch", **QUOTED).inputs
    Path("birch.json").write_text(saved.text())
    fleet = jaxsim.fleet("birch.json", budget=20_000)
    assert (fleet.organisations[0].name, fleet.funds.currency) == ("Birch", "$")
    assert_each_command_gives_the_figures(capsys, fleet.as_json())
    with pytest.raises(jaxsim.InputError, match="different units"):
        jaxsim.fleet(["birch.json", FILES[0]], budget=100)


def test_equal_organisations_are_searched_once_and_progress_is_heard(here):
    for number in range(24):
        shutil.copy(FILES[number % 2], f"{number}.csv")
    heard = []
    fleet = jaxsim.fleet(".", budget=24 * 20_000, progress=lambda *x: heard.append(x), **QUOTED)
    assert ("valuing equal shares", 2, 2) in heard
    assert fleet.relative_loss.after < fleet.relative_loss.equal_split
    assert sum(grantee.exposure for grantee in fleet.organisations) == pytest.approx(1)
    assert fleets.to_html(fleet).count('<details class="grant">') == 24
    nothing = dataclasses.replace(fleet, common=())
    summary = openpyxl.load_workbook(io.BytesIO(fleets.to_xlsx(nothing)))["Summary"]
    assert any("buys no work" in row[0] for row in summary.values)


def test_included_work_that_the_budget_cannot_cover_is_refused():
    with pytest.raises(jaxsim.InputError, match="would take 105,000 in all"):
        jaxsim.fleet(FILES, budget=100_000, include=["Backups"], **QUOTED)
