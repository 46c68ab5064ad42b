"""A plan beside a fixed checklist of basics, and why it leaves well-known controls out."""

from collections.abc import Iterable, Iterator

import numpy as np

from jaxsim.model.rules import Constants
from jaxsim.planning import records
from jaxsim.planning.case import Case
from jaxsim.planning.roadmap.schedule import Schedule, paid_in_order
from jaxsim.sources.guidance import everyday_names, with_ics_twin

# Model-written, in the order in which basic guidance tends to ask for them.
_ENTERPRISE = (
    "M1032",  # multi-factor authentication
    "M1051",  # patching
    "M1053",  # backups
    "M1017",  # awareness training
    "M1049",  # antivirus
    "M1026",  # privileged accounts
    "M1027",  # password policies
    "M1040",  # endpoint detection and response
    "M1018",  # user accounts
    "M1021",  # web filtering
    "M1037",  # firewalls
    "M1030",  # segmentation
    "M1016",  # vulnerability scanning
    "M1042",  # removing what is not needed
)
BASICS = tuple(m for own in _ENTERPRISE for m in with_ics_twin(own))
TICKED = Constants().ceiling - 1e-6  # the most that tiers can show counts as fully deployed


def first_that_fit(order: Iterable[int], costs: np.ndarray, budget: int) -> np.ndarray:
    """[M] the items in that order, each taken if it still fits."""
    portfolio = np.zeros(len(costs), bool)
    for m in order:
        if costs[m] <= budget:
            portfolio[m], budget = True, budget - int(costs[m])
    return portfolio


def _unticked(case: Case) -> list[int]:
    ids = case.model.mitigations
    return [ids.index(m) for m in BASICS if m in ids and case.deployed[ids.index(m)] < TICKED]


def checklist(case: Case) -> np.ndarray:
    """[M] for one cycle."""
    return first_that_fit(_unticked(case), case.costs, case.budget)


def checklist_schedule(case: Case, cycles: int) -> Schedule:
    """Its work may span cycles too."""
    taken = first_that_fit(order := _unticked(case), case.costs, cycles * case.budget)
    return paid_in_order(case, [m for m in order if taken[m]], cycles)


def risk_removed(before: float, after: float) -> float:
    return (after - before) / (1 - before) if before < 1 else 0.0


def checklist_record(case: Case, cycles: int) -> records.Checklist:
    schedule, ids = checklist_schedule(case, cycles), case.model.mitigations
    before, *wins = case.wins(np.array([case.in_place, *schedule.chain])).tolist()
    taken = (ids[m] for m in _unticked(case) if schedule.chain[-1][m])
    return records.Checklist(
        tuple(records.Named(m, case.model.pack.catalogue.mitigations[m]) for m in taken),
        case.amount(schedule.spent.sum()),
        wins[-1],
        risk_removed(before, wins[-1]),
        sum(wins) / cycles,
    )


def not_chosen(case: Case, planned: np.ndarray, cycles: int) -> Iterator[records.NotChosen]:
    ids, everyday = case.model.mitigations, everyday_names()
    *wins, whole = case.wins(np.vstack([planned | np.eye(len(ids), dtype=bool), planned])).tolist()
    for m in (ids.index(own) for own in everyday if own in ids and not planned[ids.index(own)]):
        needs = tuple(ids[need] for own, need in case.unmet if own == m and not planned[need])
        reasons = {
            "excluded": case.excluded[m],
            "deployed": case.deployed[m] >= TICKED,
            "needs": bool(needs),
            "detection": everyday[ids[m]].detects,
            "over budget": case.costs[m] > cycles * case.budget,
            "too dear": True,
        }
        yield records.NotChosen(
            ids[m],
            case.model.pack.catalogue.mitigations[ids[m]],
            next(reason for reason, holds in reasons.items() if holds),
            round(float(case.deployed[m]), 6),
            case.amount(case.costs[m]) if case.open[m] else None,
            max(wins[m] - whole, 0.0),
            needs,
        )
