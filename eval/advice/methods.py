"""The ways to advise that are compared, and the organisations that they advise."""

import dataclasses
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxsim.knowledge.packs.pack import Pack
from jaxsim.limits import LIKELY_ADVERSARIES, NODE_LIMIT
from jaxsim.model.build import STANDARD_ADVERSARY_BUDGET, Model, compiled
from jaxsim.model.recipe import Recipe
from jaxsim.planning.case import Case
from jaxsim.planning.checklist import checklist_work
from jaxsim.planning.roadmap.decision import decide
from jaxsim.planning.threats.cast import Cast
from jaxsim.rules import Rules
from jaxsim.search.optimum import optimum

OURS = "plan"
FLAT_TIERS = (2, 3)
KINDS = ("flat", "uneven")


def _plan(case: Case) -> np.ndarray:
    return optimum(case.objective, case.problem).portfolio


def _in_order(case: Case, order: Iterable[int]) -> np.ndarray:
    return case.problem.portfolio_of(case.problem.first_that_fit(order))


def _random(case: Case) -> np.ndarray:
    """Seeded by the case, so that no result depends on the order of the cases."""
    parts = (case.tiers, case.in_place, case.attempts.round(4))
    rng = np.random.default_rng([zlib.crc32(part.tobytes()) for part in parts])
    return _in_order(case, rng.permutation(len(case.in_place)))


def _most_links(case: Case) -> np.ndarray:
    linked = [m for _, m in case.model.pack.catalogue.links]
    order = np.argsort([-linked.count(m) for m in case.model.mitigations], kind="stable")
    return _in_order(case, order)


METHODS: dict[str, Callable[[Case], np.ndarray]] = {
    OURS: _plan,
    "checklist": lambda case: case.problem.portfolio_of(checklist_work(case)),
    "most links": _most_links,
    "random": _random,
}


class Facing(NamedTuple):
    model: Model
    weights: np.ndarray


@dataclass(frozen=True)
class Trial:
    pack: Pack
    sectors: Sequence[str]
    budget: int  # in tenths, for each cycle
    cycles: int
    uneven: int  # how many such assessments
    seed: int
    objectives: Sequence[str]
    rules: Rules
    together: bool = False  # whether our plan is the roadmap of `jaxsim plan`, which is slower

    @property
    def assessments(self) -> list[tuple[str, np.ndarray]]:
        """Each one's kind and tiers [P]. An uneven one draws every tier evenly from 1 to 4."""
        count, rng = len(self.pack.practices), np.random.default_rng(self.seed)
        drawn = rng.integers(1, 5, (self.uneven, count)).astype(float)
        flat = [("flat", np.full(count, float(tier))) for tier in FLAT_TIERS]
        return flat + [("uneven", tiers) for tiers in drawn]

    def cast(self, sector: str | None, pack: Pack | None = None) -> Facing:
        """The adversaries that `jaxsim plan --sector` would face."""
        cast = Cast(pack=pack or self.pack, rules=self.rules)
        cast.add_likely(sector, None, LIKELY_ADVERSARIES)
        model = compiled(
            Recipe.of(cast.pack, self.rules, [*cast.adversaries.values()], self.objectives)
        )
        return Facing(model, np.array([*cast.weights.values()]))

    def case(self, facing: Facing, tiers: np.ndarray) -> Case:
        nothing = np.zeros(len(facing.model.mitigations), bool)
        return Case(
            model=facing.model,
            tiers=tiers,
            budget=self.budget,
            adversary_budget=STANDARD_ADVERSARY_BUDGET,
            in_place=nothing,
            excluded=nothing,
            weights=facing.weights,
        )

    def roadmap(self, case: Case) -> np.ndarray:
        """[cycles, M] what is complete after each cycle of `jaxsim plan`."""
        case = dataclasses.replace(case, cycles=self.cycles)
        roadmap = decide(case, None, True, NODE_LIMIT, lambda *_: None).timetable.roadmap
        return np.array([*roadmap, *[roadmap[-1]] * (self.cycles - len(roadmap))])

    def advice(self, case: Case, method: str) -> np.ndarray:
        """[M] all that a method advises, cycle after cycle."""
        if method == OURS and self.together:
            return self.roadmap(case)[-1]
        for _ in range(self.cycles):
            case = dataclasses.replace(case, in_place=case.in_place | METHODS[method](case))
        return case.in_place
