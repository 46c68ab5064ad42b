"""How a fleet's files become organisations. Nothing here plans."""

import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import jaxsim
from jaxsim import api
from jaxsim.cli.main import main
from jaxsim.fleets.command import plan_command
from jaxsim.fleets.members import members_of
from jaxsim.fleets.particulars import listing_in
from jaxsim.fleets.roster import files_in, roster_of
from jaxsim.sheets.assessment import Assessment, assessment_from, reader
from jaxsim.sheets.assessment.several import ReadingOptions
from tests.helpers import refusal
from tests.sheets.test_assessment import TIERS, delimited, xlsx

SCORES = {"Alder": TIERS, "Birch": dict.fromkeys(TIERS, 1), "Cedar": dict.fromkeys(TIERS, 2)}


def roster(pack, *sources, sizes=None, **options):
    files = files_in(sources, [])
    return roster_of(files, pack, ReadingOptions(**options), listing_in(sizes), lambda *_: None)


def one_sheet(particulars, scores=SCORES):
    rows = ([name, *particulars[name], p, t] for name in scores for p, t in scores[name].items())
    return [["District", "Size", "Sector", "ID", "Tier"], *rows]


@pytest.mark.parametrize("encoded", [delimited, lambda rows: xlsx({"Scores": rows})])
def test_one_sheet_is_opened_once_and_each_is_read_as_a_plan_would(
    here, pack, monkeypatch, encoded
):
    particulars = {"Alder": ("1,200", "school"), "Birch": (3, "hospital"), "Cedar": ("", "")}
    (path := Path("all")).write_bytes(encoded(one_sheet(particulars)))
    openings, opened = [], reader.opened
    monkeypatch.setattr(reader, "opened", lambda *given: openings.append(1) or opened(*given))
    entries, warnings = roster(pack, path)
    assert (len(openings), warnings) == (1, [])
    assert {entry.name: entry.outcome.tiers for entry in entries} == SCORES
    assert [tuple(entry.particulars) for entry in entries] == [
        (1200, "education"),
        (3, "healthcare"),
        (None, None),
    ]
    assert entries[1].outcome == assessment_from(path, pack, sheet=entries[1].sheet)


def test_one_organisations_fault_leaves_the_others_of_a_sheet_readable(here, pack):
    particulars = {"Alder": (5, ""), "Birch": ("big", ""), "Cedar": (2, "")}
    scores = SCORES | {"Cedar": {p: tier + 1 for p, tier in TIERS.items()}}
    Path("all.csv").write_bytes(delimited(one_sheet(particulars, scores)))
    (alder, birch, cedar), (warning,) = roster(pack, "all.csv")
    assert isinstance(alder.outcome, Assessment)
    assert f"cell B{len(TIERS) + 2}: 'big'" in str(birch.outcome)
    assert "--scale 1-5" in str(cedar.outcome)
    assert "the others are misread too" in warning


def test_a_folder_is_read_without_its_clutter_and_equal_names_are_told_apart(here, pack, district):
    for name in ("north/a.csv", "south/a.csv", "north/.a.csv", "north/~$a.csv", "north/old/b.csv"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(district, name)
    Path("north/Thumbs.db").write_text("x")
    entries, _ = roster(pack, "north", "south", "south/../south/a.csv", "gone.csv")
    assert {e.name: isinstance(e.outcome, Assessment) for e in entries} == {
        "a (north/a.csv)": True,
        "old": False,
        "a (south/a.csv)": True,
        "gone": False,
    }
    with pytest.raises(jaxsim.InputError, match="may mean"):
        roster(pack, "north", "south", sizes={"a": 2})


def test_a_sheet_of_sizes_finds_names_however_they_are_spelled(here, pack, district):
    for name in ("elm-ridge.csv", "oak.csv"):
        shutil.copy(district, name)
    Path("sizes.csv").write_text(
        "Ours\nDistrict;Size (pupils)\nElm Ridge;3 100\nOAK.csv;2,5\nOka;1\n"
    )
    entries, (warning,) = roster(pack, "elm-ridge.csv", "oak.csv", sizes="sizes.csv")
    assert [entry.particulars.size for entry in entries] == [3100, 2.5]
    assert "'Oka', which is not in the fleet. Did you mean oak?" in warning


@pytest.mark.parametrize(
    ("sizes", "flags", "cause"),
    [
        ("Name,Size\na,0\n", [], "cell B2: a size must be at least"),
        ("Name,Size\na,1,200\n", [], "row 2: more cells than the header"),
        ("Name,Size\na,1\na,2\n", [], "cell A3: 'a' stands twice"),
        ("Name,Sector\na,moon\n", [], "cell B2: unknown sector 'moon'"),
        ("Name,Size\na,\n", [], "no row has a name with a size"),
        ("Name,Pupils\na,1\n", [], "no header with the columns Name and Size"),
        ("Name,Size\na,1\n", ["--least", 60], "for each of 2 would take 120"),
        ("Name,Size\na,1\n", ["--budget", "1m"], "For money, give --controls"),
        ("Name,Size\na,1\n", ["--column", "absent"], "no assessment could be read"),
        ("Name,Size\na,1\n", ["--rules-version", 2], "no loss by which to split"),
        ("Name,Size\na,1\n", ["--xlsx", "a.csv"], "also an input"),
    ],
)
def test_bad_input_gets_one_line(capsys, here, district, sizes, flags, cause):
    for name in ("a.csv", "b.csv"):
        shutil.copy(district, name)
    Path("sizes.csv").write_text(sizes)
    line = refusal(capsys, main, "fleet", ".", "--sizes", "sizes.csv", "--budget", 100, *flags)
    assert cause in line


def test_a_plans_options_and_each_sector_reach_the_requests(here, pack):
    particulars = {"Alder": (1, "hospital"), "Birch": (1, ""), "Cedar": (1, "")}
    Path("all.csv").write_bytes(delimited(one_sheet(particulars)))
    options = {"sector": "school", "more_work": ["identity"]}
    members, _ = members_of(roster(pack, "all.csv")[0], options, ReadingOptions())
    for member, sector in zip(members, ("healthcare", "school", "school"), strict=True):
        assessment = assessment_from(Path("all.csv"), pack, sheet=member.entry.name)
        alone = api.prepare(assessment, **options | {"sector": sector}).request
        assert (member.request.recipe, member.request.organisation) == (
            alone.recipe,
            alone.organisation,
        )
        assert member.command(5).endswith(f"--sector {sector} --more-work identity --budget 5")


def test_keywords_for_a_single_plan_are_refused(district):
    with pytest.raises(jaxsim.InputError, match="cycles"):
        jaxsim.fleet(district, budget=100, cycles=2)
    with pytest.raises(TypeError, match="Did you mean sector"):
        jaxsim.fleet(district, budget=100, sektor="school")


def test_a_command_spells_each_keyword_as_its_flag():
    options = {"weights": {"Volt Typhoon": 0.3}, "sheet": "-x", "quoted_only": True, "top": None}
    command = plan_command(Path("-a.csv"), options | {"in_place": ["MFA", "EDR"], "budget": 12.0})
    assert shlex.split(command)[2:] == [
        *("./-a.csv", "--weight", "Volt Typhoon=0.3", "--sheet=-x", "--quoted-only"),
        *("--in-place", "MFA", "EDR", "--budget", "12"),
    ]
    assert plan_command(Path("a.csv"), {"controls": jaxsim.Controls()}) is None


@pytest.mark.skipif(not shutil.which("bash"), reason="needs a shell")
@pytest.mark.parametrize("name", ["St Mary's $HOME; (new).csv", "two  spaces\n\x1bé.csv"])
def test_a_shell_hands_on_the_files_name_unchanged(name):
    command = plan_command(Path(name), {})
    script = f'jaxsim() {{ printf %s "$2"; }}; {command}'
    assert command.isprintable()
    assert subprocess.check_output(["bash", "-c", script]).decode() == name
