"""The best portfolio within a budget, with proof, by branch and bound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxsim.limits import NODE_LIMIT
from jaxsim.search.greedy import greedy_steps
from jaxsim.search.objective import Objective
from jaxsim.search.problem import Problem

TIE = 2e-6  # in values: about what float32 resolves
_SIBLINGS = 3  # children of a node that are evaluated before the rest is bounded as one
_CLOSING = 60_000  # nodes at most that are spent on the gap, since they all stay in memory
_EARLIER = 3  # the factor on a complement's gain in the order, since it loosens every bound
_ROUND = 256  # nodes evaluated between two looks at the best portfolio so far


@dataclass(frozen=True, kw_only=True)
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


class _Nodes(NamedTuple):
    """Each node stands for its portfolio, and for all that can be made by adding later items."""

    portfolio: np.ndarray  # [N, M]
    first: np.ndarray  # the position, in the search's order, of the first item that may be added
    left: np.ndarray  # [N, K] of each of the problem's limits
    bound: np.ndarray  # on the values of all the portfolios that it stands for

    @classmethod
    def root(cls, problem: Problem) -> "_Nodes":
        return cls(
            portfolio=np.zeros((1, len(problem.costs)), bool),
            first=np.zeros(1, int),
            left=np.array([[limit.most for limit in problem.cycle_limits]]),
            bound=np.array([np.inf]),
        )

    @classmethod
    def joined(cls, parts: Sequence["_Nodes"]) -> "_Nodes":
        return cls(**{f: np.concatenate([getattr(p, f) for p in parts]) for f in cls._fields})

    def at(self, rows: np.ndarray | slice) -> "_Nodes":
        return _Nodes(**{name: field[rows] for name, field in self._asdict().items()})


class _Search:
    """Branch and bound over one cycle's items. It knows nothing of prerequisites."""

    def __init__(self, objective: Objective, problem: Problem) -> None:
        self.objective, self.problem = objective, problem.without(objective.in_place)
        self.costs, limits = self.problem.prices, self.problem.cycle_limits
        self.single_items = np.eye(len(self.costs), dtype=bool)
        self.nothing = np.zeros(len(self.costs), bool)
        values = objective.values(np.vstack([self.single_items, self.nothing]))
        gain = values[:-1] - values[-1]
        # Strong items come first, so that what a deep branch can still add is small.
        urgency = gain * np.where(objective.complements, _EARLIER, 1)
        self.order = np.lexsort((-urgency, ~self.problem.room_for(self.nothing)))
        self.uses = np.array([limit.uses[self.order] for limit in limits]).T  # [M, K]
        objective.prepare_bounds(self.order, limits)
        self.best_value, self.node_count = values[-1], len(values)
        self.leaders = [(values[-1], self.nothing)]  # all that were ever tied for the best

    def offer(self, portfolios: np.ndarray, values: np.ndarray) -> None:
        """Take note of affordable portfolios, which may be the best so far."""
        self.node_count += len(values)
        self.best_value = values.max(initial=self.best_value)
        tied = values >= self.best_value - TIE
        self.leaders += zip(values[tied], portfolios[tied], strict=True)

    def complete_greedily(self, portfolio: np.ndarray, per_cost: bool) -> None:
        """A good portfolio that is known early rules out many branches."""
        for step in greedy_steps(self.objective, self.problem, portfolio, per_cost):
            self.offer(step.options, step.values)

    def begin(self, start: np.ndarray | None, greedy: bool) -> None:
        """Offer the first good portfolios. Without `greedy`, a `start` that fits is enough."""
        if start is not None and not self.problem.fits(start):
            start = None
        if start is not None and not greedy:
            self.offer(start[None], self.objective.values(start[None]))
            return
        self.complete_greedily(self.nothing, per_cost=True)
        if start is not None:
            self.complete_greedily(start, per_cost=False)
        elif len(self.problem.cycle_limits) > 1:  # money may not be what runs out
            self.complete_greedily(self.nothing, per_cost=False)

    def within_limits(self, nodes: _Nodes) -> np.ndarray:
        """[N, M] whether each node has room for the item at each position of the order."""
        return np.all(self.uses <= nodes.left[:, None], axis=2)

    def children(self, nodes: _Nodes) -> tuple[_Nodes, np.ndarray]:
        """The children of the nodes, and a mask of those children that add an item.

        A node has a child for each of its next few items, and one more that adds nothing and
        stands for all later items. Those are weak, so one bound often rules them all out.
        """
        fits = (np.arange(len(self.order)) >= nodes.first[:, None]) & self.within_limits(nodes)
        rank = np.cumsum(fits, axis=1)
        parent, position = np.nonzero(fits & (rank <= _SIBLINGS + 1))
        adds = (rank[parent, position] <= _SIBLINGS) | (rank[parent, -1] == _SIBLINGS + 1)
        added = self.single_items[self.order[position]] & adds[:, None]
        children = _Nodes(
            portfolio=nodes.portfolio[parent] | added,
            first=position + adds,
            left=nodes.left[parent] - self.uses[position] * adds[:, None],
            bound=nodes.bound[parent],
        )
        return children, adds

    def expand(self, parents: _Nodes) -> _Nodes:
        """Evaluate the children of the nodes, and return those that can still add an item."""
        nodes, width = self.children(parents)[0], len(self.order)
        fits = ~nodes.portfolio[:, self.order] & self.within_limits(nodes)
        inner = (fits & (np.arange(width) >= nodes.first[:, None])).any(axis=1)
        # A leaf with room for an earlier item is no better than a portfolio in another branch.
        worthwhile = inner | ~fits.any(axis=1)
        nodes, inner = nodes.at(worthwhile), inner[worthwhile]
        first = np.where(inner, nodes.first, width)  # a leaf's bound is its own value
        bounds = self.objective.bounds(nodes.portfolio, first, nodes.left)
        self.offer(nodes.portfolio[~inner], bounds[~inner])
        self.node_count += int(inner.sum())
        return nodes._replace(bound=np.minimum(bounds, nodes.bound)).at(inner)

    def run(self, node_limit: int) -> float:
        """Search until the limit, and return the highest bound that is still open.

        Depth first finds good portfolios, but leaves the loose bounds near the root open. So the
        last nodes go to the highest bounds, which a proof would need anyway.
        """
        stack, parents = [_Nodes.root(self.problem)], _ROUND // (_SIBLINGS + 1)
        while stack and self.node_count < node_limit:
            if node_limit - self.node_count < min(node_limit // 3, _CLOSING):
                waiting = _Nodes.joined(stack)
                stack = [waiting.at(np.argsort(-waiting.bound, kind="stable"))]
            nodes = stack.pop()
            nodes = nodes.at(nodes.bound >= self.best_value - TIE)
            if parents < len(nodes.first):
                stack.append(nodes.at(slice(parents, None)))
            if len(nodes.first):
                stack.append(self.expand(nodes.at(slice(parents))))
        return max((nodes.bound.max(initial=-np.inf) for nodes in stack), default=-np.inf)

    def trimmed(self, portfolio: np.ndarray) -> tuple[float, np.ndarray]:
        """A value and a portfolio without the picks that gain nothing. The dearest go first."""
        while True:
            picks = np.flatnonzero(portfolio)[::-1]
            without_each = portfolio & ~self.single_items[picks]
            values = self.objective.values(np.vstack([without_each, portfolio]))
            idle = picks[values[:-1] >= self.best_value - TIE]
            if not len(idle):
                return values[-1], portfolio
            portfolio = portfolio & ~self.single_items[idle[self.costs[idle].argmax()]]

    def winner(self) -> tuple[float, np.ndarray]:
        """The best value and its portfolio. A tie goes to the lower cost, then to earlier items."""

        def rank(portfolio: np.ndarray) -> tuple[int, list[int]]:
            return self.costs @ portfolio, np.flatnonzero(portfolio).tolist()

        tied = {p.tobytes(): p for value, p in self.leaders if value >= self.best_value - TIE}
        cheapest = sorted(tied.values(), key=rank)[:_ROUND]
        return min(map(self.trimmed, cheapest), key=lambda trimmed: rank(trimmed[1]))


def _ignoring_needs(
    objective: Objective, problem: Problem, start: np.ndarray | None, node_limit: int, greedy: bool
) -> Optimum:
    search = _Search(objective, problem)
    search.begin(start, greedy)
    open_bound = search.run(node_limit)
    value, portfolio = search.winner()
    proved = bool(open_bound <= search.best_value + TIE)
    risk = float(objective.risk_at(value))
    return Optimum(
        portfolio=portfolio,
        value=float(value),
        risk=risk,
        proved=proved,
        gap=0.0 if proved else risk - max(float(objective.risk_at(open_bound)), 0.0),
        nodes=search.node_count,
    )


def _including(
    work: np.ndarray, objective: Objective, problem: Problem, node_limit: int
) -> Optimum:
    """The best portfolio that holds `work` [M], which must fit the budget."""
    best = optimum(objective.given(work), problem.after(work), node_limit=node_limit)
    return replace(best, portfolio=best.portfolio | work)


def _best_branch(branches: Sequence[Optimum], earlier_nodes: int) -> Optimum:
    """The answer to a problem whose branches have these answers. The first wins a tie."""
    top = max(branch.value for branch in branches)
    best = next(branch for branch in branches if branch.value >= top - TIE)
    gap = max((best.risk - b.least_risk for b in branches if not b.proved), default=0)
    nodes = earlier_nodes + sum(branch.nodes for branch in branches)
    return replace(best, proved=gap <= 0, gap=max(gap, 0.0), nodes=nodes)


def optimum(
    objective: Objective,
    problem: Problem,
    *,
    start: np.ndarray | None = None,
    node_limit: int = NODE_LIMIT,
    greedy: bool = True,
) -> Optimum:
    """The best portfolio for the problem's first cycle.

    Unless work is forced, the answer is never worse than the portfolio `start`. If the best
    portfolio lacks a prerequisite, the search goes on in two branches: one without the item that
    needs it, and one with both. A caller whose `start` is nearly the best can do without the
    `greedy` passes with which a search begins.
    """
    problem = problem.first_cycle()
    if problem.forced:
        best = _including(problem.forced_work, objective, problem, node_limit)
    else:
        best = _ignoring_needs(objective, problem, start, node_limit, greedy)
    if lacking := problem.lacking_needs(best.portfolio):
        item = problem.portfolio_of(lacking[:1])
        branches = [optimum(objective, problem.without(item), node_limit=node_limit)]
        if problem.fits(with_needs := problem.with_needs(item)):
            branches.append(_including(with_needs, objective, problem, node_limit))
        best = _best_branch(branches, best.nodes)
    problem.check(best.portfolio)
    return best


class Listing(NamedTuple):
    portfolios: np.ndarray  # [N, M] the best first
    risks: np.ndarray
    complete: bool  # or else the node limit cut it short
    nodes: int


def all_below(objective: Objective, problem: Problem, limit: float, node_limit: int) -> Listing:
    """Every portfolio within one budget whose risk is below `limit`, however little it spends.

    Those that lack a prerequisite are listed too.
    """
    search = _Search(objective, problem)
    level = _Nodes.root(search.problem)
    candidates = [level.portfolio]
    while len(level.first):
        children, adds = search.children(level)
        if search.node_count + len(adds) > node_limit:
            break
        search.node_count += len(adds)
        bounds = objective.bounds(children.portfolio, children.first, children.left)
        promising = objective.risk_at(bounds) < limit
        level = children.at(promising)
        candidates.append(children.portfolio[promising & adds])
    portfolios = np.vstack(candidates)
    risks = objective.risks(portfolios)
    order = np.argsort(risks, kind="stable")[: np.count_nonzero(risks < limit)]
    return Listing(
        portfolios=portfolios[order],
        risks=risks[order],
        complete=not len(level.first),
        nodes=search.node_count + len(risks),
    )
