"""How much is enough: the smallest budget that removes most of what any budget could."""

import dataclasses

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.search.optimum import Optimum, optimum

ENOUGH_SHARE = 0.9  # of the most risk that any budget could remove
PRECISION = 0.005  # the search ends once it knows the amount to within this share of it


def best_with_budget(
    case: Case, cycles: int, budget: int, start: np.ndarray | None, node_limit: int
) -> Optimum:
    """Return the best work that so many cycles of that budget could finish and keep running."""
    problem = dataclasses.replace(case.problem, budget=budget, cycles=cycles).pooled()
    return optimum(case.objective, problem, start=start, node_limit=node_limit)


def enough(case: Case, cycles: int, node_limit: int) -> int:
    """Return the smallest budget for each cycle that is enough, by bisection."""
    case = case.unforced()
    problem = dataclasses.replace(case.problem, cycles=cycles)

    def budget_for(portfolio: np.ndarray) -> int:
        return -(-problem.pooled().price_of(portfolio) // cycles)

    everything = ~problem.ruled_out
    while lacking := problem.lacking_needs(everything):
        everything[lacking] = False
    if problem.max_items:
        everything = best_with_budget(
            case, cycles, budget_for(everything), None, node_limit
        ).portfolio
    before, least = case.risks(np.array([everything & False, everything]))
    goal = before - ENOUGH_SHARE * (before - least)
    too_little, sufficient = -1, budget_for(everything) if least < before else 0
    while sufficient - too_little > max(PRECISION * sufficient, 1):
        budget = (too_little + sufficient) // 2
        best = best_with_budget(case, cycles, budget, None, node_limit)
        if best.risk <= goal:
            sufficient = budget_for(best.portfolio)
        else:
            too_little = budget
    return sufficient
