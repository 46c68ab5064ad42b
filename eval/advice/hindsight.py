"""The best portfolio for a measure with diminishing returns, by branch and bound."""

from collections.abc import Callable

import numpy as np

_TIE = 1e-9

Measure = Callable[[np.ndarray], np.ndarray]  # portfolios [N, M] to values [N]


def best_value(measure: Measure, costs: np.ndarray, budget: int) -> float:
    """No item adds more later than it adds now, so a fractional knapsack bounds each branch."""
    each, best = np.eye(len(costs), dtype=bool), 0.0

    def search(portfolio: np.ndarray, value: float, items: np.ndarray, left: int) -> None:
        nonlocal best
        best, items = max(best, value), items[costs[items] <= left]
        gains = measure(portfolio | each[items]) - value
        order = np.argsort(-gains / costs[items], kind="stable")[: np.sum(gains > _TIE)]
        items, gains = items[order], gains[order]
        for i, item in enumerate(items):
            price = costs[items[i:]]
            taken = np.clip((left - np.cumsum(price) + price) / price, 0, 1)
            if value + gains[i:] @ taken <= best + _TIE:
                return
            search(portfolio | each[item], value + gains[i], items[i + 1 :], left - costs[item])

    search(np.zeros(len(costs), bool), 0.0, np.arange(len(costs)), budget)
    return float(best)
