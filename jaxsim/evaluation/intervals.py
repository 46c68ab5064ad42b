"""95% intervals of means and rates. None leaves the range of its figure.

Each function returns [low, high], or None for fewer than two episodes.
"""

import math
from statistics import NormalDist

Z_95 = NormalDist().inv_cdf(0.975)
ENOUGH = 10  # successes, and failures too, for the normal interval of a rate to hold

Interval = list[float] | None


def _around(centre: float, variance: float, least: float, most: float) -> list[float]:
    half_width = Z_95 * math.sqrt(max(variance, 0))
    return [float(min(max(end, least), most)) for end in (centre - half_width, centre + half_width)]


def mean_interval(
    count: int, mean: float, mean_square: float, least: float, most: float
) -> Interval:
    """Return the normal interval of a mean, cut off at the least and the most that it can be."""
    if count < 2:
        return None
    return _around(mean, (mean_square - mean**2) / (count - 1), least, most)


def rate_interval(count: int, successes: float) -> Interval:
    """Return the normal interval of a rate where that holds, and else Wilson's."""
    rate = successes / count
    if count < 2 or min(successes, count - successes) >= ENOUGH:
        return mean_interval(count, rate, rate, 0, 1)
    padded_count = count + Z_95**2
    centre = (successes + Z_95**2 / 2) / padded_count
    variance = (successes * (1 - rate) + Z_95**2 / 4) / padded_count**2
    low, high = _around(centre, variance, 0, 1)
    return [min(low, rate), max(high, rate)]  # rounding must not shut out a rate of 0 or 1


def normal_holds_for_pairs(count: int, only_first: float, only_second: float) -> bool:
    """Say whether the normal interval holds for a paired difference of two rates.

    `only_first` and `only_second` count the episodes in which just that policy succeeds. The two
    policies must differ often enough, and not nearly always in the same way.
    """
    differ_often = only_first + only_second >= ENOUGH
    return differ_often and count - max(only_first, only_second) >= ENOUGH


def rate_difference_interval(count: int, only_first: float, only_second: float) -> Interval:
    """Return the interval of one rate less another, both from the same episodes.

    It is the normal one where that holds. Otherwise it is Bonett and Price's adjusted Wald
    interval, which adds one episode in which only the first succeeds and one for the second.
    """
    if count < 2 or normal_holds_for_pairs(count, only_first, only_second):
        difference = (only_first - only_second) / count
        return mean_interval(count, difference, (only_first + only_second) / count, -1, 1)
    first = (only_first + 1) / (count + 2)
    second = (only_second + 1) / (count + 2)
    variance = (first + second - (first - second) ** 2) / (count + 2)
    return _around(first - second, variance, -1, 1)
