"""Where a pick removes loss: its gain, shared out among the moves that it acts on."""

from typing import Any

import jax
import numpy as np

from jaxsim.model.chains import Chains, cost_classes
from jaxsim.planning.case import Case
from jaxsim.planning.cover import Cover
from jaxsim.programs import remembered
from jaxsim.sim.reach import Campaigns, breach_chances


@remembered
def _slopes(chains: Chains, budgets: jax.Array, weights: jax.Array, *at: jax.Array) -> Any:
    """Return the loss's slopes in what is evicted and blocked [A, E, R], and in the harm [A, R]."""
    campaigns = Campaigns.of_one_adversary_each(chains, jax.numpy.arange(len(budgets)), budgets)

    def loss(evicted: jax.Array, blocked: jax.Array, harm: jax.Array) -> jax.Array:
        breaches = breach_chances(chains, campaigns, evicted[..., None], blocked[..., None])
        return (breaches[..., 0] * harm * weights[:, None]).sum()

    return jax.grad(loss, argnums=(0, 1, 2))(*at)


class Stakes:
    """The shares follow the slopes of exact loss at the whole portfolio."""

    def __init__(self, case: Case, cover: Cover) -> None:
        o, chain = case.model.offence, case.model.offence.chain
        self.cover, self.chance = cover, chain.technique
        self.now = self._outcomes(cover.strength)
        context = o.vocabulary.tactic[:, None] == chain.ends_in  # [V, R]
        classes = np.eye(case.chains.mass.shape[1])[cost_classes(o.cost)]  # [A, V, E]
        cells = [(classes * x[..., None]).transpose(0, 2, 1) @ context for x in self.now[:2]]
        harm = np.tile(self.now[2][context.argmax(axis=0)], (len(classes), 1))
        fixed = case.chains._replace(links=None), case.resources, case.episode.multiplicity
        *by_cell, breaches = jax.device_get(_slopes(*fixed, *cells, harm))
        self.slopes = [((classes @ own) * context).sum(axis=-1) for own in by_cell]  # [A, V]
        through = o.vocabulary.within_tactic(self.chance * cover.passing(cover.strength))
        self.slopes.append(breaches @ context.T * through)

    def _outcomes(self, strength: np.ndarray) -> list[np.ndarray]:
        evicted, blocked = self.cover.eviction(strength), self.cover.eff_cov(strength)
        stopped = self.chance * evicted, self.chance * blocked * (1 - evicted)
        return [*stopped, self.cover.loss(strength)]

    def shares(self, pick: int) -> np.ndarray:
        """[A, V] they sum to 1, unless the pick removes nothing."""
        changes = zip(self.slopes, self._outcomes(self.cover.without(pick)), self.now, strict=True)
        removed = np.maximum(sum(slope * (then - now) for slope, then, now in changes), 0)
        return removed / (removed.sum() or 1)
