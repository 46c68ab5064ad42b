"""What a variant's agents achieve in each episode, and 95% intervals for differences between them.

Episodes with the same number have the same organisation and the same luck in every world. So two
variants can be compared episode by episode, even where their rules or budgets differ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from jaxsim.evaluation.intervals import ENOUGH, Interval, mean_interval, rate_interval
from jaxsim.evaluation.tally import COST_WEIGHT, Scores
from jaxsim.model.costs import UNITS
from jaxsim.sim.lanes import LOSS_UNIT

_OF_WINS = ("win_rate", "j")  # figures that move in steps of one episode


def figures_of(scores: Scores, campaigns: int) -> dict[str, np.ndarray]:
    """Return each figure [N] of one policy in a block of episodes."""
    cost = scores.cost / UNITS
    return {
        "win_rate": scores.won,
        "loss_rate": scores.lost,
        "path_length": scores.ticks,
        "cost": cost,
        "mitigations": scores.mitigations,
        "j": -scores.lost - COST_WEIGHT * cost,
        "sampled_loss": scores.harm * LOSS_UNIT / campaigns,
    }


@dataclass(frozen=True, eq=False)
class Outcomes:
    by_episode: dict[str, np.ndarray]  # [N] each figure's mean over the seeds
    by_seed: dict[str, np.ndarray]  # [seeds] each figure's mean over the episodes
    # An agent with one seed may be taken to vary from seed to seed as this other one does.
    varies_like: "Outcomes | None" = None

    @classmethod
    def of(cls, seeds: Sequence[Sequence[dict[str, np.ndarray]]]) -> "Outcomes":
        """Join the figures of each seed's blocks."""
        by_episode, by_seed = {}, {}
        for figure in seeds[0][0]:
            table = np.array([np.concatenate([b[figure] for b in blocks]) for blocks in seeds])
            by_episode[figure] = table.mean(axis=0).astype(np.float32)
            by_seed[figure] = table.mean(axis=1)
        return cls(by_episode=by_episode, by_seed=by_seed)

    def mean(self, figure: str) -> float:
        return float(self.by_seed[figure].mean())

    def deviation(self, figure: str) -> float | None:
        """Return the standard deviation over the seeds, or None if there is only one."""
        seeds = self.by_seed[figure]
        return float(seeds.std(ddof=1)) if len(seeds) > 1 else None

    def interval(self, figure: str) -> Interval:
        """Return the interval that follows from the choice of episodes, for these same agents."""
        values, mean = self.by_episode[figure].astype(float), self.mean(figure)
        if figure.endswith("_rate") and min(mean, 1 - mean) * len(values) < ENOUGH:
            return rate_interval(len(values), mean * len(values))
        least, most = (-math.inf, 0) if figure == "j" else (0, math.inf)
        return mean_interval(len(values), mean, values.var() + mean**2, least, most)


class Difference(NamedTuple):
    mean: float
    interval: Interval


def difference(figure: str, plus: Sequence[Outcomes], minus: Sequence[Outcomes]) -> Difference:
    """Return the sum of a figure over `plus`, less its sum over `minus`.

    The interval covers the choice of episodes, and also of seeds where there are several. The two
    kinds of variance are added, with Welch and Satterthwaite's degrees of freedom.
    """
    terms = [(1, outcomes) for outcomes in plus] + [(-1, outcomes) for outcomes in minus]
    mean = sum(sign * outcomes.mean(figure) for sign, outcomes in terms)
    values = np.sum([sign * outcomes.by_episode[figure] for sign, outcomes in terms], axis=0)
    count = len(values)
    if count < 2:
        return Difference(mean, None)
    if list(plus) == list(minus):
        return Difference(0.0, [0.0, 0.0])
    # A few episodes may all end alike by chance, so one unseen win and one unseen loss are added.
    unseen = 2 / (count + 2) ** 2 if figure in _OF_WINS else 0
    variances = [(float(values.var(ddof=1)) / count + unseen, count - 1)]
    for _, outcomes in terms:
        sample = outcomes.varies_like or outcomes
        if (deviation := sample.deviation(figure)) is not None:
            variance = deviation**2 / len(outcomes.by_seed[figure])
            variances.append((variance, len(sample.by_seed[figure]) - 1))
    total = sum(variance for variance, _ in variances)
    if not total:
        return Difference(mean, [mean, mean])
    freedom = total**2 / sum(variance**2 / degrees for variance, degrees in variances)
    half_width = float(stdtrit(freedom, 0.975)) * math.sqrt(total)
    limit = len(plus) if figure == "win_rate" else math.inf
    return Difference(mean, [max(mean - half_width, -limit), min(mean + half_width, limit)])
