"""Breaches of ordinary length, such as an incident report would tell.

The likeliest single route is always short, since each further step makes one exact route rarer.
So the length is fixed first, and the likeliest route of that length is found.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.planning.paths.reconstruction import Route, alike, families

SHORTEST = 3  # distinct tactics; the longest route that the adversary can pay for is taken
# A ransomware operation's whole intrusion passes these in turn, as most recorded ones do.
WAYPOINTS = ("credential-access", "lateral-movement")
BEAM = 200  # partial routes that are kept at each step
BRANCHING = 4  # moves of each tactic and cost; a rarer one that is no cheaper seldom leads
REPEATED = 0.4  # the factor on a technique for each route before that shows it, for variety
LAST_WORD = "impact"  # the tactic in which a ransomware operation's breach ends


def _moves(chance: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """The likeliest few tokens of each `kind` [V]."""
    liking = chance.sum(axis=0)
    order = np.lexsort((-liking, kind))
    place = np.arange(len(order)) - np.searchsorted(kind[order], kind[order])
    return order[(place < BRANCHING) & (liking[order] > 0)]


def route_of_length(
    case: Case,
    g: int,
    passing: np.ndarray,
    goal: np.ndarray,
    length: int,
    through: Sequence[int] = (),
) -> list[int] | None:
    """Successes in that many different tactics, ending in a `goal` [V], within the budget.

    They include the tactics in `through`, in that order.
    """
    c, budget = case.model.offence, int(case.resources[g])
    chance = c.behaviour.next_move(c.vocabulary, g) * passing
    moves = _moves(chance, c.vocabulary.tactic * (c.cost[g].max() + 1) + c.cost[g])
    tactic, technique = c.vocabulary.tactic[moves], c.vocabulary.technique[moves]
    chance, cost, goal, ends = chance[:, moves], c.cost[g, moves], goal[moves], c.objective[moves]
    if not goal.any():
        return None
    clash = (tactic[:, None] == tactic) | (technique[:, None] == technique)
    waypoint = np.array([through.index(k) if k in through else -1 for k in tactic.tolist()])
    routes, context = np.zeros((1, 0), int), np.zeros(1, int)
    likelihood, spent = np.ones(1), np.zeros(1, int)
    for left in reversed(range(length)):
        reserve = left and cost[goal].min() + (left - 1) * cost.min()
        allowed = ~clash[routes].any(axis=1) & (~ends if left else goal)
        allowed &= spent[:, None] + cost + reserve <= budget
        met = np.isin(tactic[routes], through).sum(axis=1)[:, None]
        allowed &= np.where(waypoint < 0, len(through) - met < max(left, 1), waypoint == met)
        score = (likelihood[:, None] * chance[context] * allowed).ravel()
        if not len(kept := np.flatnonzero(score)):
            return None
        kept = kept[score[kept] >= np.sort(score[kept])[-BEAM:][0]]
        parent, move = np.divmod(kept[np.argsort(-score[kept], kind="stable")[:BEAM]], len(moves))
        likelihood = likelihood[parent] * chance[context[parent], move]
        routes, spent = np.column_stack([routes[parent], move]), spent[parent] + cost[move]
        context = c.behaviour.after_success[context[parent], moves[move]]
    return moves[routes[0]].tolist()


def _goal(case: Case, g: int) -> np.ndarray:
    """[V] the plant for one that has been seen there, an operation's payload, or any objective."""
    c, pack = case.model.offence, case.model.pack
    in_plant = np.isin(c.vocabulary.tactics, pack.catalogue.plant)[c.vocabulary.tactic]
    names = np.array([t.short_name for t in pack.catalogue.tactics])[c.vocabulary.tactic]
    seen, adversary = c.observed[g, c.vocabulary.technique] > 0, case.model.adversaries[g]
    payload = (names == LAST_WORD) & seen & (adversary.id in pack.operations)
    wanted = (in_plant & (seen & in_plant).any(), payload, c.objective)
    return next((c.objective & own for own in wanted if (c.objective & own).any()), c.objective)


def typical_routes(case: Case, shown: Sequence[Route]) -> Iterator[Route]:
    """One for each adversary against today's defence, unlike its routes that are `shown`."""
    c, family = case.model.offence, families(case)
    cover, pack, rules = case.cover(np.zeros_like(case.in_place)), case.model.pack, case.model.rules
    before, novelty = cover.passing(cover.standing), np.ones(len(family))
    names = [t.short_name for t in pack.catalogue.tactics]
    waypoints = [names.index(t) for t in WAYPOINTS if t in names and rules.features.response]
    lengths = range(rules.intrusions.typical_length, SHORTEST - 1, -1)
    for g in range(len(before)):
        seen = c.observed[g, c.vocabulary.technique] > 0
        passing, goal = before[g] * novelty * np.where(seen, 1, REPEATED**2), _goal(case, g)
        ways = [waypoints, []] if case.model.adversaries[g].id in pack.operations else [[]]
        for _ in range(2):
            found = (
                route_of_length(case, g, passing, goal, n, way) for way in ways for n in lengths
            )
            if not (tokens := next(filter(None, found), None)):
                break
            route = Route(adversary=g, kind="typical", outcome="breached", tokens=tokens)
            twins = [r for r in shown if r.adversary == g and alike(route, r, family)]
            if not twins:
                novelty[np.isin(family, family[tokens[:-1]])] *= REPEATED
                yield route
                break
            passing = passing * ~np.isin(family, [family[r.tokens[-2]] for r in twins])
