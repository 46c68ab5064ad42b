import numpy as np
import pytest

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


def test_forced_work_is_paid_for_first():
    assert PROBLEM.forced_roadmap[:, 0].tolist() == [False, True, True]
    assert PROBLEM.free_money.tolist() == [-2, 8, 18]
    assert PROBLEM.first_cycle().forced == ()


def test_an_item_is_taken_with_its_prerequisite_or_not_at_all():
    assert PROBLEM.first_that_fit([4, 2, 3]) == [0, 1, 2, 3]
    two_cycles = Problem(**{**vars(PROBLEM.without(PROBLEM.ruled_out)), "cycles": 2})
    assert two_cycles.first_that_fit([3, 2]) == [0, 3]
