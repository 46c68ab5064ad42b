import json
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.planning.inputs import saved_inputs_in
from tests.helpers import assert_holds, json_of, refusal

SAVED = Path(__file__).parents[1] / "stored" / "v2" / "inputs.json"


def test_stored_inputs_open_whole():
    stored = json.loads(SAVED.read_text()) | {"format_version": 2}
    assert_holds(json.loads(saved_inputs_in(SAVED).text()), stored)


def test_flags_add_to_saved_lists_and_replace_other_values(capsys):
    plan = json_of(capsys, main, "plan", SAVED, "--budget", 50_000, "--exclude", "antivirus")
    assert (plan["budget"], plan["currency"], plan["basis"]["sector"]) == (
        50_000,
        "EUR",
        "education",
    )
    assert [m["id"] for m in plan["excluded"]] == ["M1021", "M1049"]
    assert "M1053" in [m["id"] for m in plan["mitigations"]]
    weights = {a["id"]: a["weight"] for a in plan["adversaries"]}
    assert (weights["G0016"], {"layer-1", "profile-1"} <= weights.keys()) == (0.2, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"budgets": 5}, "budgets"),
        ({"cycles": 0}, "cycles"),
        ({"assessment": {"tiers": {"PR.AA-01": 9}}}, "Tiers run from 1 to 4"),
        ({"assessment": {"tiers": {"PR.AA-01": 2}}}, "lacks"),
        ({"controls": {"deployed": {"M1032": 7}}}, "M1032"),
    ],
)
def test_faulty_inputs_are_refused(capsys, here, change, cause):
    (here / "i.json").write_text(json.dumps(json.loads(SAVED.read_text()) | change))
    assert cause in refusal(capsys, main, "plan", "i.json")


def test_saved_inputs_are_never_read_as_a_mere_assessment(capsys):
    assert jaxsim.plan(SAVED).basis.sector == "education"
    assert "reading flags" in refusal(capsys, main, "plan", SAVED, "--scale", "0-4")


def test_a_programs_own_kinds_of_number_are_kept_in_the_plan(pack):
    tiers = jaxsim.Assessment(dict.fromkeys(pack.practices, np.float32(2)))
    controls = jaxsim.Controls(MappingProxyType({"M1032": np.int64(1)}))
    plan = jaxsim.plan(
        tiers, controls=controls, budget=np.float32(50), top=np.int64(10), method="exact"
    )
    assert (plan.inputs["controls"]["deployed"], plan.inputs["budget"]) == ({"M1032": 1}, 50)
