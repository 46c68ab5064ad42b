"""Which quotes are most worth getting, for a plan that uses no estimates."""

import dataclasses

import numpy as np

from jaxsim.planning.case import Case
from jaxsim.planning.records import WantedQuote
from jaxsim.search.optimum import optimum

WANTED = 3
NODE_SHARE = 10  # the search gets this fraction of the node limit


def quotes_wanted(case: Case, planned: np.ndarray, node_limit: int) -> tuple[WantedQuote, ...]:
    """Return the unquoted work that would add most to the `planned` work [M].

    First comes what the same money would buy if the estimates were right, then other work that it
    could afford, and then the rest. Within each of those, the largest gain comes first.
    """
    if not case.quoted_only:
        return ()
    problem = dataclasses.replace(case, quoted_only=False).problem.pooled()
    bought = optimum(case.objective, problem, node_limit=max(node_limit // NODE_SHARE, 1)).portfolio
    affordable = problem.room_for(planned & False)
    gains = case.risks(planned[None])[0] - case.risks(planned | np.eye(len(planned), dtype=bool))
    useful = np.flatnonzero(case.estimated & ~problem.ruled_out & (gains > 0)).tolist()
    ids, names = case.model.mitigations, case.model.pack.catalogue.mitigations
    return tuple(
        WantedQuote(
            id=ids[m],
            name=names[ids[m]],
            gain=float(gains[m]),
            cost=case.amount(case.problem.costs[m]),
            yearly_cost=case.yearly_cost(m),
        )
        for m in sorted(useful, key=lambda m: (~bought[m], ~affordable[m], -gains[m]))[:WANTED]
    )
