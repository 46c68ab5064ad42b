"""Small files of the kinds that readers get wrong. `cases/cases.json` has the right values."""

import json
import re
from pathlib import Path

import pytest

from jaxsim.cli.main import main
from jaxsim.knowledge.packs.storage import load_pack

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
VALUES = {"tiers", "moves", "techniques", "rising", "above", "costs", "deployed"}
VALUES |= {"never_advised", "adversaries"}


def command(case, district):
    file = FOLDER / case["file"]
    return {
        "assessment": ["assess", file],
        "flow": ["data", "flow", file],
        "layer": ["plan", district, "--method", "exact", "--layer", file],
        "controls": [
            "plan",
            district,
            "--method",
            "exact",
            "--controls",
            file,
            "--budget",
            case.get("budget"),
        ],
        "report": ["intel", "extract", file, "--out", "draft.json"],
    }[case["reader"]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case_gives_its_right_value(capsys, here, district, case):
    status = main([*map(str, command(case, district)), "--json", "out.json"])
    out, said = capsys.readouterr()
    if not status and case["reader"] == "controls":
        said += " ".join(json.loads((here / "out.json").read_text())["notes"])
    assert re.search(case.get("says", ""), said, re.IGNORECASE), said
    assert "never_says" not in case or case["never_says"] not in out + said
    values = case.keys() & VALUES
    if status or (not values and "or_refused_with" in case):
        assert status == 2, said
        assert case["or_refused_with"] in said if "or_refused_with" in case else not values, said
        return
    found = json.loads((here / "out.json").read_text())
    if case["reader"] == "assessment":
        assert found["tiers"].items() >= case.get("tiers", {}).items()
        assumed = len(set(found["assumed"]) & set(load_pack().core_practices))
        assert assumed == case.get("assumed", assumed)
        rising = [found["tiers"][p] for p in case.get("rising", ())]
        assert rising == sorted(set(rising))
        assert all(found["tiers"][p] > least for p, least in case.get("above", {}).items())
    elif case["reader"] == "controls":
        costs = {own["id"]: own["cost"] for own in found["options"]}
        assert all(abs(costs[m] - cost) < 0.01 for m, cost in case.get("costs", {}).items())
        assert found["deployed"].items() >= case.get("deployed", {}).items()
        assert not {m["id"] for m in found["mitigations"]} & set(case.get("never_advised", ()))
    elif "adversaries" in case:
        assert len(found["adversaries"]) == case["adversaries"]
    elif case["reader"] == "flow":
        assert set(case["moves"]) <= {t["to"] for t in found["transitions"]}
        assert sum(t["from"] is None for t in found["transitions"]) == case.get("starts", 1)
    elif case["reader"] == "layer":
        assert set(found["adversaries"][0]["own_techniques"]) == set(case["techniques"])
    else:
        evidence = {entry["id"]: entry["evidence"] for entry in found["techniques"]}
        assert evidence.keys() == set(case["techniques"])
        assert all(words in evidence[t] for t, words in case.get("evidence", {}).items())
        most = max(len(re.findall(r"T\d{4}", text)) for text in evidence.values())
        assert most == 1 or not case.get("one_id_in_evidence")
