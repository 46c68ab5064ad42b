"""Running sums over episodes, from which come means and paired intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsim.evaluation.intervals import (
    Interval,
    mean_interval,
    normal_holds_for_pairs,
    rate_difference_interval,
    rate_interval,
)
from jaxsim.model.costs import UNITS
from jaxsim.model.world import World
from jaxsim.sim.lanes import LOSS_UNIT

COST_WEIGHT = 0.01 / 100  # the paper's objective is J = -(share lost) - 0.01 x cost / 100
_J_OF_COST = {"cost": -COST_WEIGHT / UNITS}
_J = {"lost": -1.0} | _J_OF_COST


class Scores(NamedTuple):
    """One policy's outcomes in N episodes. Each is [N] integers, so any batching sums alike."""

    won: Any
    lost: Any
    truncated: Any
    cost: Any  # in tenths
    mitigations: Any
    ticks: Any
    harm: Any  # the loss of all the episode's campaigns, in LOSS_UNIT


def largest_loss_in(world: World) -> float:
    """Return the most that one campaign can cost. Under rules without losses, a breach counts 1."""
    return 1.0 if world.losses is None else float(np.max(np.asarray(world.losses.full)))


class Tally:
    """Sums and cross products of every policy's scores. Its size does not grow with the episodes.

    A figure is a weighted sum of the scores, given by `weights`: one for each policy and field.
    """

    def __init__(self, policies: Sequence[str], largest_loss: float = 1.0) -> None:
        self.policies = list(policies)
        self.largest_loss = largest_loss  # of one campaign
        self.largest_cost = 0.0  # of any portfolio so far, in tenths
        self.count = 0
        size = len(policies) * len(Scores._fields)
        self.sums = np.zeros(size)
        self.products = np.zeros((size, size))

    def add(self, scores: Mapping[str, Scores]) -> None:
        rows = np.array([column for name in self.policies for column in scores[name]], float)
        self.count += rows.shape[1]
        self.sums += rows.sum(axis=1)
        self.products += np.einsum("in,jn->ij", rows, rows)  # `@` would leave BLAS threads spinning
        costs = [scores[name].cost for name in self.policies]
        self.largest_cost = float(np.max(costs, initial=self.largest_cost))

    def _weights(self, policy: str, terms: Mapping[str, float]) -> np.ndarray:
        """Return the weights of one policy's figure, from the factor on each field in `terms`."""
        by_field = [terms.get(field, 0.0) for field in Scores._fields]
        return np.outer([name == policy for name in self.policies], by_field).ravel()

    def _difference(self, first: str, second: str, terms: Mapping[str, float]) -> np.ndarray:
        """Return the weights of the first policy's figure less the second's."""
        return self._weights(first, terms) - self._weights(second, terms)

    # These two sums are exact, so that they do not depend on which other policies are scored.
    def _sum(self, weights: np.ndarray) -> float:
        return math.fsum(weights * self.sums)

    def _sum_of_squares(self, weights: np.ndarray) -> float:
        return math.fsum((np.outer(weights, weights) * self.products).flat)

    def _mean(self, weights: np.ndarray) -> float:
        return self._sum(weights) / self.count

    def _mean_interval(self, weights: np.ndarray, least: float, most: float) -> Interval:
        mean_square = self._sum_of_squares(weights) / self.count
        return mean_interval(self.count, self._mean(weights), mean_square, least, most)

    def _discordant(self, first: str, second: str, field: str) -> tuple[float, float]:
        """Count the episodes in which a field is 1 only for the first policy, and the second."""
        weights = self._difference(first, second, {field: 1})
        either, surplus = self._sum_of_squares(weights), self._sum(weights)
        return (either + surplus) / 2, (either - surplus) / 2

    def _lead_interval(self, policy: str, reference: str) -> Interval:
        """Return the interval of the policy's win rate less the reference's."""
        if policy == reference:
            return mean_interval(self.count, 0, 0, 0, 0)
        return rate_difference_interval(self.count, *self._discordant(policy, reference, "won"))

    def _regret_interval(self, policy: str, reference: str) -> Interval:
        """Return the interval of the reference's J less the policy's.

        That is a difference of two rates of lost episodes, plus a small term for cost. Where the
        normal interval does not hold for the rates, the intervals of the two parts are added.
        """
        cost_limit = self.largest_cost * COST_WEIGHT / UNITS
        discordant = self._discordant(policy, reference, "lost")
        if policy == reference or normal_holds_for_pairs(self.count, *discordant):
            regret = self._difference(reference, policy, _J)
            return self._mean_interval(regret, -1 - cost_limit, 1 + cost_limit)
        of_rates = rate_difference_interval(self.count, *discordant)
        cost_term = self._difference(reference, policy, _J_OF_COST)
        of_cost = self._mean_interval(cost_term, -cost_limit, cost_limit)
        return of_rates and of_cost and np.add(of_rates, of_cost).tolist()

    def _loss_interval(self, loss: np.ndarray) -> Interval:
        """Return the interval of the sampled loss, from its weights."""
        if self._sum(loss) > 0:
            return self._mean_interval(loss, 0, self.largest_loss)
        # No breach was seen, so all that is known is how rare one is, and the most it can cost.
        breach_rate = rate_interval(self.count, 0)
        return breach_rate and [end * self.largest_loss for end in breach_rate]

    def columns(self, policy: str, reference: str, campaigns: int = 1) -> dict[str, Any]:
        """Return the paper's figures for a policy, with 95% intervals.

        Those against the reference are paired. The sampled loss is the mean for one campaign, and
        each episode has `campaigns` of them.
        """

        def mean(field: str) -> float:
            return self._mean(self._weights(policy, {field: 1}))

        wins = self._sum(self._weights(policy, {"won": 1}))
        loss = self._weights(policy, {"harm": LOSS_UNIT / campaigns})
        return {
            "win_rate": mean("won"),
            "win_rate_interval": rate_interval(self.count, wins),
            "loss_rate": mean("lost"),
            "truncated_rate": mean("truncated"),
            "cost": mean("cost") / UNITS,
            "mitigations": mean("mitigations"),
            "path_length": mean("ticks"),
            "j": self._mean(self._weights(policy, _J)),
            "regret": self._mean(self._difference(reference, policy, _J)),
            "regret_interval": self._regret_interval(policy, reference),
            "win_over_oracle": self._mean(self._difference(policy, reference, {"won": 1})),
            "win_over_oracle_interval": self._lead_interval(policy, reference),
            "sampled_loss": self._mean(loss),
            "sampled_loss_interval": self._loss_interval(loss),
        }
