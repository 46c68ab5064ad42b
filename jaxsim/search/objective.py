"""What a search minimises: it values portfolios, and bounds what more work could add."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from jaxsim.search.problem import Limit


class Objective(Protocol):
    """Portfolios are masks [N, M] on the host.

    Each portfolio has a risk, which plans report and roadmaps average. It also has a value, which
    rises as the risk falls. Values are logarithms, so that one tolerance serves at any size.
    """

    in_place: np.ndarray  # [M] what is complete whatever the portfolio
    complements: np.ndarray  # [M] what the bounds take as free, for as long as it may be added

    def values(self, portfolios: np.ndarray) -> np.ndarray:
        """[N] the value of each portfolio. A higher one is better."""

    def risks(self, portfolios: np.ndarray) -> np.ndarray:
        """[N] the risk of each portfolio. None is below 0."""

    def risk_at(self, values: Any) -> Any:
        """The risks that these values stand for."""

    def given(self, done: np.ndarray) -> "Objective":
        """The same objective, with the work `done` [M] in place too."""

    def prepare_bounds(self, order: np.ndarray, limits: Sequence[Limit]) -> None:
        """Set the order of the items [M] and the K limits, to which `bounds` refers."""

    def bounds(self, portfolios: np.ndarray, first: np.ndarray, left: np.ndarray) -> np.ndarray:
        """[N] a value that each portfolio cannot exceed by adding more work.

        It may add the items from position `first` [N] of the order on, within what is `left`
        [N, K] of each limit.
        """
