"""Why a plan leaves each well-known control out, and what forcing it in would cost."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsim.knowledge.roles import roles
from jaxsim.planning.case import Case
from jaxsim.planning.checklist import TICKED
from jaxsim.planning.records import NotChosen
from jaxsim.planning.roadmap.timetable import Timetable, needs_first, paid_in_order
from jaxsim.sheets.guidance import everyday_names

MOST_DROPPED = 3  # items of the plan, unless more must go to make room
TRIED = 4  # ways to make room that get exact risk, the most promising first
NO_GAIN = 5e-5  # of a typical peer's loss, which is what rounds to no points at all


class _Room(NamedTuple):
    dropped: tuple[int, ...]
    chain: np.ndarray  # [cycles, M]


def _ways(case: Case, order: list[int], worth: np.ndarray, lack: int) -> list[tuple[int, ...]]:
    """Sets of the plan's own picks that free that much, the least worth first."""
    free = sorted(set(order) - set(case.included), key=lambda m: worth[m] / max(case.costs[m], 1))
    few = (s for n in range(MOST_DROPPED + 1) for s in itertools.combinations(free[:16], n))
    ways = {*few, *(tuple(free[:n]) for n in range(len(free) + 1))}
    enough = (way for way in ways if sum(case.costs[m] for m in way) >= lack)
    whole = (
        way
        for way in enough
        if not any(need in way and m in order and m not in way for m, need in case.unmet)
    )
    return sorted(whole, key=lambda way: (sum(worth[m] for m in way), way))


def _rooms(case: Case, timetable: Timetable, worth: np.ndarray, m: int) -> Iterator[_Room]:
    """Roadmaps that end with `m`, and keep the rest of the plan in its order."""
    cycles, count = len(timetable.spent), np.count_nonzero(timetable.chain[-1])
    order = np.argsort(timetable.ends, kind="stable")[:count].tolist()
    lack = int(case.costs[m] + timetable.spent.sum()) - cycles * case.budget
    ways = (
        way for way in _ways(case, order, worth, lack) if not {*way} & {*needs_first(case, [m])}
    )
    for way in itertools.islice(ways, TRIED):
        work = needs_first(case, [*case.included, *(own for own in order if own not in way), m])
        yield _Room(way, np.array(paid_in_order(case, work, cycles).chain))


def _reason(case: Case, timetable: Timetable, m: int, gain: float) -> str:
    model, planned, own = case.model, timetable.chain[-1], case.model.mitigations[m]
    whole, money = model.rules.features.response, len(timetable.spent) * case.budget
    reasons = {
        "no platform": not model.platforms.allow(own),
        "excluded": case.excluded[m],
        "deployed": case.deployed[m] >= TICKED,
        "needs": any(item == m and not planned[need] for item, need in case.unmet),
        "detection": everyday_names()[own].detects and not (whole and own in roles()),
        "over budget": case.costs[m] > money,
        "too dear": not whole,
        "no gain": gain < NO_GAIN,
        "no room": case.costs[m] > money - timetable.spent.sum(),
        "passed over": True,
    }
    return next(reason for reason, holds in reasons.items() if holds)


def not_chosen(case: Case, timetable: Timetable) -> Iterator[NotChosen]:
    ids, planned = case.model.mitigations, timetable.chain[-1]
    *risks, whole = case.risks(np.vstack([planned ^ np.eye(len(ids), dtype=bool), planned]))
    worth = np.maximum((np.array(risks) - whole) * np.where(planned, 1, -1), 0)
    left_out = [ids.index(m) for m in everyday_names() if m in ids and not planned[ids.index(m)]]
    reasons = {m: _reason(case, timetable, m, worth[m]) for m in left_out}
    rooms = [
        (m, room)
        for m in left_out
        if reasons[m] == "no room"
        for room in _rooms(case, timetable, worth, m)
    ]
    chains = np.array([timetable.chain, *(room.chain for _, room in rooms)])
    now, *means = case.risks(chains.reshape(-1, len(ids))).reshape(len(chains), -1).mean(axis=1)
    best = {rooms[i][0]: i for i in np.argsort(means, kind="stable")[::-1].tolist()}
    for m in left_out:
        yield NotChosen(
            id=ids[m],
            name=case.model.pack.catalogue.mitigations[ids[m]],
            reason=reasons[m],
            deployed=round(float(case.deployed[m]), 6),
            cost=case.amount(case.costs[m]) if case.open[m] else None,
            gain=float(worth[m]),
            needs=tuple(ids[need] for own, need in case.unmet if own == m and not planned[need]),
            displaces=tuple(ids[own] for own in rooms[best[m]][1].dropped) if m in best else (),
            forcing_cost=float(means[best[m]] - now) if m in best else None,
        )
