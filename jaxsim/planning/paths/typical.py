"""Breaches of ordinary length, such as an incident report would tell.

The likeliest single route is always short, since each further step makes one exact route rarer.
So the length is fixed first, and the likeliest route of that length is found.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.planning.paths.reconstruction import Route, alike, families

LENGTHS = (5, 4, 3)  # distinct tactics; the longest that the adversary can pay for is taken
BEAM = 400  # partial routes that are kept at each step


def route_of_length(
    case: Case, g: int, passing: np.ndarray, goal: np.ndarray, length: int
) -> list[int] | None:
    """Successes in that many different tactics, ending in a `goal` [V], within the budget."""
    c, budget = case.model.campaigns, int(case.resources[g])
    tactic, technique, cost = c.vocabulary.tactic, c.vocabulary.technique, c.cost[g]
    chance = c.behaviour.next_move(c.vocabulary, g) * passing
    possible = chance.any(axis=0)
    if not (possible & goal).any():
        return None
    routes, context = np.zeros((1, 0), int), np.zeros(1, int)
    likelihood, spent = np.ones(1), np.zeros(1, int)
    for left in reversed(range(length)):
        reserve = left and cost[possible & goal].min() + (left - 1) * cost[possible].min()
        fresh = ~((tactic == tactic[routes, None]) | (technique == technique[routes, None])).any(
            axis=1
        )
        allowed = (
            fresh & (~c.objective if left else goal) & (spent[:, None] + cost + reserve <= budget)
        )
        score = (likelihood[:, None] * chance[context] * allowed).ravel()
        kept = np.flatnonzero(score)
        parent, token = np.divmod(kept[np.argsort(-score[kept], kind="stable")[:BEAM]], len(cost))
        if not len(token):
            return None
        likelihood = likelihood[parent] * chance[context[parent], token]
        routes, spent = np.column_stack([routes[parent], token]), spent[parent] + cost[token]
        context = c.behaviour.after_success[context[parent], token]
    return routes[0].tolist()


def typical_routes(case: Case, shown: Sequence[Route]) -> Iterator[Route]:
    """One for each adversary against today's defence, unlike its routes that are `shown`."""
    c, family, pack = case.model.campaigns, families(case), case.model.pack
    before = case.cover(np.zeros_like(case.in_place)).before
    in_plant = np.isin(c.vocabulary.tactics, pack.catalogue.plant)[c.vocabulary.tactic]
    for g in np.argsort(-case.episode.campaigns, kind="stable").tolist():
        passing, seen = 1 - before[g], c.observed[g, c.vocabulary.technique] > 0
        goal = c.objective & in_plant if (seen & in_plant).any() else c.objective
        goal = goal if goal.any() else c.objective
        for _ in range(2):
            found = (route_of_length(case, g, passing, goal, length) for length in LENGTHS)
            if not (tokens := next(filter(None, found), None)):
                break
            route = Route(g, "typical", "breached", tokens)
            twins = [r for r in shown if r.adversary == g and alike(route, r, family)]
            if not twins:
                yield route
                break
            passing = passing * ~np.isin(family, [family[r.tokens[-2]] for r in twins])
