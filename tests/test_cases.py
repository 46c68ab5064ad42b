"""Small files of the kinds that readers get wrong. `cases/cases.json` has the right outcomes.

A case is read, unless it has `refused_with` or the pattern `refused_matching`. If that refusal is a
question, the case also has the flags that `answer` it, and then it must be read. A case with
`same_as` must give the tiers of that plainer file.
"""

import json
import re
from pathlib import Path

import pytest

from jaxsim.cli.main import main
from jaxsim.knowledge.packs.storage import load_pack
from tests.helpers import json_of

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))


def command(case, district):
    file = FOLDER / case["file"]
    return {
        "assessment": ["assess", file],
        "plan": ["plan", file, "--method", "exact", "--budget", 0],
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
    arguments = [*map(str, command(case, district)), "--json", "out.json"]
    status = main(arguments)
    out, said = capsys.readouterr()
    assert status == (2 if case.keys() & {"refused_with", "refused_matching"} else 0), said
    if not status and case["reader"] == "controls":
        said += " ".join(json.loads((here / "out.json").read_text())["notes"])
    assert re.search(case.get("says", ""), said, re.IGNORECASE), said
    assert "never_says" not in case or case["never_says"] not in out + said
    if status:
        assert re.search(case.get("refused_matching") or re.escape(case["refused_with"]), said)
        if "answer" not in case:
            return
        assert main([*arguments, *case["answer"]]) == 0
    written = json.loads((here / "out.json").read_text())
    if case["reader"] == "assessment":
        assert written["tiers"].items() >= case.get("tiers", {}).items()
        assumed = len(set(written["assumed"]) & set(load_pack().core_practices))
        assert assumed == case.get("assumed", assumed)
        rising = [written["tiers"][p] for p in case.get("rising", ())]
        assert rising == sorted(set(rising))
        if "same_as" in case:
            twin = json_of(capsys, main, "assess", FOLDER / case["same_as"])
            assert (written["tiers"], written["assumed"]) == (twin["tiers"], twin["assumed"])
    elif case["reader"] == "plan":
        deployed = written["deployed"]
        assert all(deployed[m] < most for m, most in case.get("deployed_below", {}).items())
        assert all(deployed[m] > least for m, least in case.get("deployed_above", {}).items())
    elif case["reader"] == "controls":
        costs = {option["id"]: option["cost"] for option in written["options"]}
        assert all(abs(costs[m] - cost) < 0.01 for m, cost in case.get("costs", {}).items())
        assert written["deployed"].items() >= case.get("deployed", {}).items()
        assert not {m["id"] for m in written["mitigations"]} & set(case.get("never_advised", ()))
        assert {m["id"] for m in written["mitigations"]} >= set(case.get("advised", ()))
    elif "adversaries" in case:
        assert len(written["adversaries"]) == case["adversaries"]
    elif case["reader"] == "flow":
        assert set(case["moves"]) <= {t["to"] for t in written["transitions"]}
        assert sum(t["from"] is None for t in written["transitions"]) == case.get("starts", 1)
    elif case["reader"] == "layer":
        assert set(written["adversaries"][0]["own_techniques"]) == set(case["techniques"])
    else:
        evidence = {entry["id"]: entry["evidence"] for entry in written["techniques"]}
        assert evidence.keys() == set(case["techniques"])
        assert all(words in evidence[t] for t, words in case.get("evidence", {}).items())
        most = max(len(re.findall(r"T\d{4}", text)) for text in evidence.values())
        assert most == 1 or not case.get("one_id_in_evidence")
