"""An adversary's single likeliest route, exactly, by Dijkstra's algorithm."""

import heapq
import math

import numpy as np

from jaxsim.model.build import Offence


def likeliest_route(
    offence: Offence, g: int, budget: int, passing: np.ndarray, goal: np.ndarray
) -> list[int] | None:
    """The tokens of the likeliest run of successes that ends in a `goal` [V], if there is one.

    `passing` [V] is each move's chance of not being blocked; 0 rules it out.
    """
    c, tactic = offence, offence.vocabulary.tactic
    chance, cost = c.behaviour.next_move(c.vocabulary, g) * passing, c.cost[g]
    # Of moves that are alike in tactic, cost and being a goal, only the likeliest can matter.
    order = np.argsort(-chance.sum(axis=0), kind="stable")
    order = order[(goal | ~c.objective)[order]]
    kind = (tactic * (cost.max() + 1) + cost) * 2 + goal
    tokens = order[np.unique(kind[order], return_index=True)[1]]
    edges = [
        [(v, -math.log(row[v]), int(cost[v]), int(after[v])) for v in tokens.tolist() if row[v] > 0]
        for row, after in zip(chance, c.behaviour.after_success, strict=True)
    ]
    heap: list[tuple[float, list[int], int, int]] = [(0.0, [], 0, 0)]
    cheapest: dict[int, int] = {}
    while heap:
        surprise, route, context, spent = heapq.heappop(heap)
        if route and goal[route[-1]]:
            return route
        if spent < cheapest.get(context, budget + 1):  # else a likelier way here spent no more
            cheapest[context] = spent
            for v, more, price, after in edges[context]:
                if spent + price <= budget:
                    heapq.heappush(heap, (surprise + more, [*route, v], after, spent + price))
    return None
