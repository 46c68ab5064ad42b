"""`--set` and `--vary`: a new ablation needs no edit of the source."""

import json

import pytest

from eval.ablations.command import main as ablations
from eval.run import main as evaluate
from jaxsim import InputError, sim
from jaxsim.rule_changes import changeable, changed
from jaxsim.rules import RULES, Constants
from tests.helpers import SMALL, json_of, refusal
from train.run import main as train

STUDY = ["--episodes", 300, "--iterations", 10, "--seeds", 2, "--out", "study"]


@pytest.mark.parametrize("rules", [rules for versions in RULES.values() for rules in versions])
def test_every_name_that_is_offered_changes_the_rules(rules):
    for name, limits in changeable(rules).items():
        ends = (False, True) if limits is None else (limits.low, limits.high)
        one, other = (vars(changed(rules, {name: value})) for value in ends)
        assert [key for key in one if one[key] != other[key]] != ["changes"]
        assert one["changes"] == ((name, ends[0]),)


def test_a_change_gives_the_model_with_that_constant(model):
    by_name = model.with_rules({"eviction": 0.24})
    assert by_name.rules.constants == Constants(eviction=0.24)
    assert by_name.world.constants.eviction == pytest.approx(0.24)
    with pytest.raises(InputError, match="by name"):
        sim.build_model(rule_changes=["eviction"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--set", "evicton=0.2"], "Did you mean eviction?"),
        (["--set", "eviction"], "is not NAME=VALUE"),
        (["--set", "eviction=nan"], "Give a number from 0"),
        (["--set", "eviction=true"], "Give a number from 0"),
        (["--set", "eviction=0.1", "eviction=0.2"], "has two values"),
        (["--set", "stalls=false"], "nothing that can be set in the default rules"),
        (["--rules", "paper", "--set", "eviction=0.2"], "nothing that can be set in the paper"),
        (["--rules", "paper-fitted", "--set", "stalls=2"], "Give true or false"),
    ],
)
@pytest.mark.parametrize("main", [train, evaluate, ablations])
def test_a_bad_change_gets_one_line(capsys, here, main, flags, cause):
    assert cause in refusal(capsys, main, *flags)
    assert not list(here.iterdir())


def test_a_run_records_its_changes_and_its_checkpoint_brings_them_along(capsys, here):
    flags = [*SMALL, "--out", "run", "--set", "eviction=0.4"]
    trained = json_of(capsys, train, *flags)
    (description,) = sorted(here.glob("run/checkpoints/*/agent.json"))[-1:]
    assert trained["rule_changes"] == json.loads(description.read_text())["rule_changes"]
    assert trained["rule_changes"] == {"eviction": 0.4}
    assert json_of(capsys, train, *flags, "--resume")["policies"] == trained["policies"]
    assert "rule_changes" in refusal(capsys, train, *flags[:-1], "eviction=0.3", "--resume")
    again = ["--checkpoint", "run", "--episodes", 200]
    same, usual = (
        json_of(capsys, evaluate, *again, *more)["policies"]["none"]["expected_loss"]
        for more in ([], ["--set", "eviction=0.12"])
    )
    assert same == pytest.approx(trained["policies"]["none"]["expected_loss"])
    assert same < 0.95 * usual


def test_a_study_of_one_constant_in_its_own_world_and_in_the_bases(capsys, here):
    flags = [*STUDY, "--vary", "give_up_outside=0.1"]
    _, base, varied = json_of(capsys, ablations, *flags)["variants"]
    assert varied["name"] == "give-up-outside-0.1"
    assert varied["rule_changes"] == {"give_up_outside": 0.1}
    low, high = varied["sampled_loss_difference_interval"]
    assert 0 < low < varied["sampled_loss"] - base["sampled_loss"] < high
    assert base["j_difference_interval"] == [0, 0]
    _, _, in_base = json_of(capsys, ablations, *flags, "--evaluate", "base")["variants"]
    assert in_base["oracle_j"] == base["oracle_j"] != varied["oracle_j"]
    assert abs(in_base["sampled_loss_difference"]) < low


def test_a_study_of_one_setting_of_training(capsys, here):
    _, base, slow = json_of(capsys, ablations, *STUDY, "--vary", "learning-rate=1e-9")["variants"]
    assert slow["oracle_j"] == base["oracle_j"]
    assert slow["j"] != base["j"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("speed=1,2", "cannot be varied"),
        ("eviction=", "give 1 to 64 values"),
        ("eviction=0.1,7", "Give a number"),
        ("hidden=../x", "is not a whole number"),
    ],
)
def test_a_bad_variation_gets_one_line(capsys, here, text, cause):
    assert cause in refusal(capsys, ablations, "--vary", text)
