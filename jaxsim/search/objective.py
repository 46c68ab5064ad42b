"""What a search is handed: the values of portfolios, and bounds on what more work could add."""

from typing import Any, Protocol

import numpy as np


class Objective(Protocol):
    """Portfolios are masks [N, M] on the host.

    A higher value is better. Values are logarithms, so that one tolerance serves at any size.
    Each stands for a risk, which is what plans report, and what a roadmap averages.
    """

    in_place: np.ndarray  # [M] what is complete whatever the portfolio
    complements: np.ndarray  # [M] what the bounds take as free, for as long as it may be added

    def values(self, portfolios: np.ndarray) -> np.ndarray:
        """[N]"""

    def allow(self, order: np.ndarray, costs: np.ndarray, budget: int) -> None:
        """Set the items [M] to which `bounds` refers, with their costs in that order."""

    def bounds(self, portfolios: np.ndarray, first: np.ndarray, left: np.ndarray) -> np.ndarray:
        """No portfolio that adds items from position `first` on, for `left` at most, is better."""

    def risk(self, values: Any) -> Any:
        """It falls as the value rises. No portfolio's is below 0."""
