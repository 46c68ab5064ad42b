"""Costs in the user's own unit, with estimates where the user gave none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.sheets.controls import Controls

CENTS = 100
ESTIMATE_DIGITS = 2  # more would claim a precision that an estimate lacks


@dataclass(frozen=True, eq=False)
class Pricing:
    costs: np.ndarray  # [M] in hundredths
    estimated: np.ndarray  # [M]
    rate: float  # hundredths of the user's unit for each tenth of the model's


def in_cents(amount: float) -> int:
    """Rounded down, so that a budget is never exceeded."""
    return int(round(amount * CENTS, 2))


def cost_in_cents(cost: float) -> int:
    return round(cost * CENTS)


def pricing_of(controls: Controls, ids: Sequence[str], modelled: np.ndarray) -> Pricing:
    """The rate is the median of given over modelled cost, which one outlier cannot move far.

    Of two figures, neither can be told for the outlier, so their geometric mean is taken.
    """
    given = np.array([cost_in_cents(controls.costs.get(m, -1)) for m in ids], np.int64)
    unfinished = np.array([controls.deployed.get(m, 0) < 1 for m in ids])
    usable = (given > 0) & unfinished if ((given > 0) & unfinished).any() else given > 0
    rate = math.exp(np.median(np.log(given[usable] / modelled[usable])))
    estimates = [
        max(round(float(f"{cost * rate:.{ESTIMATE_DIGITS}g}")), 1) for cost in modelled.tolist()
    ]
    return Pricing(np.where(given < 0, estimates, given), given < 0, rate)
