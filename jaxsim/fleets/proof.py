"""Prove that no other split of a small fleet's budget is better, in any amounts.

Less money never buys less loss. So a search at one budget bounds the loss at every lower one, and
the knapsack over those bounds gives a bound on all splits. Wherever it counts on a bound that no
known work reaches, one more search either finds such work or raises the bound.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxsim.fleets.applicant import Applicant
from jaxsim.planning.roadmap.decision import Progress
from jaxsim.search.multiple_choice import Rungs, one_rung_each
from jaxsim.search.roadmap import SETUP_NODES

MOST_PROVED = 6  # organisations; with more, the proof needs nearly every rung of every ladder
GROWTH = 1.25  # of the highest budget that is searched, from one search to the next
SEARCH_SHARE = 4  # one search gets this fraction of the node limit, and all of them together one


class _Span(NamedTuple):
    """Grants for which only a bound on the loss is known. If `top` is below `lowest`, it is met."""

    lowest: int
    top: int
    least_loss: float


def _spans(applicant: Applicant, most: int) -> Iterator[_Span]:
    lowest = applicant.floor
    for budget, outcome in sorted(applicant.searched.items()):
        yield _Span(lowest, outcome.price - 1, outcome.loss - outcome.gap)
        lowest = budget + 1
    if lowest <= most:
        everything = ~applicant.case.problem.ruled_out
        yield _Span(lowest, most, float(applicant.case.risks(everything[None])[0]))


def _budget_to_try(applicant: Applicant, span: _Span) -> int:
    """Return the amount just below the middle rung of a span, which halves what is unknown.

    A search takes far longer with a high budget, so above all searched budgets it goes in steps.
    """
    below_rungs = (applicant.ladder.rungs.costs - 1).tolist()
    amounts = sorted({span.top, *(x for x in below_rungs if span.lowest <= x <= span.top)})
    middle = amounts[(len(amounts) - 1) // 2]
    if span.lowest <= max(applicant.searched):
        return middle
    return max((x for x in amounts if x <= GROWTH * span.lowest), default=amounts[0])


def least_loss(
    applicants: Sequence[Applicant], weights: np.ndarray, budget: int, progress: Progress
) -> float:
    """Return a mean loss that no split can beat. What the searches find joins the ladders."""
    spare = budget - sum(applicant.floor for applicant in applicants)
    node_limit, nodes = min(applicant.method.node_limit for applicant in applicants), 0
    while True:
        spans = [list(_spans(a, min(a.floor + spare, a.case.budget))) for a in applicants]
        ladders = [
            Rungs(np.array([s.lowest for s in row]), weight * np.array([s.least_loss for s in row]))
            for row, weight in zip(spans, weights, strict=True)
        ]
        choice = one_rung_each(ladders, budget)
        chosen = ((a, row[k]) for a, row, k in zip(applicants, spans, choice.rungs, strict=True))
        unmet = [(applicant, span) for applicant, span in chosen if span.lowest <= span.top]
        if not unmet or nodes >= node_limit:
            return choice.least_loss
        progress("proving the split", nodes, node_limit)
        for applicant, span in unmet:
            nodes_before = applicant.nodes
            applicant.search(_budget_to_try(applicant, span), node_limit // SEARCH_SHARE)
            nodes += applicant.nodes - nodes_before + SETUP_NODES
