"""Greedy choice on an objective: the usual rival of a search."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxsim.search.objective import Objective
from jaxsim.search.problem import Problem


class GreedyStep(NamedTuple):
    options: np.ndarray  # [K, M] the portfolios that were compared
    values: np.ndarray  # [K]
    taken: int  # the option that was chosen


def greedy_steps(
    objective: Objective, problem: Problem, start: np.ndarray, per_cost: bool
) -> Iterator[GreedyStep]:
    """Add the best item to `start` again and again, until nothing more fits one budget.

    The best item gains the most, or with `per_cost` the most for its cost. The budget also pays
    for `start`, which is the only option of the first step. Prerequisites are not looked at.
    """
    prices, single_items = problem.prices, np.eye(len(start), dtype=bool)
    portfolio, value = start, objective.values(start[None])
    yield GreedyStep(start[None], value, 0)
    while (fits := problem.room_for(portfolio)).any():
        options = portfolio | single_items[fits]
        values = objective.values(options)
        merit = (values - value) / np.maximum(prices[fits], 0.5) if per_cost else values
        taken = int(np.argmax(merit))
        yield GreedyStep(options, values, taken)
        portfolio, value = options[taken], values[taken]


def greedy_roadmap(objective: Objective, problem: Problem) -> list[np.ndarray]:
    """In each cycle, the better of two passes: by gain, and by gain for the cost."""
    roadmap, done = [], np.zeros_like(problem.ruled_out)
    for money in problem.money.tolist():
        so_far = replace(problem, budget=money, cycles=1)
        ends = [[*greedy_steps(objective, so_far, done, way)][-1] for way in (True, False)]
        better = max(ends, key=lambda step: step.values[step.taken])
        done = better.options[better.taken]
        roadmap.append(done)
    problem.check(roadmap)
    return roadmap
