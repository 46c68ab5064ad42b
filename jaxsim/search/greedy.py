"""Greedy choice on an objective: the usual rival of a search."""

from collections.abc import Iterator

import numpy as np

from jaxsim.search.objective import Objective


def greedy_steps(
    objective: Objective, costs: np.ndarray, budget: int, portfolio: np.ndarray, per_cost: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """The options at each step, their values and the one that is taken, from `portfolio` on."""
    each, now = np.eye(len(costs), dtype=bool), objective.values(portfolio[None])
    yield portfolio[None], now, 0
    while (fits := ~portfolio & (costs <= budget - costs @ portfolio)).any():
        options = portfolio | each[fits]
        values = objective.values(options)
        pick = int(np.argmax((values - now) / np.maximum(costs[fits], 0.5) if per_cost else values))
        yield options, values, pick
        portfolio, now = options[pick], values[pick]


def greedy(objective: Objective, costs: np.ndarray, budget: int, start: np.ndarray) -> np.ndarray:
    """The better of two passes: by gain, and by gain for the cost. `budget` also covers `start`."""
    ends = [[*greedy_steps(objective, costs, budget, start, way)][-1] for way in (True, False)]
    options, _, pick = max(ends, key=lambda end: end[1][end[2]])
    return options[pick]
