"""The figures of Huff, Dale, Guduru, Singh and Li (2026). Rates are fractions."""

from typing import NamedTuple


class Published(NamedTuple):
    """One row of the paper's table of ablations, which rests on 7,000 episodes."""

    win: float
    cost: float
    picks: float
    length: float
    j: float
    regret: float


# By the names of our variants, with the oracle and the base first.
TABLE = {
    name: Published(win=win, cost=cost, picks=picks, length=length, j=j, regret=regret)
    for name, win, cost, picks, length, j, regret in (
        ("oracle", 0.018, 79.08, 1.1, 15.9, -0.9898, 0.0),
        ("base", 0.026, 75.47, 1.8, 18.5, -0.9811, -0.0086),
        ("adversary-budget-50", 0.047, 85.91, 1.6, 21.6, -0.9613, -0.0285),
        ("adversary-budget-150", 0.007, 39.90, 0.7, 14.3, -0.9973, 0.0075),
        ("defender-budget-50", 0.004, 25.34, 1.3, 14.1, -0.9984, 0.0086),
        ("defender-budget-150", 0.048, 121.99, 2.6, 21.2, -0.9645, -0.0253),
        ("batch-32", 0.018, 73.58, 2.0, 17.0, -0.9889, -0.0008),
        ("batch-128", 0.006, 39.90, 0.7, 14.2, -0.9977, 0.0079),
        ("simple-reward", 0.011, 64.14, 2.1, 15.4, -0.9950, 0.0052),
        ("organisations-50", 0.006, 51.15, 1.5, 14.1, -0.9993, 0.0095),
        ("organisations-100", 0.007, 71.81, 1.6, 15.0, -0.9998, 0.0100),
    )
}
EPISODES = 7000

# The base result, on 1,000 episodes of what the paper calls another regime.
BASE_RESULT = {
    "oracle": {"win": 0.339, "j": -0.6677, "regret": 0.0},
    "base": {"win": 0.375, "j": -0.6309, "regret": -0.0369},
}

# The mitigations that the paper's case study advises for its two school districts.
DISTRICTS = (
    ("M1030", "M1040", "M1017", "M1024"),
    ("M1030", "M1040", "M1017", "M1024", "M1036"),
)


def length_on_line(win_rate: float) -> float:
    """Return the path length on the straight line that we fitted through the table's rows."""
    return 13.4 + 172 * win_rate
