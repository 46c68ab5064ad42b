"""No method may spend more than the budget, whatever work is forced on it."""

from pathlib import Path

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import jaxsim

HOSPITAL = Path(__file__).parents[2] / "examples" / "hospital.csv"
SOME_WORK = st.lists(st.sampled_from(["M1051", "M1053", "M1030", "X004", "M1017"]), max_size=2)


@pytest.mark.parametrize("method", ["best", "pipeline", "exact"])
@settings(max_examples=6)
@given(budget=st.integers(25, 130), cycles=st.integers(1, 3), keep=SOME_WORK, include=SOME_WORK)
@example(budget=100, cycles=1, keep=["M1051"], include=[])
@example(budget=45, cycles=3, keep=["M1051"], include=["M1030"])
def test_every_method_keeps_to_the_budget(method, budget, cycles, keep, include):
    options = {"method": method, "budget": budget, "cycles": cycles, "node_limit": 1000}
    try:
        plan = jaxsim.plan(HOSPITAL, sector="hospital", keep=keep, include=include, **options)
    except jaxsim.InputError as error:
        assume(not error.facts or error.facts.kind != "over budget")
        raise
    paid = 0
    for cycle in plan.cycles:
        assert cycle.cost <= budget
        paid += sum(item.cost for item in cycle.mitigations)
        assert paid <= cycle.cycle * budget + 1e-9
    assert plan.summary.cost == pytest.approx(paid)
    assert {*keep, *include} <= {item.id for item in plan.work}
