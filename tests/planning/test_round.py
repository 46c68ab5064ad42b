import io
import json
from pathlib import Path

import openpyxl
import pytest

import jaxsim
from jaxsim import report
from jaxsim.cli.main import main
from tests.helpers import json_of

STORED = Path(__file__).parents[1] / "stored"
CONTROLS = jaxsim.Controls(
    costs={"M1032": 12_000, "M1053": 20_000, "M1051": 17_000}, yearly={"M1032": 3000}, currency="$"
)
OWN = {"incidents_per_year": 1.5, "typical_loss": "40k", "bad_loss": "$900,000"}


@pytest.fixture(scope="module")
def peer(pack):
    return jaxsim.Assessment(dict.fromkeys(pack.practices, 2), source="=1+1")


@pytest.fixture(scope="module")
def plan(peer):
    asked = {"controls": CONTROLS, "budget": 25_000, "cycles": 2, "method": "exact"}
    return jaxsim.plan(peer, revenue="20m", **asked, **OWN)


def test_the_whole_round(capsys, here, plan):
    (here / "old.json").write_text(json.dumps(plan.as_json()))
    book = openpyxl.load_workbook(io.BytesIO(report.to_xlsx(plan)))
    assert not [c for s in book for row in s.iter_rows() for c in row if c.data_type == "f"]
    done, *left = (item.id for item in plan.work)
    for row in book["Tasks"].iter_rows(min_row=2):
        row[7].value = "Done" if row[1].value == done else None
    book.save("plan.xlsx")
    flags = "--controls", "plan.xlsx", "--keep", "old.json", "--sector", "bank"
    new = json_of(capsys, main, "plan", "old.json", *flags)
    assert new["inputs"]["controls"]["costs"] == CONTROLS.costs
    assert {m["id"] for m in new["keeping"]["mitigations"]} == set(left)
    (here / "new.json").write_text(json.dumps(new))
    found = json_of(capsys, main, "compare", "old.json", "new.json", "--html", "c.html")
    assert [[m["id"] for m in found[state]] for state in ("done", "open")] == [[done], left]
    loss = found["relative_loss"]
    assert loss["promised"] < loss["now"] < loss["before"] == pytest.approx(1)
    assert loss["now"] == pytest.approx(new["relative_loss"]["before"])
    assert "What has changed" in (here / "c.html").read_text()


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_plan_of_an_earlier_release_is_compared(plan, version):
    old = next(p for p in sorted(STORED.glob(f"{version}*/**/*plan*.json")))
    found = jaxsim.compare(old, plan)
    assert (found.explained, found.differences[0]) == (None, "the rules")
    assert found.relative_loss.promised < found.relative_loss.before


def test_practices_that_an_earlier_release_lacked_are_no_progress(district):
    now = jaxsim.plan(district, sector="school", country="US", method="exact")
    found = jaxsim.compare(STORED / "v2-runs" / "plan.json", now)
    assert found.tiers == ()
    assert found.relative_loss.now == pytest.approx(found.relative_loss.before)
    assert "had no tier for ID.IM-02" in found.notes[0]
