"""A plan beside a fixed checklist of basics."""

from collections.abc import Iterable

import numpy as np

from jaxsim.planning import records
from jaxsim.planning.case import Case
from jaxsim.planning.roadmap.timetable import needs_first, paid_in_order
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
BASICS = tuple(m for own in _ENTERPRISE for m in with_ics_twin(own))
TICKED = Constants().ceiling - 1e-6  # the most that tiers can show counts as fully deployed


def first_that_fit(case: Case, order: Iterable[int], budget: int) -> list[int]:
    """The items in that order, each taken if it still fits with its prerequisites."""
    taken: list[int] = []
    for m in order:
        more = [own for own in needs_first(case, [m]) if own not in taken]
        if (price := sum(case.costs[more].tolist())) <= budget:
            taken, budget = taken + more, budget - price
    return taken


def checklist_work(case: Case, cycles: int = 1) -> list[int]:
    """It is bound as a plan is: by prerequisites, and by the work that the user insists on."""
    ids = case.model.mitigations
    basics = (ids.index(m) for m in BASICS if m in ids and case.deployed[ids.index(m)] < TICKED)
    return first_that_fit(case, [*case.included, *basics], cycles * case.budget)


def risk_removed(before: float, after: float) -> float:
    return (before - after) / before if before > 0 else 0.0


def checklist_record(case: Case, cycles: int) -> records.Checklist:
    """Its work may span cycles too."""
    work, names = checklist_work(case, cycles), [*case.model.pack.catalogue.mitigations.items()]
    timetable = paid_in_order(case, work, cycles)
    chain = np.array([case.in_place, *timetable.chain])
    risks, wins = case.risks(chain).tolist(), case.wins(chain[1:]).tolist()
    return records.Checklist(
        mitigations=tuple(records.Named(*names[m]) for m in work),
        cost=case.amount(timetable.spent.sum()),
        win_probability=wins[-1],
        risk_removed=risk_removed(risks[0], risks[-1]),
        mean_win_probability=sum(wins) / cycles,
        relative_loss=case.losses(chain)[-1],
        mean_relative_loss=case.mean_loss(timetable.chain),
    )
