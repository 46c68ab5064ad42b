from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxsim.search.problem import InfeasibleError, Problem

# Item 0 is forced, item 2 needs item 1, and item 4 is ruled out.
PROBLEM = Problem(
    costs=np.array([12, 3, 5, 6, 1]),
    budget=10,
    cycles=3,
    ruled_out=np.arange(5) == 4,
    forced=(0,),
    needs=((2, 1),),
)


def roadmap(*cycles):
    return [PROBLEM.portfolio_of(items) for items in cycles]


@pytest.mark.parametrize("cycles", [([], [0, 1, 2], [0, 1, 2, 3]), ([1], [0, 1])])
def test_money_carries_over_and_a_roadmap_may_end_early(cycles):
    assert PROBLEM.check(roadmap(*cycles)) is None


@pytest.mark.parametrize(
    ("cycles", "cause"),
    [
        (([0], [0]), "spends 12 of 10 by the end of cycle 1"),
        (([], [0, 1, 3]), "spends 21 of 20 by the end of cycle 2"),
        (([1], [0]), "lacks earlier work"),
        (([], [0, 4]), r"\[4\], which are ruled out"),
        (([1], [1, 2]), r"\[0\], which are forced"),
        (([2], [0, 1, 2]), r"\[2\] lack a prerequisite"),
        (([], [0], [0], [0]), "has 4 cycles"),
    ],
)
def test_the_check_names_the_rule_that_is_broken(cycles, cause):
    with pytest.raises(InfeasibleError, match=cause):
        PROBLEM.check(roadmap(*cycles))


def test_forced_work_alone_is_done_as_early_as_it_fits():
    assert PROBLEM.forced_roadmap[:, 0].tolist() == [False, True, True]
    assert PROBLEM.first_cycle().forced == ()


def test_an_item_is_taken_with_its_prerequisite_or_not_at_all():
    assert PROBLEM.first_that_fit([4, 2, 3]) == [0, 1, 2, 3]
    two_cycles = replace(PROBLEM, cycles=2)
    assert two_cycles.first_that_fit([3, 2]) == [0, 3]


RUNNING = replace(PROBLEM, forced=(), running=np.array([0, 4, 0, 4, 0]), max_items=2)


@pytest.mark.parametrize(
    ("problem", "cycles", "cause"),
    [
        (RUNNING, ([1], [1, 3]), "spends 21 of 20 by the end of cycle 2"),
        (RUNNING, ([], [], [1, 2, 3]), "finishes 3 items in cycle 3"),
        (replace(RUNNING, budget=7, cycles=5), ([], [], [], [], [1, 3]), "running costs of 8"),
    ],
)
def test_the_check_counts_running_costs_and_items(problem, cycles, cause):
    with pytest.raises(InfeasibleError, match=cause):
        problem.check(roadmap(*cycles))


def test_forced_work_waits_if_running_it_would_leave_no_room_for_the_rest():
    problem = replace(RUNNING, forced=(3, 1), cycles=2)
    assert problem.in_order([3, 1]).sum(axis=1).tolist() == [1, 1]
    assert problem.forced_roadmap.sum(axis=1).tolist() == [0, 2]


@settings(max_examples=200)
@given(seed=st.integers(0, 10**6))
def test_an_order_finishes_each_item_in_the_first_cycle_that_the_check_allows(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(
        costs=rng.integers(0, 12, 6),
        running=rng.integers(0, 6, 6) * rng.integers(0, 2, 6),
        budget=int(rng.integers(0, 12)),
        ruled_out=rng.random(6) < 0.1,
        cycles=4,
        max_items=[None, 1, 2][seed % 3],
    )
    order, expected, earliest = rng.permutation(6).tolist(), np.zeros((4, 6), bool), 0
    for item in order:
        for end in range(earliest, 4):
            if problem.allows(longer := expected | problem.roadmap_with([item], np.array([end]))):
                expected, earliest = longer, end
                break
    assert np.array_equal(problem.in_order(order), expected)
