"""Why a plan leaves each well-known control out, and what forcing it in would cost."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsim.knowledge.roles import roles
from jaxsim.planning.case import Case
from jaxsim.planning.checklist import TICKED
from jaxsim.planning.records import NotChosen
from jaxsim.planning.roadmap.timetable import Timetable
from jaxsim.search.problem import Problem
from jaxsim.sheets.guidance import everyday_names

MOST_DROPPED = 3  # items of the plan, unless more must go to make room
TRIED = 4  # ways to make room that get exact risk, the most promising first
NO_GAIN = 5e-5  # of a typical peer's loss, which is what rounds to no points at all


class _Room(NamedTuple):
    """A way to fit one more item into a plan."""

    dropped: tuple[int, ...]
    roadmap: np.ndarray  # [cycles, mitigations]


def _ways_to_free(
    problem: Problem, order: list[int], worth: np.ndarray, paid: np.ndarray, amount: int
) -> list[tuple[int, ...]]:
    """Return sets of the plan's picks whose removal frees `amount`, the least valuable first.

    The plan has `paid` [M] for each item by its end.
    """
    optional = sorted(set(order) - set(problem.forced), key=lambda m: worth[m] / max(paid[m], 1))
    small_ways = (
        way for n in range(MOST_DROPPED + 1) for way in itertools.combinations(optional[:16], n)
    )
    ways = {*small_ways, *(tuple(optional[:n]) for n in range(len(optional) + 1))}
    sound = (
        way
        for way in ways
        if paid[list(way)].sum() >= amount
        and not any(need in way and m in order and m not in way for m, need in problem.needs)
    )
    return sorted(sound, key=lambda way: (sum(worth[m] for m in way), way))


def _ending_with(timetable: Timetable, m: int) -> np.ndarray:
    """Return the plan's roadmap [cycles, M], with item `m` added to its last cycle."""
    roadmap = np.array(timetable.roadmap)
    roadmap[-1, m] = True
    return roadmap


def _rooms(problem: Problem, timetable: Timetable, worth: np.ndarray, m: int) -> Iterator[_Room]:
    """Yield roadmaps that end with item `m`, and keep the rest of the plan in its order."""
    problem = dataclasses.replace(problem, cycles=len(timetable.spent))
    count = np.count_nonzero(timetable.roadmap[-1])
    order = np.argsort(timetable.ends, kind="stable")[:count].tolist()
    paid = timetable.spent.sum(axis=0) + np.sum(timetable.roadmap, axis=0) * problem.running_costs
    shortfall = int(problem.prices[m] + paid.sum() - problem.money[-1])
    needed = set(problem.needs_first([m]))
    for way in _ways_to_free(problem, order, worth, paid, shortfall):
        if needed & {*way}:
            continue
        if not problem.timing_matters:
            work = problem.needs_first([*(i for i in order if i not in way), m])
            yield _Room(way, problem.in_order(work))
        elif problem.allows(roadmap := _ending_with(timetable, m) & ~problem.portfolio_of(way)):
            yield _Room(way, roadmap)


def _reason(case: Case, timetable: Timetable, m: int, gain: float) -> str:
    """Return the first reason that holds for leaving item `m` out of the plan."""
    model, planned, mitigation = case.model, timetable.roadmap[-1], case.model.mitigations[m]
    has_response = model.rules.features.response
    total_budget = len(timetable.spent) * case.budget
    reasons = {
        "no platform": not model.platforms.allows_mitigation(mitigation),
        "excluded": case.excluded[m],
        "deployed": case.deployed[m] >= TICKED,
        "no quote": case.quoted_only and case.estimated[m],
        "needs": any(item == m and not planned[need] for item, need in case.problem.needs),
        "detection": everyday_names(model.pack.catalogue)[mitigation].detects
        and not (has_response and mitigation in roles()),
        "over budget": case.problem.prices[m] > total_budget
        or case.problem.running_costs[m] > case.budget,
        "too dear": not has_response,
        "no gain": gain < NO_GAIN,
        "no room": not case.problem.allows(_ending_with(timetable, m)),
        "passed over": True,
    }
    return next(reason for reason, holds in reasons.items() if holds)


def not_chosen(case: Case, timetable: Timetable) -> Iterator[NotChosen]:
    """Yield a record for each well-known control and each added item that the plan leaves out."""
    ids, planned = case.model.mitigations, timetable.roadmap[-1]
    toggled = planned ^ np.eye(len(ids), dtype=bool)  # the plan with each item added or removed
    *toggled_risks, plan_risk = case.risks(np.vstack([toggled, planned]))
    worth = np.maximum((np.array(toggled_risks) - plan_risk) * np.where(planned, 1, -1), 0)
    well_known = map(ids.index, everyday_names(case.model.pack.catalogue))
    left_out = [m for m in well_known if not planned[m]]
    reasons = {m: _reason(case, timetable, m, worth[m]) for m in left_out}
    rooms = [
        (m, room)
        for m in left_out
        if reasons[m] == "no room"
        for room in itertools.islice(_rooms(case.problem, timetable, worth, m), TRIED)
    ]
    roadmaps = np.array([timetable.roadmap, *(room.roadmap for _, room in rooms)])
    cycle_risks = case.risks(roadmaps.reshape(-1, len(ids))).reshape(len(roadmaps), -1)
    plan_mean, *room_means = cycle_risks.mean(axis=1)
    displaced, forcing_costs = {}, {}
    for i in np.argsort(room_means, kind="stable").tolist():
        m, room = rooms[i]
        if m not in displaced:  # the first is the one with the least risk
            displaced[m] = tuple(ids[item] for item in room.dropped)
            forcing_costs[m] = float(room_means[i] - plan_mean)
    for m in left_out:
        yield NotChosen(
            id=ids[m],
            name=case.model.pack.catalogue.mitigations[ids[m]],
            reason=reasons[m],
            deployed=round(float(case.deployed[m]), 6),
            cost=None if case.problem.ruled_out[m] else case.amount(case.problem.costs[m]),
            yearly_cost=None if case.problem.ruled_out[m] else case.yearly_cost(m),
            gain=float(worth[m]),
            needs=tuple(
                ids[need] for item, need in case.problem.needs if item == m and not planned[need]
            ),
            displaces=displaced.get(m, ()),
            forcing_cost=forcing_costs.get(m),
        )
