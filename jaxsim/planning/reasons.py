"""Why a plan leaves each well-known control out, and what forcing it in would cost."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsim.knowledge.roles import roles
from jaxsim.planning.case import Case
from jaxsim.planning.checklist import TICKED
from jaxsim.planning.records import NotChosen
from jaxsim.planning.roadmap.timetable import Timetable, paid_in_order
from jaxsim.search.problem import Problem
from jaxsim.sheets.guidance import everyday_names

MOST_DROPPED = 3  # items of the plan, unless more must go to make room
TRIED = 4  # ways to make room that get exact risk, the most promising first
NO_GAIN = 5e-5  # of a typical peer's loss, which is what rounds to no points at all


class _Room(NamedTuple):
    dropped: tuple[int, ...]
    roadmap: np.ndarray  # [cycles, M]


def _ways_to_free(
    problem: Problem, order: list[int], worth: np.ndarray, amount: int
) -> list[tuple[int, ...]]:
    """Sets of the plan's picks whose removal frees that amount. The least valuable come first."""
    optional = sorted(
        set(order) - set(problem.forced), key=lambda m: worth[m] / max(problem.prices[m], 1)
    )
    small = (s for n in range(MOST_DROPPED + 1) for s in itertools.combinations(optional[:16], n))
    ways = {*small, *(tuple(optional[:n]) for n in range(len(optional) + 1))}
    sound = (
        way
        for way in ways
        if problem.price_of(list(way)) >= amount
        and not any(need in way and m in order and m not in way for m, need in problem.needs)
    )
    return sorted(sound, key=lambda way: (sum(worth[m] for m in way), way))


def _rooms(problem: Problem, timetable: Timetable, worth: np.ndarray, m: int) -> Iterator[_Room]:
    """Roadmaps that end with item `m`, and keep the rest of the plan in its order."""
    cycles, count = len(timetable.spent), np.count_nonzero(timetable.roadmap[-1])
    order = np.argsort(timetable.ends, kind="stable")[:count].tolist()
    shortfall = int(problem.prices[m] + timetable.spent.sum()) - cycles * problem.budget
    needed = set(problem.needs_first([m]))
    ways = (way for way in _ways_to_free(problem, order, worth, shortfall) if not needed & {*way})
    for way in itertools.islice(ways, TRIED):
        work = problem.needs_first([*problem.forced, *(i for i in order if i not in way), m])
        yield _Room(way, np.array(paid_in_order(problem, work, cycles).roadmap))


def _reason(case: Case, timetable: Timetable, m: int, gain: float) -> str:
    model, planned, own = case.model, timetable.roadmap[-1], case.model.mitigations[m]
    whole, money = model.rules.features.response, len(timetable.spent) * case.budget
    reasons = {
        "no platform": not model.platforms.allows_mitigation(own),
        "excluded": case.excluded[m],
        "deployed": case.deployed[m] >= TICKED,
        "needs": any(item == m and not planned[need] for item, need in case.problem.needs),
        "detection": everyday_names()[own].detects and not (whole and own in roles()),
        "over budget": case.problem.prices[m] > money,
        "too dear": not whole,
        "no gain": gain < NO_GAIN,
        "no room": case.problem.prices[m] > money - timetable.spent.sum(),
        "passed over": True,
    }
    return next(reason for reason, holds in reasons.items() if holds)


def not_chosen(case: Case, timetable: Timetable) -> Iterator[NotChosen]:
    ids, planned = case.model.mitigations, timetable.roadmap[-1]
    *risks, whole = case.risks(np.vstack([planned ^ np.eye(len(ids), dtype=bool), planned]))
    worth = np.maximum((np.array(risks) - whole) * np.where(planned, 1, -1), 0)
    left_out = [ids.index(m) for m in everyday_names() if m in ids and not planned[ids.index(m)]]
    reasons = {m: _reason(case, timetable, m, worth[m]) for m in left_out}
    rooms = [
        (m, room)
        for m in left_out
        if reasons[m] == "no room"
        for room in _rooms(case.problem, timetable, worth, m)
    ]
    roadmaps = np.array([timetable.roadmap, *(room.roadmap for _, room in rooms)])
    now, *means = case.risks(roadmaps.reshape(-1, len(ids))).reshape(len(roadmaps), -1).mean(axis=1)
    best = {rooms[i][0]: i for i in np.argsort(means, kind="stable")[::-1].tolist()}
    for m in left_out:
        yield NotChosen(
            id=ids[m],
            name=case.model.pack.catalogue.mitigations[ids[m]],
            reason=reasons[m],
            deployed=round(float(case.deployed[m]), 6),
            cost=case.amount(case.problem.prices[m]) if not case.problem.ruled_out[m] else None,
            gain=float(worth[m]),
            needs=tuple(
                ids[need] for own, need in case.problem.needs if own == m and not planned[need]
            ),
            displaces=tuple(ids[own] for own in rooms[best[m]][1].dropped) if m in best else (),
            forcing_cost=float(means[best[m]] - now) if m in best else None,
        )
