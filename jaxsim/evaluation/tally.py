"""Running sums over episodes, from which come means and paired intervals."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from jaxsim.model.costs import UNITS
from jaxsim.sim.lanes import LOSS_UNIT

COST_WEIGHT = 0.01 / 100  # J = -loss - 0.01 x cost / 100
Z_95 = NormalDist().inv_cdf(0.975)


class Scores(NamedTuple):
    """[N] integers, so that sums do not depend on how episodes are batched."""

    won: Any
    lost: Any
    truncated: Any
    cost: Any  # in tenths
    mitigations: Any
    ticks: Any
    harm: Any  # the loss of all its campaigns, in LOSS_UNIT


_J = {"lost": -1.0, "cost": -COST_WEIGHT / UNITS}


def interval(count: int, mean: float, mean_square: float) -> list[float] | None:
    """The 95% interval of a mean."""
    if count < 2:
        return None
    half = Z_95 * math.sqrt(max(mean_square - mean**2, 0) / (count - 1))
    return [float(mean - half), float(mean + half)]


class Tally:
    """Sums and cross products of every policy's scores. Its size does not grow."""

    def __init__(self, policies: Sequence[str]) -> None:
        self.policies, self.count = list(policies), 0
        size = len(policies) * len(Scores._fields)
        self.sums, self.products = np.zeros(size), np.zeros((size, size))

    def add(self, scores: Mapping[str, Scores]) -> None:
        rows = np.array([column for name in self.policies for column in scores[name]], float)
        self.count += rows.shape[1]
        self.sums += rows.sum(axis=1)
        self.products += np.einsum("in,jn->ij", rows, rows)  # `@` would leave BLAS threads spinning

    def _weights(self, policy: str, terms: Mapping[str, float]) -> np.ndarray:
        own = [terms.get(field, 0.0) for field in Scores._fields]
        return np.outer([name == policy for name in self.policies], own).ravel()

    def _mean(self, weights: np.ndarray) -> float:
        return math.fsum(weights * self.sums) / self.count

    def _interval(self, weights: np.ndarray) -> list[float] | None:
        """The sum is exact, so that it does not depend on which other policies are scored."""
        square = math.fsum((np.outer(weights, weights) * self.products).flat) / self.count
        return interval(self.count, self._mean(weights), square)

    def columns(self, policy: str, reference: str, campaigns: int = 1) -> dict[str, Any]:
        """The paper's columns. Intervals are 95%; those against the reference are paired.

        The sampled loss is that of one of an episode's `campaigns`.
        """

        def mean(field: str) -> float:
            return self._mean(self._weights(policy, {field: 1}))

        wins = self._weights(policy, {"won": 1})
        lead = wins - self._weights(reference, {"won": 1})
        regret = self._weights(reference, _J) - self._weights(policy, _J)
        harm = self._weights(policy, {"harm": LOSS_UNIT / campaigns})
        return {
            "win_rate": mean("won"),
            "win_rate_interval": self._interval(wins),
            "loss_rate": mean("lost"),
            "truncated_rate": mean("truncated"),
            "cost": mean("cost") / UNITS,
            "mitigations": mean("mitigations"),
            "path_length": mean("ticks"),
            "j": self._mean(self._weights(policy, _J)),
            "regret": self._mean(regret),
            "regret_interval": self._interval(regret),
            "win_over_oracle": self._mean(lead),
            "win_over_oracle_interval": self._interval(lead),
            "sampled_loss": self._mean(harm),
            "sampled_loss_interval": self._interval(harm),
        }
