"""One organisation's best work at a ladder of budgets, without a search for each budget.

Near one portfolio, a value is close to a sum of what each item adds or takes away. That sum is
cheap, so it sifts thousands of portfolios, and exact risk then judges the most promising.
Shapes name N portfolios and M items.
"""

import functools
from dataclasses import replace

import numpy as np

from jaxsim.search.multiple_choice import Rungs, undominated
from jaxsim.search.objective import Objective
from jaxsim.search.problem import Problem

MARGIN = 12  # items that are nearest to being added or dropped, and whose every subset is sifted
MOST_DROPPED = 5  # of those, how many may come from the portfolio itself
NEAR = 32  # sifted portfolios that get exact risk, in each look


@functools.cache
def _subsets(count: int) -> np.ndarray:
    """Return every subset of that many items, as rows of 0 and 1."""
    return (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(float)


class Ladder:
    """Its rungs are the known portfolios that leave less risk than any cheaper one.

    The problem has one cycle, and its budget is the most that a rung may cost.
    """

    def __init__(self, objective: Objective, problem: Problem) -> None:
        self.objective, self.problem = objective, problem
        self.portfolios = np.zeros((0, len(problem.costs)), bool)  # [N, M] the cheapest first
        self.rungs = Rungs(np.zeros(0, np.int64), np.zeros(0))
        self._looked_around: set[bytes] = set()
        self._options = np.flatnonzero(~problem.ruled_out & ~problem.forced_work)
        self.look_around(problem.forced_work)

    def _needed_budgets(self, portfolios: np.ndarray) -> np.ndarray:
        return portfolios @ np.where(self.problem.ruled_out, 0, self.problem.prices)

    def _are_allowed(self, portfolios: np.ndarray) -> np.ndarray:
        problem = self.problem
        allowed = self._needed_budgets(portfolios) <= problem.budget
        allowed &= ~(portfolios & problem.ruled_out).any(axis=1)
        if problem.max_items:
            allowed &= portfolios.sum(axis=1) <= problem.max_items
        for item, need in problem.needs:
            allowed &= portfolios[:, need] | ~portfolios[:, item]
        return allowed

    def offer(self, portfolios: np.ndarray, risks: np.ndarray) -> None:
        """Take note of portfolios that hold the forced work. Any that breaks a rule is ignored."""
        allowed = self._are_allowed(portfolios)
        costs = np.append(self.rungs.costs, self._needed_budgets(portfolios[allowed]))
        risks = np.append(self.rungs.losses, risks[allowed])
        kept = undominated(costs, risks)
        self.portfolios = np.vstack([self.portfolios, portfolios[allowed]])[kept]
        self.rungs = Rungs(costs[kept], risks[kept])

    def best_within(self, budget: int) -> np.ndarray:
        """Return the best known portfolio [M] for a budget that covers the forced work."""
        return self.portfolios[np.searchsorted(self.rungs.costs, budget, "right") - 1]

    def problem_with(self, budget: int) -> Problem:
        return replace(self.problem, budget=budget)

    def unexplored_near(self, budget: int, count: int) -> list[np.ndarray]:
        """Return those of the `count` rungs nearest to a budget's that were not looked around."""
        place = np.searchsorted(self.rungs.costs, budget, "right") - 1
        nearest = np.argsort(np.abs(np.arange(len(self.portfolios)) - place), kind="stable")[:count]
        return [p for p in self.portfolios[nearest] if p.tobytes() not in self._looked_around]

    def look_around(self, anchor: np.ndarray) -> None:
        """Add the rungs that lie near a portfolio [M], and a few that lie far above it."""
        self._looked_around.add(anchor.tobytes())
        flips = np.vstack([anchor ^ np.eye(len(anchor), dtype=bool)[self._options], anchor])
        values = self.objective.values(flips)
        self.offer(flips, self.objective.risk_at(values))
        gains = np.zeros(len(anchor))
        gains[self._options] = np.abs(values[:-1] - values[-1])
        by_return = self._options[
            np.argsort(-gains[self._options] / np.maximum(self.problem.prices[self._options], 0.5))
        ]
        chosen, open_items = by_return[anchor[by_return]], by_return[~anchor[by_return]]
        candidates = np.vstack(
            [self._sifted(anchor, gains, chosen, open_items), *self._grown(anchor, open_items)]
        )
        candidates = candidates[self._are_allowed(candidates)]
        if len(candidates):
            self.offer(candidates, self.objective.risks(candidates))

    def _grown(self, anchor: np.ndarray, open_items: np.ndarray) -> list[np.ndarray]:
        """Return the anchor with its 2, 4, 8 and so on best additions, and with all of them."""
        counts = (2**power for power in range(1, len(open_items).bit_length() + 1))
        additions = (self.problem.portfolio_of(open_items[:count]) for count in counts)
        return [self.problem.with_needs(anchor | added) for added in additions]

    def _sifted(
        self, anchor: np.ndarray, gains: np.ndarray, chosen: np.ndarray, open_items: np.ndarray
    ) -> np.ndarray:
        """Return the portfolios that the sum of `gains` [M] favours, at costs near the anchor's.

        `chosen` and `open_items` list what the anchor holds and lacks, the best return first.
        """
        weakest = chosen[-MOST_DROPPED:].tolist()
        by_gain = open_items[np.argsort(-gains[open_items])]
        by_either = np.column_stack([open_items, by_gain]).ravel().tolist()
        margin = np.array([*dict.fromkeys([*weakest, *by_either])][:MARGIN], int)
        subsets, base = _subsets(len(margin)), anchor & ~self.problem.portfolio_of(margin)
        possible = np.ones(len(subsets), bool)
        if self.problem.max_items:
            possible = subsets.sum(axis=1) + base.sum() <= self.problem.max_items
        held = dict(zip(margin.tolist(), subsets.T, strict=True))
        for item, need in self.problem.needs:
            possible &= held.get(item, base[item]) <= held.get(need, base[need])
        subsets, prices = subsets[possible], self.problem.prices[margin]
        extra_costs = subsets @ prices - anchor[margin] @ prices
        front = undominated(extra_costs, -subsets @ gains[margin])
        nearest = front[np.argsort(np.abs(extra_costs[front]), kind="stable")[:NEAR]]
        portfolios = np.tile(base, (len(nearest), 1))
        portfolios[:, margin] = subsets[nearest]
        return portfolios
