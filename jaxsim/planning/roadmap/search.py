"""Plan the cycles together, for the highest mean win probability at their ends.

Money that is not spent on finished work starts the next, so a roadmap is a chain of growing
portfolios, the t-th of which costs at most t budgets.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.planning.case import CLOSED, Case
from jaxsim.planning.optimum import Optimum, all_above

TIE = 2e-6  # in mean win probability
SETUP_NODES = 150  # what starting one search counts for, against the node limit

Chain = list[np.ndarray]  # the work that is complete at the end of each cycle


@dataclass(frozen=True)
class Found:
    chain: Chain
    proved: bool
    gap: float  # no roadmap's mean win probability is higher by more


class _Search:
    """Its chains hold only the work that is chosen. What the user insists on is paid for first."""

    def __init__(self, case: Case, cycles: int, node_limit: int, report: Callable[[int], None]):
        self.case, self.cycles, self.limit, self.report = case, cycles, node_limit, report
        forced = [m for m in case.included if case.open[m]]
        paid, item = np.cumsum(case.costs[forced]), np.arange(len(case.costs))
        money = [case.budget * (t + 1) for t in range(cycles)]
        self.due = [np.isin(item, forced[: np.searchsorted(paid, m, "right")]) for m in money]
        self.room = [m - int(case.costs[forced].sum()) for m in money]
        self.forced, self.nothing = np.isin(item, forced), item < 0
        self.known: dict[tuple[int, bytes, bytes], Optimum] = {}
        self.nodes, self.total, self.chain = 0, -np.inf, [self.nothing] * cycles

    def spend(self, nodes: int) -> None:
        self.nodes += nodes + SETUP_NODES
        self.report(min(self.nodes, self.limit))

    def left(self, t: int, done: np.ndarray) -> int:
        return max(self.room[t], 0) - int(self.case.costs[done].sum())

    def best(self, t: int, done: np.ndarray, within: np.ndarray | None = None) -> Optimum:
        """The best addition to `done` for the end of cycle t alone."""
        barred = self.forced | (self.room[t] < 0) | (self.nothing if within is None else ~within)
        if (key := (t, done.tobytes(), barred.tobytes())) not in self.known:
            limit = max((self.limit - self.nodes) // 2, 1)
            own = self.case.best_addition(done | self.due[t], self.left(t, done), limit, barred)
            self.known[key] = own
            self.spend(own.nodes)
        return self.known[key]

    def offer(self, chain: Chain) -> None:
        total = self.case.wins(np.array(chain) | np.array(self.due)).sum()
        if total > self.total + TIE * self.cycles:
            self.total, self.chain = total, chain

    def around(self, pivot: int) -> None:
        """One cycle's own best: peeled to fit the cycles before it, and extended after it."""
        chain = [self.best(pivot, self.nothing).portfolio]
        for t in reversed(range(pivot)):
            chain.insert(0, self.best(t, self.nothing, within=chain[0]).portfolio)
        for t in range(pivot + 1, self.cycles):
            chain.append(chain[-1] | self.best(t, chain[-1]).portfolio)
        self.offer(chain)

    def beaten(self, total: float) -> bool:
        return total <= self.total + TIE * self.cycles

    def explore(self, chain: Chain, earned: float, caps: Sequence[float]) -> float:
        """The highest total that may still hide among the roadmaps that start with `chain`.

        `caps` bound the win probability of each cycle that is left.
        """
        t, done, caps = len(chain), chain[-1] if chain else self.nothing, list(caps)
        for later in range(len(caps)):
            if self.beaten(earned + sum(caps)) or self.nodes >= self.limit:
                return earned + sum(caps)
            caps[later] = min(caps[later], self.best(t + later, done).ceiling)
        if len(caps) == 1:
            self.offer([*chain, done | self.best(t, done).portfolio])
        if len(caps) == 1 or self.beaten(earned + sum(caps)):
            return earned + sum(caps)
        case, rest, have = self.case, earned + sum(caps[1:]), done | self.due[t]
        costs = np.where(done | self.forced | (self.room[t] < 0), CLOSED, case.costs)
        floor, limit = self.total - rest, self.limit - self.nodes
        options = all_above(case.valuation_with(have), costs, self.left(t, done), floor, limit)
        self.spend(options.nodes)
        hidden = -np.inf if options.whole else rest + caps[0]
        for added, win in zip(options.portfolios, options.wins.tolist(), strict=True):
            if self.beaten(rest + win) or self.nodes >= self.limit:
                return max(hidden, rest + win)
            if not any(added[m] and not (added | have)[need] for m, need in case.unmet):
                hidden = max(hidden, self.explore([*chain, done | added], earned + win, caps[1:]))
        return hidden


def best_chain(
    case: Case, start: Chain, node_limit: int, report: Callable[[int], None] = lambda nodes: None
) -> Found:
    """Never worse than `start`, which also gives the number of cycles. `report` hears of nodes."""
    search = _Search(case, len(start), node_limit, report)
    own = [portfolio & ~search.forced for portfolio in start]
    if all(search.left(t, portfolio) >= 0 for t, portfolio in enumerate(own)):
        search.offer(own)
    everything = float(case.wins(case.open[None])[0])
    caps = [everything] * len(start)
    for pivot in range(len(start)):
        if pivot == 0 or search.nodes < node_limit:
            caps[pivot] = search.best(pivot, search.nothing).ceiling
            search.around(pivot)
    hidden = search.explore([], 0.0, caps)
    proved = bool(search.beaten(hidden))
    chain = [chosen | due for chosen, due in zip(search.chain, search.due, strict=True)]
    return Found(chain, proved, 0.0 if proved else float(hidden - search.total) / len(start))
