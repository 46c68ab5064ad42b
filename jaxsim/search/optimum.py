"""The best portfolio within a budget, with proof, by branch and bound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxsim.limits import NODE_LIMIT
from jaxsim.search.greedy import greedy_steps
from jaxsim.search.objective import Objective

TIE = 2e-6  # in values: about what float32 resolves
_SIBLINGS = 3  # children of a node that are evaluated before the rest is bounded as one
_CLOSING = 60_000  # nodes at most that are spent on the gap, since they all stay in memory
_EARLIER = 3  # the factor on a complement's gain in the order, since it loosens every bound
_ROUND = 256  # nodes evaluated between two looks at the incumbent


@dataclass(frozen=True)
class Optimum:
    portfolio: np.ndarray  # [M]
    value: float
    risk: float
    proved: bool
    gap: float  # no portfolio's risk is lower by more than this
    nodes: int

    @property
    def least_risk(self) -> float:
        return self.risk - self.gap


def best_of(found: Sequence[Optimum], spent: int = 0) -> Optimum:
    """The answer to a problem whose branches have these answers. The first wins a tie."""
    top = max(own.value for own in found)
    best = next(own for own in found if own.value >= top - TIE)
    gap = max((best.risk - own.least_risk for own in found if not own.proved), default=0)
    nodes = spent + sum(own.nodes for own in found)
    return replace(best, proved=gap <= 0, gap=max(gap, 0.0), nodes=nodes)


class _Nodes(NamedTuple):
    portfolio: np.ndarray  # [N, M]
    first: np.ndarray  # the position, in the search's order, of the first item that may be added
    left: np.ndarray
    bound: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "_Nodes":
        return _Nodes(*(field[rows] for field in self))


class _Search:
    def __init__(self, objective: Objective, costs: np.ndarray, budget: int) -> None:
        self.objective, self.budget, self.each = objective, budget, np.eye(len(costs), dtype=bool)
        values = objective.values(np.vstack([self.each, np.zeros(len(costs), bool)]))
        gain = values[:-1] - values[-1]
        self.costs = np.where(objective.in_place, budget + 1, costs)
        # Strong items come first, so that what a deep branch can still add is small.
        urgency = gain * np.where(objective.complements, _EARLIER, 1)
        self.order = np.lexsort((-urgency, self.costs > budget))
        objective.allow(self.order, self.costs[self.order], budget)
        self.best, self.nodes = values[-1], len(values)
        self.leaders = [(values[-1], np.zeros(len(costs), bool))]

    def offer(self, portfolios: np.ndarray, values: np.ndarray) -> None:
        self.nodes += len(values)
        self.best = values.max(initial=self.best)
        near = values >= self.best - TIE
        self.leaders += zip(values[near], portfolios[near], strict=True)

    def complete(self, portfolio: np.ndarray, per_cost: bool) -> None:
        """A greedy incumbent."""
        for step in greedy_steps(self.objective, self.costs, self.budget, portfolio, per_cost):
            self.offer(*step[:2])

    def children(self, nodes: _Nodes) -> tuple[_Nodes, np.ndarray]:
        """Each node with each of its next few items, and which of the children are so made.

        The others add nothing, and stand for all the later items. Those are weak, so that one
        bound often rules them all out.
        """
        costs = self.costs[self.order]
        fits = (np.arange(len(costs)) >= nodes.first[:, None]) & (costs <= nodes.left[:, None])
        rank = np.cumsum(fits, axis=1)
        parent, item = np.nonzero(fits & (rank <= _SIBLINGS + 1))
        adds = (rank[parent, item] <= _SIBLINGS) | (rank[parent, -1] == _SIBLINGS + 1)
        portfolio = nodes.portfolio[parent] | (self.each[self.order[item]] & adds[:, None])
        left = nodes.left[parent] - costs[item] * adds
        return _Nodes(portfolio, item + adds, left, nodes.bound[parent]), adds

    def expand(self, parents: _Nodes) -> _Nodes:
        """Evaluate the children, and give those that need expanding in turn."""
        nodes, costs = self.children(parents)[0], self.costs[self.order]
        fits = ~nodes.portfolio[:, self.order] & (costs <= nodes.left[:, None])
        inner = (fits & (np.arange(len(costs)) >= nodes.first[:, None])).any(axis=1)
        # A leaf with room for an earlier item is no better than a portfolio in another branch.
        keep = inner | ~fits.any(axis=1)
        nodes, inner = nodes.at(keep), inner[keep]
        found = self.objective.bounds(
            nodes.portfolio, np.where(inner, nodes.first, len(costs)), nodes.left
        )
        self.offer(nodes.portfolio[~inner], found[~inner])
        self.nodes += int(inner.sum())
        return nodes._replace(bound=np.minimum(found, nodes.bound)).at(inner)

    def run(self, node_limit: int) -> float:
        """Returns the highest bound that is still open.

        Depth first finds good portfolios, but leaves the loose bounds near the root open. So the
        last nodes go to the highest bounds, which a proof would need anyway.
        """
        empty = np.zeros((1, len(self.costs)), bool)
        stack = [_Nodes(empty, np.zeros(1, int), np.array([self.budget]), np.array([np.inf]))]
        while stack and self.nodes < node_limit:
            if node_limit - self.nodes < min(node_limit // 3, _CLOSING):
                every = _Nodes(*map(np.concatenate, zip(*stack, strict=True)))
                stack = [every.at(np.argsort(-every.bound, kind="stable"))]
            nodes = stack.pop()
            nodes = nodes.at(nodes.bound >= self.best - TIE)
            take = _ROUND // (_SIBLINGS + 1)
            if take < len(nodes.first):
                stack.append(nodes.at(slice(take, None)))
            if len(nodes.first):
                stack.append(self.expand(nodes.at(slice(take))))
        return max((nodes.bound.max(initial=-np.inf) for nodes in stack), default=-np.inf)

    def trimmed(self, portfolio: np.ndarray) -> tuple[float, np.ndarray]:
        """Without the picks that gain nothing, the dearest dropped first."""
        while True:
            picks = np.flatnonzero(portfolio)[::-1]
            values = self.objective.values(np.vstack([portfolio & ~self.each[picks], portfolio]))
            idle = picks[values[:-1] >= self.best - TIE]
            if not len(idle):
                return values[-1], portfolio
            portfolio = portfolio & ~self.each[idle[self.costs[idle].argmax()]]

    def winner(self) -> tuple[float, np.ndarray]:
        def rank(portfolio: np.ndarray) -> tuple[int, list[int]]:
            return self.costs @ portfolio, np.flatnonzero(portfolio).tolist()

        tied = {p.tobytes(): p for value, p in self.leaders if value >= self.best - TIE}
        cheapest = sorted(tied.values(), key=rank)[:_ROUND]
        return min(map(self.trimmed, cheapest), key=lambda found: rank(found[1]))


def optimum(
    objective: Objective,
    costs: np.ndarray,
    budget: int,
    *,
    start: np.ndarray | None = None,
    node_limit: int = NODE_LIMIT,
) -> Optimum:
    """Costs [M] and the budget are whole numbers. The answer is never worse than `start`."""
    search = _Search(objective, np.asarray(costs, int), int(budget))
    search.complete(np.zeros(len(costs), bool), per_cost=True)
    if start is not None:
        search.complete(start, per_cost=False)
    open_bound = search.run(node_limit)
    value, portfolio = search.winner()
    proved = bool(open_bound <= search.best + TIE)
    risk = float(objective.risk(value))
    gap = 0.0 if proved else risk - max(float(objective.risk(open_bound)), 0.0)
    return Optimum(portfolio, float(value), risk, proved, gap, search.nodes)


class Listing(NamedTuple):
    portfolios: np.ndarray  # [N, M] the best first
    risks: np.ndarray
    whole: bool  # or else the node limit cut it short
    nodes: int


def all_below(
    objective: Objective, costs: np.ndarray, budget: int, limit: float, node_limit: int
) -> Listing:
    """Every affordable portfolio with a risk below `limit`, however little it spends."""
    search, width = _Search(objective, np.asarray(costs, int), int(budget)), len(costs)
    level = _Nodes(np.zeros((1, width), bool), np.zeros(1, int), np.array([budget]), np.zeros(1))
    found = [level.portfolio]
    while len(level.first):
        more, adds = search.children(level)
        if search.nodes + len(adds) > node_limit:
            break
        search.nodes += len(adds)
        kept = objective.risk(objective.bounds(*more[:3])) < limit
        level = more.at(kept)
        found.append(more.portfolio[kept & adds])
    portfolios = np.vstack(found)
    risks = objective.risk(objective.values(portfolios))
    order = np.argsort(risks, kind="stable")[: np.count_nonzero(risks < limit)]
    return Listing(portfolios[order], risks[order], not len(level.first), search.nodes + len(risks))
