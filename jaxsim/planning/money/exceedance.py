"""The chance that a year's losses exceed an amount: Poisson incidents, each lognormal."""

import math

import numpy as np

from jaxsim.planning.money.published import spread

CELLS = 1024  # into which the amount is cut
AMOUNTS = 21
_DAMPING = 12.0  # keeps what lies beyond the grid from wrapping round in the transform


def amounts_for(frequency: float, median: float, bad: float) -> list[float]:
    """Whole powers of ten at the ends, and evenly spaced in the logarithm."""
    low, high = math.log10(median / 10), math.log10(3 * bad * max(frequency, 1))
    return np.logspace(math.floor(low), math.ceil(high), AMOUNTS).tolist()


def chances_above(amount: float, rates: list[float], median: float, bad: float) -> list[float]:
    """For each rate of incidents. Each loss is rounded to a cell, and the cells are summed."""
    edges = (np.arange(CELLS) + 0.5) * amount / (CELLS - 0.5)
    z = np.log(edges / median) / (max(spread(median, bad), 1e-9) * math.sqrt(2))
    cells = np.diff([0, *(math.erfc(-x) / 2 for x in z.tolist())])
    damping = np.exp(-_DAMPING * np.arange(CELLS) / (2 * CELLS))
    one = np.fft.rfft(cells * damping, 2 * CELLS)
    totals = (np.fft.irfft(np.exp(rate * (one - 1)))[:CELLS] / damping for rate in rates)
    return [float(np.clip(1 - total.sum(), 0, 1)) for total in totals]
