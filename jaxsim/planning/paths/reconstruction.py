"""The attack paths that explain a portfolio."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxsim.model.world import World
from jaxsim.planning.case import Case
from jaxsim.planning.cover import Cover
from jaxsim.planning.paths.routes import likeliest_route
from jaxsim.programs import remembered
from jaxsim.rules import LIKELY_ON_A_PATH
from jaxsim.search.beam import NO_STEP, Moves, Weights, candidate_moves, search_paths
from jaxsim.sim.types import ACTIVE, BREACHED, DEPLETED, EVICTED, GAVE_UP

PLAUSIBLE_PATHS = 2  # for each adversary
BREACH_PATHS = 2
MAX_SIMILARITY = 0.5  # Jaccard index of two paths' parent techniques
_OUTCOMES = {ACTIVE: "open", DEPLETED: "depleted", BREACHED: "breached"}
_OUTCOMES |= {EVICTED: "evicted", GAVE_UP: "gave up"}


@dataclass(frozen=True)
class Route:
    adversary: int
    kind: str  # "typical", "plausible", "breach" or "trace"
    outcome: str  # one of _OUTCOMES
    tokens: list[int]
    score: float = 0.0
    pick: int | None = None  # the one that a trace leads to

    def leading(self, cover: Cover) -> list[int]:
        """The mitigation that each step names."""
        found = cover.leading[self.adversary, self.tokens].tolist()
        if self.pick is None or not cover.part(self.pick)[self.adversary, self.tokens[-1]]:
            return found
        return [*found[:-1], self.pick]

    def names(self, cover: Cover) -> set[int]:
        """The mitigations that its steps name, for a block or for anything else."""
        others = (own[0] for v in self.tokens for own in cover.responses(self.adversary, v))
        return {*self.leading(cover), *others}

    def blocked(self, cover: np.ndarray) -> np.ndarray:
        """Which steps are drawn as blocked. Only a plausible path goes on after a block."""
        likely = cover[self.adversary, self.tokens] > LIKELY_ON_A_PATH
        if self.kind == "trace":
            likely[:-1] = False
        likely[-1] &= self.outcome != "evicted"
        return likely & (self.kind not in ("breach", "typical"))


@remembered
def _search(world: World, moves: Moves, cover: Any, eviction: Any) -> tuple[jax.Array, ...]:
    found = search_paths(world, moves, cover, Weights(), eviction=eviction)
    return found.steps, found.campaign.status, found.score


def searched_routes(case: Case, cover: Cover) -> list[Route]:
    moves = candidate_moves(case.model, case.resources)
    odds = cover.after, cover.eviction(cover.strength).astype(np.float32)
    blocks, eviction = (np.take_along_axis(own, moves.token, axis=1) for own in odds)
    paths, status, score = jax.device_get(_search(case.model.world, moves, blocks, eviction))
    routes = []
    for g, k in np.argwhere(np.isfinite(score)).tolist():
        steps, outcome = paths[g, k], _OUTCOMES[int(status[g, k])]
        tokens = moves.token[g, steps[steps != NO_STEP]].tolist()
        routes.append(
            Route(
                adversary=g,
                kind="plausible",
                outcome=outcome,
                tokens=tokens,
                score=float(score[g, k]),
            )
        )
    return routes


def families(case: Case) -> np.ndarray:
    tokens = case.model.offence.vocabulary.tokens
    return np.array([token.partition(":")[2].partition(".")[0] for token in tokens])


def _breaches(case: Case, g: int, passing: np.ndarray, family: np.ndarray) -> Iterator[Route]:
    """The likeliest, then the likeliest that shares no technique with those before it."""
    c = case.model.offence
    goals = [c.objective] * BREACH_PATHS
    in_plant = np.isin(c.vocabulary.tactics, case.model.pack.catalogue.plant)[c.vocabulary.tactic]
    if (c.objective & in_plant).any():  # the first then ends in the plant, if it can get there
        goals[0] = c.objective & in_plant
    for goal in goals:
        if tokens := likeliest_route(c, g, int(case.resources[g]), passing, goal):
            yield Route(adversary=g, kind="breach", outcome="breached", tokens=tokens)
            passing = passing * ~np.isin(family, family[tokens])


def traces(case: Case, portfolio: np.ndarray, shown: Sequence[Route] = ()) -> Iterator[Route]:
    """For each pick that acts on no path yet, the way to the step at which it does most."""
    defence, routes = case.cover(portfolio), list(shown)
    cover, passing = defence.after, defence.passing(defence.strength)
    for m in np.flatnonzero(portfolio).tolist():
        if any(m in route.names(defence) for route in routes):
            continue
        blocks = case.attempts * defence.effect(m)
        g, v = map(int, np.unravel_index(blocks.argmax(), blocks.shape))
        goal = np.arange(cover.shape[1]) == v
        tokens = likeliest_route(case.model.offence, g, int(case.resources[g]), passing[g], goal)
        if blocks[g, v] > 0 and tokens:
            through = case.model.offence.objective[v] and cover[g, v] <= LIKELY_ON_A_PATH
            routes.append(
                Route(
                    adversary=g,
                    kind="trace",
                    outcome="breached" if through else "open",
                    tokens=tokens,
                    pick=m,
                )
            )
            yield routes[-1]


def alike(a: Route, b: Route, family: np.ndarray) -> bool:
    one, other = set(family[a.tokens]), set(family[b.tokens])
    return len(one & other) > MAX_SIMILARITY * len(one | other)


def breach_routes(case: Case, portfolio: np.ndarray) -> list[Route]:
    cover, family = case.cover(portfolio), families(case)
    passing = enumerate(cover.passing(cover.strength))
    return [route for g, own in passing for route in _breaches(case, g, own, family)]


def reconstruct(
    case: Case, portfolio: np.ndarray, breaches: Sequence[Route], shown: Sequence[Route]
) -> list[Route]:
    """The breaches, with plausible paths that are unlike them and those `shown`, and traces."""
    searched, family, routes = searched_routes(case, case.cover(portfolio)), families(case), []
    for g in range(len(case.resources)):
        others = [route for route in (*breaches, *shown) if route.adversary == g]
        plausible: list[Route] = []
        for route in (r for r in searched if r.adversary == g):
            if not any(alike(route, other, family) for other in others + plausible):
                plausible.append(route)
        routes += plausible[:PLAUSIBLE_PATHS] + [r for r in breaches if r.adversary == g]
    return routes + list(traces(case, portfolio, routes))
