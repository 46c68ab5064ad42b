"""A portfolio's defence on the host, move by move, with the part that each mitigation plays."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxsim.model.build import Model
from jaxsim.model.defence.overlap import Overlap
from jaxsim.model.defence.response import eviction, softened

NO_MITIGATION = -1


@dataclass(frozen=True, eq=False)
class Cover:
    model: Model
    standing: np.ndarray  # [M] strength before the portfolio
    complete: np.ndarray  # [M] strength once deployed in full
    in_place: np.ndarray  # [M]
    portfolio: np.ndarray  # [M]

    def eff_cov(self, strength: np.ndarray) -> np.ndarray:
        c, overlap = self.model.offence, self.model.world.overlap
        return _eff_cov(overlap, self.model.likelihood * strength)[c.row]

    @functools.cached_property
    def strength(self) -> np.ndarray:
        return np.where(self.portfolio, self.complete, self.standing)

    @functools.cached_property
    def after(self) -> np.ndarray:
        """[A, V] each move's EffCov."""
        return self.eff_cov(self.strength)

    @functools.cached_property
    def before(self) -> np.ndarray:
        return self.eff_cov(self.standing)

    def chances(self, adversary: int, token: int) -> np.ndarray:
        """[M] of a block by each mitigation that acts on one move, if it were alone."""
        c = self.model.offence
        own = self.model.likelihood[c.row[adversary, token]] * self.strength
        if self.model.rules.features.layers:
            return own
        return own * (np.arange(len(own)) == self.leading[adversary, token])

    @functools.cached_property
    def leading(self) -> np.ndarray:
        """[A, V] of those planned or in place, the one that does most. Layers show a pick first."""
        c, order = self.model.offence, np.argsort(~self.in_place, kind="stable")
        chance = self.model.likelihood * self.strength * (self.portfolio | self.in_place)
        if self.model.rules.features.layers:
            chance += (chance > 0) & self.portfolio
        best = order[np.argmax(chance[:, order], axis=1)]
        return np.where(chance.any(axis=1), best, NO_MITIGATION)[c.row]

    def part(self, pick: int) -> np.ndarray:
        """[A, V] the share of EffCov that is owed to one pick."""
        if not self.model.rules.features.layers:
            return self.after * (self.leading == pick)
        return np.maximum(self.after - self.eff_cov(self.without(pick)), 0)

    def without(self, pick: int) -> np.ndarray:
        """[M] the strengths if it were left as it stands."""
        return np.where(np.arange(len(self.standing)) == pick, self.standing, self.strength)

    def eviction(self, strength: np.ndarray) -> np.ndarray:
        """[A, V] the chance of it at each move."""
        row, response = self.model.offence.row, self.model.response
        if response is None:
            return np.zeros(row.shape)
        return eviction(response[0], self.model.rules.constants, strength[:, None])[row, 0]

    def loss(self, strength: np.ndarray) -> np.ndarray:
        """[V] from a success at each move."""
        offence, response = self.model.offence, self.model.response
        if response is None:
            return offence.objective.astype(float)
        return softened(response[1], strength[:, None])[offence.vocabulary.tactic, 0]

    def passing(self, strength: np.ndarray) -> np.ndarray:
        """[A, V] the chance that each move succeeds."""
        return (1 - self.eff_cov(strength)) * (1 - self.eviction(strength))

    def effect(self, pick: int) -> np.ndarray:
        """[A, V] one pick's part in a block, in eviction and in softening the loss, together."""
        own, other = self.strength, self.without(pick)
        more = self.eviction(own) - self.eviction(other) + self.loss(other) - self.loss(own)
        return self.part(pick) + np.maximum(more, 0)

    def responses(self, adversary: int, token: int) -> Iterator[tuple[int, str, float]]:
        """Each mitigation that acts on one move without blocking it, what it does, and how much."""
        if self.model.response is None:
            return
        (detection, losses), offence = self.model.response, self.model.offence
        row, tactic = offence.row[adversary, token], offence.vocabulary.tactic[token]
        for does, items, shares in (
            ("senses", detection.sensors, detection.share[row]),
            ("responds", detection.responders, detection.answers[row]),
            ("softens", losses.softeners, losses.softens[tactic] * offence.objective[token]),
        ):
            acting = zip(items.tolist(), (shares * self.strength[items]).tolist(), strict=True)
            yield from ((m, does, share) for m, share in acting if share > 0)


def _eff_cov(overlap: Overlap, chances: np.ndarray) -> np.ndarray:
    return overlap.eff_cov(overlap.total(overlap.term(chances), 1))
