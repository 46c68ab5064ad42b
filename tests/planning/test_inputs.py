import inspect
import json
import random
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

import jaxsim
from jaxsim import shipped
from jaxsim.cli.main import main
from jaxsim.limits import NODE_LIMIT
from jaxsim.planning.inputs import Inputs, saved_inputs_in
from tests.helpers import assert_holds, json_of, refusal
from tests.knowledge import made_up

SAVED = Path(__file__).parents[1] / "stored" / "v2" / "inputs.json"


def test_stored_inputs_open_whole():
    stored = json.loads(SAVED.read_text()) | {"format_version": 3, "running_costs": "separate"}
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


PARAMETERS = inspect.signature(jaxsim.plan).parameters
OPTIONS = sorted(PARAMETERS.keys() - {"assessment", "progress"})
# Saved values that all differ from the defaults. A small budget keeps the searches short.
UNUSUAL = {
    "sector": "education",
    "country": "US",
    "top": 10,
    "budget": 20,
    "cycles": 2,
    "method": "exact",
    "adversary_budget": 90,
    "node_limit": 5_000,
    "exclude": ("M1021",),
    "years": 5,
    "revenue": "20m",
    "incidents_per_year": 0.5,
    "typical_loss": "50k",
    "bad_loss": "900k",
    "running_costs": "separate",
    "cycle_months": 6,
}
# For each option, the values to draw from. Its default is tried too, if the command can say it.
CHANGES = {
    "adversaries": [["Akira"], ["APT29"]],
    "adversary_budget": [80, "spread"],
    "attack": ["bundle.json"],
    "bad_loss": ["2m", "700k"],
    "budget": [0, 15, 25.5],
    "checkpoint": [str(shipped.CHECKPOINTS / "enterprise-default-v3")],
    "controls": ["controls.csv"],
    "country": ["DE", "Japan"],
    "cycle_months": [3, 18],
    "cycles": [3],
    "data": [str(shipped.DATA)],
    "date": ["2027-03-31"],
    "domain": ["both"],
    "exclude": [["M1032"], ["antivirus", "M1018"]],
    "flows": [[str(Path(__file__).parents[1] / "cases" / "id-in-name.json")]],
    "full": [True],
    "in_place": [["M1032"], ["backups"]],
    "incidents_per_year": [0, 2],
    "include": [["M1027"]],
    "items": [["items.csv"]],
    "keep": [["M1027"]],
    "layers": [["layer.json"]],
    "max_items": [1, 2],
    "method": ["pipeline"],
    "more_work": [["email"]],
    "node_limit": [10, 100],
    "objectives": [["impact"]],
    "organisation": ["Hill School"],
    "plant_assessment": [str(shipped.EXAMPLES / "utility-plant.csv")],
    "plant_loss": [0, 8],
    "platforms": [["Windows"], ["AWS", "Okta"]],
    "profiles": [["profile.json"]],
    "quoted_only": [True],
    "ratings": [["ratings.csv"]],
    "revenue": ["5m", "300m"],
    "rules_version": [2],
    "running_costs": ["inside"],
    "sector": ["hospital", "bank"],
    "top": [9],
    "typical_loss": ["20k", "100k"],
    "weights": [{"Akira": 0.3}],
    "without": [["Akira"]],
    "years": [1, 10],
}
# What else the saved inputs must hold for a change to be allowed, or to be cheap.
NO_MONEY = dict.fromkeys(("revenue", "incidents_per_year", "typical_loss", "bad_loss"))
QUOTES = jaxsim.Controls(costs={"M1032": 10, "M1053": 20})
NEEDED = {
    "full": {"cycles": 1, "budget": 5},
    "method": {"cycles": 1},
    "plant_assessment": {"domain": "both"},
    "plant_loss": {"domain": "both", "plant_loss": 3},
    "quoted_only": {"controls": QUOTES},
    "rules_version": NO_MONEY,
    "weights": {"adversaries": ("Akira",)},
}
FLAGS = {"adversaries": "adversary", "layers": "layer", "profiles": "profile"}
FLAGS |= {"weights": "weight", "objectives": "objective"}


def flags_for(option, value):
    flag = FLAGS.get(option, option).replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    if isinstance(value, dict):
        value = [f"{name}={share}" for name, share in value.items()]
    return [f"--{flag}", *(value if isinstance(value, list) else [value])]


@pytest.fixture
def save(here, district):
    """Write the files that `CHANGES` names, and return a function that saves inputs."""
    stored = saved_inputs_in(SAVED)
    (here / "layer.json").write_text(stored.layers[0].text)
    (here / "profile.json").write_text(stored.profiles[0].text)
    (here / "controls.csv").write_text("Control,Deployed\nMFA,50%\n")
    (here / "items.csv").write_text(
        "item,name,technique,effectiveness,cost,complexity\nU1,Decoys,T1078,3,2,2"
    )
    (here / "ratings.csv").write_text("mitigation,cost\nM1032,5\n")
    (here / "bundle.json").write_text(json.dumps(made_up.bundle()).replace("T9001", "T1078"))

    def saved_with(**fields):
        inputs = Inputs(assessment=jaxsim.read_assessment(district), **(UNUSUAL | fields))
        (here / "inputs.json").write_text(inputs.text())
        return "inputs.json"

    return saved_with


def plan_both_ways(capsys, saved, option, value):
    """Return the saved inputs of the plan, once the command and the function agree on all of it."""
    by_function = jaxsim.plan(saved, **{option: value}).as_json()
    assert json_of(capsys, main, "plan", saved, *flags_for(option, value)) == by_function
    return by_function["inputs"]


@pytest.mark.parametrize("option", OPTIONS)
def test_the_command_and_the_function_agree_on_any_one_change(capsys, monkeypatch, save, option):
    monkeypatch.setattr("jaxsim.planning.analyses.sensitivity.TRIALS", 2)  # `full` repeats a plan
    saved = save(**NEEDED.get(option, {}))
    before = json.loads(Path(saved).read_text())
    value = random.Random(option).choice(CHANGES[option])
    after = plan_both_ways(capsys, saved, option, value)
    for inputs in (before, after):  # this follows from the other inputs
        del inputs["controls"]["implied"]
    changed = {name for name in Inputs.model_fields if after[name] != before[name]}
    assert changed - {"assessment"} == {option} & Inputs.model_fields.keys()


@pytest.mark.parametrize(
    "option", [name for name in OPTIONS if PARAMETERS[name].default not in (None, ())]
)
def test_an_option_that_equals_its_default_replaces_the_saved_value(capsys, save, option):
    default = PARAMETERS[option].default
    saved = save(full=option == "full", quoted_only=option == "quoted_only", controls=QUOTES)
    assert json.loads(Path(saved).read_text())[option] != default
    assert plan_both_ways(capsys, saved, option, default)[option] == default


def test_none_and_an_empty_list_keep_the_saved_value(save):
    saved = save()
    nothing = dict.fromkeys(Inputs.model_fields.keys() - {"assessment", "aside"}) | {"exclude": []}
    assert jaxsim.plan(saved, **nothing).as_json() == jaxsim.plan(saved).as_json()


def test_the_signature_shows_the_real_defaults():
    defaults = [PARAMETERS[name].default for name in ("cycles", "method", "full", "node_limit")]
    assert defaults == [1, "best", False, NODE_LIMIT]
