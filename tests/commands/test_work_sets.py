"""The rows of the shipped sets that come from CTID's scores, and the rule that makes them."""

import csv
import io

import pytest

from eval import work_sets
from jaxsim import shipped
from jaxsim.errors import InputError

SETS = sorted((shipped.DATA / "work").glob("*.csv"))


def imported(tmp_path, item, scores):
    """Return an item's effects, from scores written as `vendor capability category score ID`."""
    control = work_sets.CONTROL_OF_ITEM[item["item"]]
    rows = [score.split() for score in scores]
    files = {
        "scores.csv": [["framework", "capability_id", "category", "score", "technique"], *rows],
        "capabilities.csv": [
            ["framework", "capability_id", "mitigation"],
            *sorted({(vendor, capability, control) for vendor, capability, *_ in rows}),
        ],
        "set.csv": [work_sets.COLUMNS, [item.get(column, "") for column in work_sets.COLUMNS]],
    }
    for name, table in files.items():
        (tmp_path / name).write_text("".join(",".join(row) + "\n" for row in table))
    scores, capabilities, target = (tmp_path / name for name in files)
    text = work_sets.rewritten_sets(scores, capabilities, [target])[target]
    effects = csv.DictReader(io.StringIO(text))
    return {(row["role"], row["technique"]): int(row["effectiveness"]) for row in effects}


def test_several_vendors_scores_become_one_rating(tmp_path):
    scores = [
        "a one protect minimal T1530",
        "a two protect significant T1530",  # the best of a vendor's capabilities counts
        "b one protect significant T1530",
        "c one protect minimal T1530",
        "a one detect significant T1562.008",  # revoked
        "b one detect partial T1562.008",
        "c one protect significant T1538",  # too few vendors
        "a one protect partial T1112",  # not on the item's platform
        "b one protect partial T1112",
    ]
    item = {"item": "X402", "platforms": "IaaS", "basis": work_sets.BASIS}
    expected = {("blocks", "T1530"): 4, ("senses", "T1685.002"): 3}
    assert imported(tmp_path, item, scores) == expected
    with pytest.raises(InputError, match="unknown score 'great'"):
        imported(tmp_path, item, ["a one protect great T1530"])


def test_a_sharper_item_is_rated_for_what_it_adds(tmp_path):
    # MFA is rated 3 against T1539 and 4 against T1621. Two layers of 55% make 68%, and layers of
    # 55% and 75% make 80%, which is more than the 75% that was scored.
    scores = [f"a key protect significant {technique}" for technique in ("T1539", "T1621", "T1531")]
    item = {"item": "X201", "platforms": "SaaS", "needs": "M1032", "basis": work_sets.BASIS}
    assert imported(tmp_path, item, scores) == {("blocks", "T1539"): 3, ("blocks", "T1531"): 4}


def test_a_score_for_some_sub_techniques_does_not_reach_the_others(tmp_path):
    scores = ["a one protect minimal T1136", "a one protect partial T1136.003"]
    item = {"item": "X402", "platforms": "IaaS|Linux", "basis": work_sets.BASIS}
    ratings = {"T1136": 1, "T1136.001": 0, "T1136.002": 0, "T1136.003": 3}
    assert imported(tmp_path, item, scores) == {("blocks", t): r for t, r in ratings.items()}


def test_the_shipped_sets_are_what_the_importer_writes(sources):
    evidence = sources / "data" / "evidence"
    texts = work_sets.rewritten_sets(
        evidence / "ctid-scores.csv", evidence / "ctid-capabilities.csv", SETS
    )
    assert [path.stem for path in texts] == ["cloud", "email", "identity"]
    assert texts == {path: path.read_text(encoding="utf-8") for path in SETS}
