"""Work out what a fixed checklist of basics achieves, for comparison with a plan."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxsim.planning import records
from jaxsim.planning.case import Case
from jaxsim.planning.roadmap.timetable import paid_in_order
from jaxsim.rules import Constants
from jaxsim.sheets.guidance import with_ics_twin

# Model-written, in the order in which basic guidance tends to ask for them.
_ENTERPRISE = (
    "M1032",  # multi-factor authentication
    "M1051",  # patching
    "M1053",  # backups
    "X005",  # a response plan
    "M1017",  # awareness training
    "M1049",  # antivirus
    "M1026",  # privileged accounts
    "M1027",  # password policies
    "M1040",  # endpoint detection and response
    "X004",  # response around the clock
    "M1018",  # user accounts
    "M1021",  # web filtering
    "M1037",  # firewalls
    "M1030",  # segmentation
    "M1016",  # vulnerability scanning
    "M1042",  # removing what is not needed
)
BASICS = tuple(m for basic in _ENTERPRISE for m in with_ics_twin(basic))
TICKED = Constants().ceiling - 1e-6  # the most that tiers can show counts as fully deployed


def checklist_work(case: Case, most_paid: int | None = None) -> list[int]:
    """Return the basics that fit, in order. Prerequisites and forced work bind as in a plan."""
    ids = case.model.mitigations
    basics = (ids.index(m) for m in BASICS if m in ids and case.deployed[ids.index(m)] < TICKED)
    return case.problem.first_that_fit(basics, most_paid)


def risk_removed(before: float, after: float) -> float:
    """Return the fall in risk as a share of the risk before."""
    return (before - after) / before if before > 0 else 0.0


def checklist_record(case: Case, planned: Sequence[np.ndarray]) -> records.Checklist:
    """Return what the checklist achieves in as many cycles as the `planned` roadmap has.

    Where a budget is all the money that may be spent, the checklist gets what the plan spends.
    """
    cycles, pricing = len(planned), case.pricing
    same_money = bool(pricing and pricing.running_inside and case.model.rules.features.steady_money)
    case = dataclasses.replace(case, cycles=cycles) if cycles != case.cycles else case
    work = checklist_work(case, int(case.problem.paid(planned)[-1]) if same_money else None)
    ids, names = case.model.mitigations, case.model.pack.catalogue.mitigations
    timetable = paid_in_order(case.problem, work)
    roadmap = np.array([case.in_place, *timetable.roadmap])
    risks, wins = case.risks(roadmap).tolist(), case.wins(roadmap[1:]).tolist()
    return records.Checklist(
        mitigations=tuple(records.Named(id=ids[m], name=names[ids[m]]) for m in work),
        cost=case.amount(timetable.spent.sum()),
        win_probability=wins[-1],
        risk_removed=risk_removed(risks[0], risks[-1]),
        mean_win_probability=sum(wins) / cycles,
        relative_loss=case.losses(roadmap)[-1],
        mean_relative_loss=case.mean_loss(timetable.roadmap),
        running_cost=case.amount(case.running_costs(timetable.roadmap).sum()),
        same_money=same_money,
    )
