"""The core of a plan: the fewest of its items that give most of its gain."""

from typing import NamedTuple

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.search.optimum import optimum
from jaxsim.search.problem import Problem

CORE_SHARE = 0.9  # of the plan's gain
NODE_SHARE = 20  # each search for a smaller core gets this fraction of the node limit


class Core(NamedTuple):
    ids: frozenset[str]
    share: float  # of the plan's gain, which those items give by themselves


def core_of(case: Case, planned: np.ndarray, node_limit: int) -> Core:
    """Return the core of the `planned` work [M]. An item's prerequisites count with it.

    Items are first added by their gain until they give enough. The exact search then tries to do
    with one item fewer, again and again.
    """
    before, after = case.risks(np.array([planned & False, planned]))
    if after >= before:
        return Core(ids=frozenset(), share=0.0)

    def shares(portfolios: np.ndarray) -> np.ndarray:
        return (before - case.risks(portfolios)) / (before - after)

    core, share = planned & False, 0.0
    while share < CORE_SHARE:
        single_items = np.eye(len(core), dtype=bool)[planned & ~core]
        options = np.array([case.problem.with_needs(core | item) for item in single_items])
        option_shares = shares(options)
        best = np.argmax((option_shares - share) / (options.sum(axis=1) - core.sum()))
        core, share = options[best], option_shares[best]
    while core.sum() > 1:
        one_fewer = Problem(
            costs=np.ones(len(core), int),
            budget=int(core.sum()) - 1,
            ruled_out=~planned,
            needs=case.problem.needs,
        )
        limit = max(node_limit // NODE_SHARE, 1)
        smaller = optimum(case.objective, one_fewer, node_limit=limit).portfolio
        if (smaller_share := shares(smaller[None])[0]) < CORE_SHARE:
            break
        core, share = smaller, smaller_share
    return Core(ids=frozenset(np.array(case.model.mitigations)[core].tolist()), share=float(share))
