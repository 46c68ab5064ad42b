"""Improve a roadmap that could not be proved, by reordering its work.

Any order of the work gives a roadmap: pay for each item in turn. Near the best roadmap so far,
risk is close to a sum of what each item does alone in each cycle. That sum is cheap, so it breeds
thousands of orders, and exact risk then judges the most promising.
"""

from collections.abc import Iterator

import numpy as np

from jaxsim.search.objective import Objective
from jaxsim.search.problem import Problem

PARENTS, CHILDREN, GENERATIONS = 48, 768, 12
MOVES = 2.5  # items that go to another place in a child's order, on average
PATIENCE = 6  # rounds without a gain, after which the search ends
_LEAST_GAIN = 1e-7


class _Orders:
    """An order gives a sort key to each of the K items that may be chosen. The lowest goes first.

    An item's end is the cycle in which it is complete, or the number of cycles if it never is.
    """

    def __init__(self, objective: Objective, problem: Problem) -> None:
        self.objective, self.problem, self.cycles = objective, problem, problem.cycles
        self.items = np.flatnonzero(~problem.ruled_out)
        place = {item: k for k, item in enumerate(self.items.tolist())}
        self.needs = [  # by place; None is a prerequisite that may not be chosen
            (place[item], place.get(need)) for item, need in problem.needs if item in place
        ]
        self.forced = [place[item] for item in problem.forced]
        self.rng, self.nodes = np.random.default_rng(0), 0

    def ends(self, keys: np.ndarray) -> np.ndarray:
        """[N, K] each item's end under each of the orders."""
        order, ends = np.argsort(keys, axis=1), np.empty(keys.shape, int)
        np.put_along_axis(ends, order, self.problem.ends_in_order(self.items[order]), axis=1)
        return ends

    def roadmaps(self, ends: np.ndarray) -> np.ndarray:
        """[N, cycles, M] the roadmaps in which the items have these ends."""
        roadmaps = np.zeros((len(ends), self.cycles, len(self.problem.costs)), bool)
        roadmaps[..., self.items] = ends[:, None] <= np.arange(self.cycles)[:, None]
        return roadmaps

    def risks(self, roadmaps: np.ndarray) -> np.ndarray:
        """[N, cycles] the risk at each cycle's end. Each distinct portfolio is valued once."""
        flat = roadmaps.reshape(-1, roadmaps.shape[-1])
        distinct, place = np.unique(np.packbits(flat, axis=1), axis=0, return_inverse=True)
        self.nodes += len(distinct)
        portfolios = np.unpackbits(distinct, axis=1, count=flat.shape[1]).astype(bool)
        return self.objective.risks(portfolios)[place].reshape(roadmaps.shape[:2])

    def effects(self, roadmap: np.ndarray) -> np.ndarray:
        """[cycles + 1, K] what each item adds to the roadmap's total risk, for each end."""
        flips = np.eye(roadmap.shape[1], dtype=bool)[self.items]
        change = self.risks(roadmap ^ flips[:, None]) - self.risks(roadmap[None])
        by_cycle = np.where(roadmap[:, self.items], -change.T, change.T)
        return np.vstack([np.cumsum(by_cycle[::-1], axis=0)[::-1], np.zeros(len(flips))])

    def generations(self, ends: np.ndarray, effects: np.ndarray) -> Iterator[np.ndarray]:
        """[N, K] the ends of each generation's most promising orders that keep every rule."""
        parents, count = ends[None], len(ends)
        for _ in range(GENERATIONS):
            keys = parents[self.rng.integers(len(parents), size=CHILDREN)].astype(float)
            moved = self.rng.random(keys.shape) < MOVES / count
            keys += moved * np.rint(self.rng.normal(0, 1 + self.cycles / 6, keys.shape))
            pool = np.vstack([parents, self.ends(keys + self.rng.random(keys.shape))])
            for item, need in self.needs:
                pool = pool[pool[:, item] >= (self.cycles if need is None else pool[:, need])]
            pool = pool[(pool[:, self.forced] < self.cycles).all(axis=1)]
            promise = effects[pool, np.arange(count)].sum(axis=1)
            parents = pool[np.unique(promise, return_index=True)[1][:PARENTS]]
            yield parents


def improved(
    objective: Objective, problem: Problem, roadmap: list[np.ndarray], node_limit: int
) -> list[np.ndarray]:
    """A roadmap that is no worse than the given one.

    The random numbers are seeded, so the result is reproducible.
    """
    orders, best, idle_rounds = _Orders(objective, problem), np.array(roadmap), 0
    best_total, effects = orders.risks(best[None]).sum(), np.zeros(0)
    while idle_rounds < PATIENCE and orders.nodes < node_limit and len(orders.items):
        if not idle_rounds:
            effects = orders.effects(best)
        ends = np.sum(~best[:, orders.items], axis=0)
        candidates = orders.roadmaps(np.vstack([*orders.generations(ends, effects)]))
        totals = orders.risks(candidates).sum(axis=1)
        idle_rounds += 1
        if totals.min() < best_total - _LEAST_GAIN:
            best, best_total, idle_rounds = candidates[totals.argmin()], totals.min(), 0
    return list(best)
