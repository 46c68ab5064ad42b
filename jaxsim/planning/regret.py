"""How much of the best gain a portfolio keeps when the model is wrong."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from jaxsim.planning.case import Case

# An adversary that adapts weighs each technique of a tactic by its chance to pass, to this power.
ADAPTATION = 2.0
RESPONSES = 3  # rounds in which the defender answers the adapted adversary
MOST_RIVALS = 12


def share_kept(none: float, own: float, best: float) -> float:
    return float(np.clip((own - none) / (best - none), 0, 1)) if best > max(none, own) else 1.0


def adapted(case: Case, portfolio: np.ndarray) -> Case:
    """The adversaries know the defence, and shift to what it covers least."""
    c = case.model.campaigns
    liking = c.behaviour.technique[:, 0] * (1 - case.cover(portfolio).after) ** ADAPTATION
    behaviour = dataclasses.replace(
        c.behaviour, technique=c.vocabulary.within_tactic(liking)[:, None]
    )
    campaigns = dataclasses.replace(c, behaviour=behaviour)  # exact risk needs no alias tables
    return dataclasses.replace(case, model=dataclasses.replace(case.model, campaigns=campaigns))


def kept_against_adaptation(
    case: Case, portfolio: np.ndarray, rivals: Iterable[np.ndarray], node_limit: int
) -> float:
    """Each portfolio meets adversaries that adapt to it, so the best is the best that was tried."""
    tried = [portfolio]
    for _ in range(RESPONSES):
        tried.append(adapted(case, tried[-1]).solve(node_limit).portfolio)
    fitting = {
        own.tobytes(): own for own in (*tried, *rivals) if case.costs[own].sum() <= case.budget
    }
    portfolios = [portfolio & False, portfolio, *list(fitting.values())[:MOST_RIVALS]]
    none, own, *others = (float(adapted(case, p).wins(p[None])[0]) for p in portfolios)
    return share_kept(none, own, max(others, default=own))
