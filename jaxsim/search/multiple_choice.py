"""The knapsack that takes one rung from each of several ladders, for the least total loss.

It is a dynamic programme over the pairs of cost and loss that no other pair beats. Costs are never
rounded. A pair is dropped once the ladders that are still to come could not make it the best,
even if their rungs could be taken in part.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxsim.search.problem import InfeasibleError

MOST_STATES = 2_000  # that are kept after each ladder; those with the lowest bounds stay
_TIE = 1e-9  # as a share of the total loss


class Rungs(NamedTuple):
    """The K options of one ladder, in any order."""

    costs: np.ndarray  # [K] whole numbers
    losses: np.ndarray  # [K]


class Choice(NamedTuple):
    rungs: list[int]  # the one that is taken from each ladder
    loss: float
    least_loss: float  # no choice has less; it is below `loss` only if states had to be dropped


def undominated(costs: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Return the places of the options that lose less than all cheaper ones, the cheapest first."""
    order = np.lexsort((losses, costs))
    lowest_before = np.minimum.accumulate(np.append(np.inf, losses[order]))[:-1]
    return order[losses[order] < lowest_before]


def _hull_steps(ladder: Rungs) -> np.ndarray:
    """Return the extra cost and the gain [S, 2] of each step on a sorted ladder's convex hull."""
    hull: list[tuple[int, float]] = []
    for cost, loss in zip(ladder.costs.tolist(), ladder.losses.tolist(), strict=True):
        while len(hull) > 1:
            (cost_0, loss_0), (cost_1, loss_1) = hull[-2:]
            if (loss_0 - loss_1) / (cost_1 - cost_0) > (loss_1 - loss) / (cost - cost_1):
                break
            hull.pop()
        hull.append((cost, loss))
    return np.diff(hull, axis=0) * (1, -1)


class _Outlook:
    """What the ladders from some place on can gain with the money that is left for them.

    Each ladder is sorted, and its first rung costs nothing.
    """

    def __init__(self, ladders: Sequence[Rungs]) -> None:
        steps = [_hull_steps(ladder) for ladder in ladders]
        owners = np.repeat(np.arange(len(steps)), [len(part) for part in steps])
        costs, gains = np.vstack(steps).T
        order = np.argsort(-gains / costs, kind="stable")
        self.owners, self.gains = owners[order], gains[order]
        self.costs = costs[order].astype(np.int64)
        self.first_losses = np.array([ladder.losses[0] for ladder in ladders])

    def losses(self, first: int, money: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a bound on the loss with each amount of `money`, and a loss that it can reach."""
        to_come = self.owners >= first
        spent = np.append(0, np.cumsum(self.costs[to_come]))
        loss = self.first_losses[first:].sum() - np.append(0, np.cumsum(self.gains[to_come]))
        return np.interp(money, spent, loss), loss[np.searchsorted(spent, money, "right") - 1]


def one_rung_each(ladders: Sequence[Rungs], budget: int) -> Choice:
    """Return the choice with the least total loss whose costs sum to at most the budget."""
    places = [undominated(*ladder) for ladder in ladders]
    least_costs = [int(ladder.costs[p[0]]) for ladder, p in zip(ladders, places, strict=True)]
    if (spare := budget - sum(least_costs)) < 0:
        raise InfeasibleError(f"the lowest rungs cost {sum(least_costs)} of {budget}.")
    ladders = [
        Rungs(ladder.costs[place] - least, ladder.losses[place])
        for ladder, place, least in zip(ladders, places, least_costs, strict=True)
    ]
    outlook = _Outlook(ladders)
    tie = _TIE * outlook.first_losses.sum()
    spent, loss = np.zeros(1, np.int64), np.zeros(1)
    dropped_bound, history = np.inf, []
    for number, ladder in enumerate(ladders):
        spent = (ladder.costs[:, None] + spent).ravel()
        loss = (ladder.losses[:, None] + loss).ravel()
        kept = np.flatnonzero(spent <= spare)
        bounds, reachable = (
            loss[kept] + x for x in outlook.losses(number + 1, spare - spent[kept])
        )
        promising = np.flatnonzero(bounds <= reachable.min() + tie)
        promising = promising[undominated(spent[kept[promising]], loss[kept[promising]])]
        if len(promising) > MOST_STATES:
            leader = promising[reachable[promising].argmin()]
            by_bound = promising[np.argsort(bounds[promising], kind="stable")]
            dropped_bound = min(dropped_bound, bounds[by_bound[MOST_STATES]])
            promising = np.union1d(by_bound[:MOST_STATES], leader)
        kept = kept[promising]
        history.append(np.divmod(kept, len(spent) // len(ladder.costs)))
        spent, loss = spent[kept], loss[kept]
    state, rungs = int(loss.argmin()), []
    for place, (rung, earlier_state) in zip(places[::-1], history[::-1], strict=True):
        rungs.append(int(place[rung[state]]))
        state = earlier_state[state]
    best = float(loss.min())
    return Choice(rungs=rungs[::-1], loss=best, least_loss=min(best, float(dropped_bound)))
