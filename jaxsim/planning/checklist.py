"""A fixed checklist of common basics, which a plan should beat. It is no part of the model."""

from collections.abc import Iterable

import numpy as np

from jaxsim.model.rules import Constants
from jaxsim.planning.case import Case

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
BASICS = tuple(m for own in _ENTERPRISE for m in (own, own.replace("M10", "M09")))  # with ICS's
TICKED = Constants().ceiling - 1e-6  # the most that tiers can show counts as fully deployed


def first_that_fit(order: Iterable[int], costs: np.ndarray, budget: int) -> np.ndarray:
    """[M] the items in that order, each taken if it still fits."""
    portfolio = np.zeros(len(costs), bool)
    for m in order:
        if costs[m] <= budget:
            portfolio[m], budget = True, budget - int(costs[m])
    return portfolio


def checklist(case: Case) -> np.ndarray:
    ids = case.model.mitigations
    order = (ids.index(m) for m in BASICS if m in ids)
    return first_that_fit((m for m in order if case.deployed[m] < TICKED), case.costs, case.budget)
