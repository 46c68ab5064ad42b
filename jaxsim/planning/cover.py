"""A portfolio's defence on the host, move by move, with the part that each mitigation plays."""

import functools
from dataclasses import dataclass

import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.overlap import Overlap

NO_MITIGATION = -1


@dataclass(frozen=True, eq=False)
class Cover:
    model: Model
    standing: np.ndarray  # [M] strength before the portfolio
    complete: np.ndarray  # [M] strength once deployed in full
    in_place: np.ndarray  # [M]
    portfolio: np.ndarray  # [M]

    def _eff_cov(self, strength: np.ndarray) -> np.ndarray:
        c, overlap = self.model.campaigns, self.model.world.overlap
        return _eff_cov(overlap, c.likelihood * strength)[c.row]

    @functools.cached_property
    def strength(self) -> np.ndarray:
        return np.where(self.portfolio, self.complete, self.standing)

    @functools.cached_property
    def after(self) -> np.ndarray:
        """[A, V] each move's EffCov."""
        return self._eff_cov(self.strength)

    @functools.cached_property
    def before(self) -> np.ndarray:
        return self._eff_cov(self.standing)

    def chances(self, adversary: int, token: int) -> np.ndarray:
        """[M] of a block by each mitigation that acts on one move, if it were alone."""
        c = self.model.campaigns
        own = c.likelihood[c.row[adversary, token]] * self.strength
        if self.model.rules.layered:
            return own
        return own * (np.arange(len(own)) == self.leading[adversary, token])

    @functools.cached_property
    def leading(self) -> np.ndarray:
        """[A, V] of those planned or in place, the one that does most. Layers show a pick first."""
        c, order = self.model.campaigns, np.argsort(~self.in_place, kind="stable")
        chance = c.likelihood * self.strength * (self.portfolio | self.in_place)
        if self.model.rules.layered:
            chance += (chance > 0) & self.portfolio
        best = order[np.argmax(chance[:, order], axis=1)]
        return np.where(chance.any(axis=1), best, NO_MITIGATION)[c.row]

    def part(self, pick: int) -> np.ndarray:
        """[A, V] the share of EffCov that is owed to one pick."""
        if not self.model.rules.layered:
            return self.after * (self.leading == pick)
        without = np.where(np.arange(len(self.standing)) == pick, self.standing, self.strength)
        return np.maximum(self.after - self._eff_cov(without), 0)


def _eff_cov(overlap: Overlap, chances: np.ndarray) -> np.ndarray:
    return overlap.eff_cov(overlap.total(overlap.term(chances), 1))
