"""The best portfolio within a budget, with proof, by branch and bound on exact risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxsim.limits import NODE_LIMIT
from jaxsim.planning.valuation import Valuation

TIE = 2e-6  # in log win probability: about what float32 resolves
_ROUND = 256  # nodes evaluated between two looks at the incumbent


@dataclass(frozen=True)
class Optimum:
    portfolio: np.ndarray  # [M]
    win_probability: float
    proved: bool
    gap: float  # no portfolio's win probability is higher by more than this
    nodes: int

    @property
    def ceiling(self) -> float:
        return self.win_probability + self.gap


def best_of(found: Sequence[Optimum], spent: int = 0) -> Optimum:
    """The answer to a problem whose branches have these answers. The first wins a tie."""
    top = max(own.win_probability for own in found)
    best = next(own for own in found if own.win_probability >= top * (1 - TIE))
    gap = max((own.ceiling - best.win_probability for own in found if not own.proved), default=0)
    nodes = spent + sum(own.nodes for own in found)
    return Optimum(best.portfolio, best.win_probability, gap <= 0, max(gap, 0.0), nodes)


class _Nodes(NamedTuple):
    portfolio: np.ndarray  # [N, M]
    first: np.ndarray  # the position, in the search's order, of the first item that may be added
    left: np.ndarray
    bound: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "_Nodes":
        return _Nodes(*(field[rows] for field in self))


class _Search:
    def __init__(self, valuation: Valuation, costs: np.ndarray, budget: int) -> None:
        self.valuation, self.budget, self.each = valuation, budget, np.eye(len(costs), dtype=bool)
        values = valuation.values(np.vstack([self.each, np.zeros(len(costs), bool)]))
        gain = values[:-1] - values[-1]
        self.costs = np.where(valuation.in_place, budget + 1, costs)
        # Strong items come first, so that what a deep branch can still add is small.
        self.order = np.lexsort((-gain, self.costs > budget))
        valuation.allow(self.order, self.costs[self.order], budget)
        self.best, self.nodes = values[-1], len(values)
        self.leaders = [(values[-1], np.zeros(len(costs), bool))]

    def offer(self, portfolios: np.ndarray, values: np.ndarray) -> None:
        self.nodes += len(values)
        self.best = values.max(initial=self.best)
        near = values >= self.best - TIE
        self.leaders += zip(values[near], portfolios[near], strict=True)

    def complete(self, portfolio: np.ndarray, per_cost: bool) -> None:
        """A greedy incumbent."""
        now = self.valuation.values(portfolio[None])[0]
        self.offer(portfolio[None], np.array([now]))
        while (fits := ~portfolio & (self.costs <= self.budget - self.costs @ portfolio)).any():
            options = portfolio | self.each[fits]
            values = self.valuation.values(options)
            self.offer(options, values)
            pick = np.argmax(
                (values - now) / np.maximum(self.costs[fits], 0.5) if per_cost else values
            )
            portfolio, now = options[pick], values[pick]

    def children(self, nodes: _Nodes) -> _Nodes:
        costs = self.costs[self.order]
        fits = (np.arange(len(costs)) >= nodes.first[:, None]) & (costs <= nodes.left[:, None])
        parent, item = np.nonzero(fits)
        portfolio = nodes.portfolio[parent] | self.each[self.order[item]]
        return _Nodes(portfolio, item + 1, nodes.left[parent] - costs[item], nodes.bound[parent])

    def expand(self, parents: _Nodes) -> _Nodes:
        """Evaluate the children, and give those that need expanding in turn."""
        nodes, costs = self.children(parents), self.costs[self.order]
        fits = ~nodes.portfolio[:, self.order] & (costs <= nodes.left[:, None])
        inner = (fits & (np.arange(len(costs)) >= nodes.first[:, None])).any(axis=1)
        # A leaf with room for an earlier item is no better than a portfolio in another branch.
        keep = inner | ~fits.any(axis=1)
        nodes, inner = nodes.at(keep), inner[keep]
        found = self.valuation.bounds(
            nodes.portfolio, np.where(inner, nodes.first, len(costs)), nodes.left
        )
        self.offer(nodes.portfolio[~inner], found[~inner])
        self.nodes += int(inner.sum())
        return nodes._replace(bound=np.minimum(found, nodes.bound)).at(inner)

    def run(self, node_limit: int) -> float:
        """Depth first. Returns the highest bound that is still open."""
        empty = np.zeros((1, len(self.costs)), bool)
        stack = [_Nodes(empty, np.zeros(1, int), np.array([self.budget]), np.zeros(1))]
        while stack and self.nodes < node_limit:
            nodes = stack.pop()
            nodes = nodes.at(nodes.bound >= self.best - TIE)
            work = np.cumsum(len(self.costs) - nodes.first)
            take = max(int(np.searchsorted(work, 4 * _ROUND)), 1)
            if take < len(nodes.first):
                stack.append(nodes.at(slice(take, None)))
            if len(nodes.first):
                stack.append(self.expand(nodes.at(slice(take))))
        return max((nodes.bound.max(initial=-np.inf) for nodes in stack), default=-np.inf)

    def trimmed(self, portfolio: np.ndarray) -> tuple[float, np.ndarray]:
        """Without the picks that gain nothing, the dearest dropped first."""
        while True:
            picks = np.flatnonzero(portfolio)[::-1]
            values = self.valuation.values(np.vstack([portfolio & ~self.each[picks], portfolio]))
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
    valuation: Valuation,
    costs: np.ndarray,
    budget: int,
    *,
    start: np.ndarray | None = None,
    node_limit: int = NODE_LIMIT,
) -> Optimum:
    """Costs [M] and the budget are whole numbers. The answer is never worse than `start`."""
    search = _Search(valuation, np.asarray(costs, int), int(budget))
    search.complete(np.zeros(len(costs), bool), per_cost=True)
    if start is not None:
        search.complete(start, per_cost=False)
    open_bound = search.run(node_limit)
    value, portfolio = search.winner()
    proved = bool(open_bound <= search.best + TIE)
    gap = 0.0 if proved else float(np.exp(open_bound) - np.exp(value))
    return Optimum(portfolio, float(np.exp(value)), proved, gap, search.nodes)


class Listing(NamedTuple):
    portfolios: np.ndarray  # [N, M] the best first
    wins: np.ndarray
    whole: bool  # or else the node limit cut it short
    nodes: int


def all_above(
    valuation: Valuation, costs: np.ndarray, budget: int, floor: float, node_limit: int
) -> Listing:
    """Every affordable portfolio with a win probability above `floor`, however little it spends."""
    search, width = _Search(valuation, np.asarray(costs, int), int(budget)), len(costs)
    least = np.log(floor) if floor > 0 else -np.inf
    level = _Nodes(np.zeros((1, width), bool), np.zeros(1, int), np.array([budget]), np.zeros(1))
    found = [level.portfolio]
    while (
        len(level.first)
        and search.nodes + len((more := search.children(level)).first) <= node_limit
    ):
        search.nodes += len(more.first)
        level = more.at(valuation.bounds(more.portfolio, more.first, more.left) > least)
        found.append(level.portfolio)
    portfolios = np.vstack(found)
    wins = np.exp(valuation.values(portfolios))
    order = np.argsort(-wins, kind="stable")[: np.count_nonzero(wins > floor)]
    return Listing(portfolios[order], wins[order], not len(level.first), search.nodes + len(wins))
