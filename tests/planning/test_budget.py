"""No method may spend more than the budget, whatever work is forced on it."""

from pathlib import Path

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import jaxsim

EXAMPLES = Path(__file__).parents[2] / "examples"
SOME_WORK = st.lists(st.sampled_from(["M1051", "M1053", "M1030", "X004", "M1017"]), max_size=2)
REFUSALS = ("over budget", "over budget to run", "too many items")


def replay_cash(plan):
    """Check a plan's money from its JSON alone."""
    work = [item for cycle in plan["cycles"] for item in cycle["mitigations"]]
    inside, budget = plan["running_costs"] == "inside", plan["budget"]
    one_off = running_so_far = 0
    for cycle in plan["cycles"]:
        finished = [item for item in work if item["cycle"] <= cycle["cycle"]]
        yearly = sum(item["yearly_cost"] or 0 for item in finished)
        running = yearly * plan["cycle_months"] / 12
        payments = (*cycle["mitigations"], *cycle["started"], *cycle["continued"])
        one_off += cycle["cost"]
        running_so_far += running
        assert cycle["cost"] == pytest.approx(sum(payment["spent"] for payment in payments))
        assert cycle["running_cost"] == pytest.approx(running, abs=0.01 * len(work))
        assert cycle["left"] == pytest.approx(budget - cycle["cost"] - inside * running, abs=0.5)
        assert cycle["cost"] + inside * running <= budget + 1e-6
        assert sum(item["cost"] for item in finished) <= one_off + 1e-6
        assert len(cycle["mitigations"]) <= (plan["max_items"] or len(work))
    summary = plan["summary"]
    assert summary["cost"] == pytest.approx(sum(item["cost"] for item in work))
    assert summary["running_cost"] == pytest.approx(running_so_far, abs=1)
    assert summary["yearly_cost"] == pytest.approx(yearly)
    checklist = plan["checklist"]
    most = one_off + running_so_far + 1 if checklist["same_money"] else len(plan["cycles"]) * budget
    assert checklist["cost"] + inside * checklist["running_cost"] <= most + 1e-6


def replay_plan_with(keep, include, **options):
    try:
        plan = jaxsim.plan(
            EXAMPLES / "hospital.csv",
            sector="hospital",
            keep=keep,
            include=include,
            node_limit=1000,
            **options,
        )
    except jaxsim.InputError as error:
        assume(not error.facts or error.facts.kind not in REFUSALS)
        raise
    replay_cash(plan.as_json())
    assert {*keep, *include} <= {item.id for item in plan.work}


@pytest.mark.parametrize("method", ["best", "pipeline", "exact"])
@settings(max_examples=6)
@given(budget=st.integers(25, 130), cycles=st.integers(1, 3), keep=SOME_WORK, include=SOME_WORK)
@example(budget=100, cycles=1, keep=["M1051"], include=[])
@example(budget=45, cycles=3, keep=["M1051"], include=["M1030"])
def test_every_method_keeps_to_the_budget(method, budget, cycles, keep, include):
    replay_plan_with(keep, include, method=method, budget=budget, cycles=cycles)


@pytest.mark.parametrize("method", ["pipeline", "exact"])
@settings(max_examples=8)
@given(
    include=SOME_WORK,
    options=st.fixed_dictionaries(
        {
            "budget": st.integers(20, 130).map(lambda thousands: 1000 * thousands),
            "cycles": st.integers(1, 3),
            "cycle_months": st.sampled_from([12, 7, 18]),
            "max_items": st.sampled_from([None, 1, 3]),
            "running_costs": st.sampled_from(["inside", "inside", "separate"]),
        }
    ),
)
@example(include=["X004", "M1030"], options={"budget": 70_000, "cycles": 3, "max_items": 2})
def test_the_cash_of_every_plan_can_be_replayed_from_its_json(method, include, options):
    replay_plan_with([], include, method=method, controls=EXAMPLES / "school-quotes.csv", **options)
