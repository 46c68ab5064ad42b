"""The attack paths that explain a portfolio."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import jax
import numpy as np

from jaxsim.planning.beam import NO_STEP, Weights, beam_search, candidate_moves
from jaxsim.planning.case import Case
from jaxsim.planning.cover import Cover
from jaxsim.planning.paths.routes import likeliest_route
from jaxsim.planning.records import THRESHOLD
from jaxsim.sim.types import ACTIVE, BREACHED, DEPLETED

PLAUSIBLE_PATHS = 2  # for each adversary
BREACH_PATHS = 2
MAX_SIMILARITY = 0.5  # Jaccard index of two paths' parent techniques
_OUTCOMES = {ACTIVE: "open", DEPLETED: "depleted", BREACHED: "breached"}


@dataclass(frozen=True)
class Route:
    adversary: int
    kind: str  # "typical", "plausible", "breach" or "trace"
    outcome: str  # "breached", "depleted" or "open"
    tokens: list[int]
    score: float = 0.0
    pick: int | None = None  # the one that a trace leads to

    def leading(self, cover: Cover) -> list[int]:
        """The mitigation that each step names."""
        found = cover.leading[self.adversary, self.tokens].tolist()
        return found if self.pick is None else [*found[:-1], self.pick]

    def blocked(self, cover: np.ndarray) -> np.ndarray:
        """Which steps are drawn as blocked. Only a plausible path goes on after a block."""
        likely = cover[self.adversary, self.tokens] > THRESHOLD
        if self.kind == "trace":
            likely[:-1] = False
        return likely & (self.kind not in ("breach", "typical"))


def searched_routes(case: Case, cover: np.ndarray) -> list[Route]:
    moves = candidate_moves(case.model, case.resources)
    own = np.take_along_axis(cover, moves.token, axis=1)
    found = jax.device_get(beam_search(case.model.world, moves, own, Weights()))
    routes = []
    for g, k in np.argwhere(np.isfinite(found.score)).tolist():
        steps, outcome = found.steps[g, k], _OUTCOMES[int(found.campaign.status[g, k])]
        tokens = moves.token[g, steps[steps != NO_STEP]].tolist()
        routes.append(Route(g, "plausible", outcome, tokens, float(found.score[g, k])))
    return routes


def families(case: Case) -> np.ndarray:
    tokens = case.model.campaigns.vocabulary.tokens
    return np.array([token.partition(":")[2].partition(".")[0] for token in tokens])


def _breaches(case: Case, g: int, cover: np.ndarray, family: np.ndarray) -> Iterator[Route]:
    """The likeliest, then the likeliest that shares no technique with those before it."""
    c, passing = case.model.campaigns, 1 - cover[g]
    goals = [c.objective] * BREACH_PATHS
    in_plant = np.isin(c.vocabulary.tactics, case.model.pack.catalogue.plant)[c.vocabulary.tactic]
    if (c.objective & in_plant).any():  # the first then ends in the plant, if it can get there
        goals[0] = c.objective & in_plant
    for goal in goals:
        if tokens := likeliest_route(c, g, int(case.resources[g]), passing, goal):
            yield Route(g, "breach", "breached", tokens)
            passing = passing * ~np.isin(family, family[tokens])


def traces(case: Case, portfolio: np.ndarray, shown: Sequence[Route] = ()) -> Iterator[Route]:
    """For each pick that acts on no path yet, the way to the step at which it blocks most."""
    defence, routes = case.cover(portfolio), list(shown)
    cover = defence.after
    for m in np.flatnonzero(portfolio).tolist():
        if any(m in route.leading(defence) for route in routes):
            continue
        blocks = case.attempts * defence.part(m)
        g, v = map(int, np.unravel_index(blocks.argmax(), blocks.shape))
        goal = np.arange(cover.shape[1]) == v
        tokens = likeliest_route(
            case.model.campaigns, g, int(case.resources[g]), 1 - cover[g], goal
        )
        if blocks[g, v] > 0 and tokens:
            through = case.model.campaigns.objective[v] and cover[g, v] <= THRESHOLD
            routes.append(Route(g, "trace", "breached" if through else "open", tokens, pick=m))
            yield routes[-1]


def alike(a: Route, b: Route, family: np.ndarray) -> bool:
    one, other = set(family[a.tokens]), set(family[b.tokens])
    return len(one & other) > MAX_SIMILARITY * len(one | other)


def breach_routes(case: Case, portfolio: np.ndarray) -> list[Route]:
    cover, family = case.cover(portfolio).after, families(case)
    return [route for g in range(len(cover)) for route in _breaches(case, g, cover, family)]


def reconstruct(
    case: Case, portfolio: np.ndarray, breaches: Sequence[Route], shown: Sequence[Route]
) -> list[Route]:
    """The breaches, with plausible paths that are unlike them and those `shown`, and traces."""
    cover, family = case.cover(portfolio).after, families(case)
    searched, routes = searched_routes(case, cover), []
    for g in range(len(cover)):
        others = [route for route in (*breaches, *shown) if route.adversary == g]
        plausible: list[Route] = []
        for route in (r for r in searched if r.adversary == g):
            if not any(alike(route, other, family) for other in others + plausible):
                plausible.append(route)
        routes += plausible[:PLAUSIBLE_PATHS] + [r for r in breaches if r.adversary == g]
    return routes + list(traces(case, portfolio, routes))
