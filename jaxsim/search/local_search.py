"""Improve a roadmap that could not be proved, by reordering its work.

Any order of the work gives a roadmap: pay for each item in turn. Near the best roadmap so far,
risk is close to a sum of what each item does alone in each cycle. That sum is cheap, so it breeds
thousands of orders, and exact risk then judges the most promising.
"""

from collections.abc import Iterator

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.planning.roadmap.timetable import Commitments

PARENTS, CHILDREN, GENERATIONS = 48, 768, 12
MOVES = 2.5  # items that go to another place in a child's order, on average
PATIENCE = 6  # rounds without a gain, after which the search ends
_LEAST_GAIN = 1e-7


class _Orders:
    """An order is a key for each of the K items that may be chosen; the lowest goes first."""

    def __init__(self, case: Case, bound: Commitments) -> None:
        self.case, self.bound, self.cycles = case, bound, len(bound.room)
        self.items = np.flatnonzero(case.open & ~bound.work)
        self.costs, at = case.costs[self.items], {m: k for k, m in enumerate(self.items.tolist())}
        self.needs = [(at[m], at.get(n)) for m, n in case.unmet if m in at and not bound.work[n]]
        self.rng, self.nodes = np.random.default_rng(0), 0

    def ends(self, keys: np.ndarray) -> np.ndarray:
        """[N, K] the cycle in which each item is complete, or `cycles` for never."""
        order, ends = np.argsort(keys, axis=1), np.empty(keys.shape, int)
        paid = np.cumsum(self.costs[order], axis=1)
        np.put_along_axis(ends, order, np.searchsorted(self.bound.room, paid), axis=1)
        return ends

    def chains(self, ends: np.ndarray) -> np.ndarray:
        """[N, cycles, M]"""
        found = np.zeros((len(ends), *self.bound.due.shape), bool)
        found[..., self.items] = ends[:, None] <= np.arange(self.cycles)[:, None]
        return found

    def risks(self, chains: np.ndarray) -> np.ndarray:
        """[N, cycles]"""
        flat = (chains | self.bound.due).reshape(-1, chains.shape[-1])
        distinct, place = np.unique(np.packbits(flat, axis=1), axis=0, return_inverse=True)
        self.nodes += len(distinct)
        portfolios = np.unpackbits(distinct, axis=1, count=flat.shape[1]).astype(bool)
        return self.case.risks(portfolios)[place].reshape(chains.shape[:2])

    def effects(self, chain: np.ndarray) -> np.ndarray:
        """[cycles + 1, K] what each item adds to the total risk, by the cycle in which it ends."""
        flips = np.eye(chain.shape[1], dtype=bool)[self.items]
        change = self.risks(chain ^ flips[:, None]) - self.risks(chain[None])
        each = np.where(chain[:, self.items], -change.T, change.T)
        return np.vstack([np.cumsum(each[::-1], axis=0)[::-1], np.zeros(len(flips))])

    def bred(self, ends: np.ndarray, effects: np.ndarray) -> Iterator[np.ndarray]:
        """[N, K] the ends of each generation's most promising orders, with prerequisites met."""
        parents, count = ends[None], len(ends)
        for _ in range(GENERATIONS):
            keys = parents[self.rng.integers(len(parents), size=CHILDREN)].astype(float)
            moved = self.rng.random(keys.shape) < MOVES / count
            keys += moved * np.rint(self.rng.normal(0, 1 + self.cycles / 6, keys.shape))
            pool = np.vstack([parents, self.ends(keys + self.rng.random(keys.shape))])
            for m, need in self.needs:
                pool = pool[pool[:, m] >= (self.cycles if need is None else pool[:, need])]
            promise = effects[pool, np.arange(count)].sum(axis=1)
            parents = pool[np.unique(promise, return_index=True)[1][:PARENTS]]
            yield parents


def improved(
    case: Case, bound: Commitments, chain: list[np.ndarray], node_limit: int
) -> list[np.ndarray]:
    """Never worse than `chain`, which holds only the work that is chosen. It is reproducible."""
    orders, best, idle = _Orders(case, bound), np.array(chain), 0
    total, effects = orders.risks(best[None]).sum(), np.zeros(0)
    while idle < PATIENCE and orders.nodes < node_limit and len(orders.items):
        effects = effects if idle else orders.effects(best)
        ends = np.sum(~best[:, orders.items], axis=0)
        chains = orders.chains(np.vstack([*orders.bred(ends, effects)]))
        totals, idle = orders.risks(chains).sum(axis=1), idle + 1
        if totals.min() < total - _LEAST_GAIN:
            best, total, idle = chains[totals.argmin()], totals.min(), 0
    return list(best)
