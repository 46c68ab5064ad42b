"""From CSF tiers to the maturity of each mitigation."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.knowledge.ratings import Ratings
from jaxsim.model.defence.standing import ESSENTIAL, link_strengths


def practice_weights(
    ratings: Ratings, practices: Sequence[str], mitigations: Sequence[str], essential: bool = True
) -> np.ndarray:
    """Return the weights [P, M] of P practices in the maturity of M mitigations.

    A weight is w = (strength - 1) / 4, and a mitigation with no link rests on all practices alike.
    With `essential=False` the essential links are left out, so that a gap in a practice does not
    make its own remedy dear and weak.
    """
    strength = link_strengths(ratings, practices, mitigations)
    weights = (strength - 1) / 4 * (essential | (strength < ESSENTIAL))
    return np.where(weights.any(axis=0), weights, 0.25).astype(np.float32)


def mitigation_maturity(weights: jax.Array, tiers: jax.Array) -> jax.Array:
    """Return each mitigation's maturity [M], from 0 at tier 1 to 1 at tier 4, for tiers [P].

    It is the paper's weighted power mean with q = 2, rescaled.
    The mean is sqrt(sum w (tier w)^2 / sum w), so dividing by its value at tier 1 leaves a root
    mean square with weights w^3. For whole tiers the sums are exact in float32, and so do not
    depend on the batch.
    """
    cubes = weights * weights * weights  # [P, M]
    excess = jnp.matmul(jnp.square(tiers.astype(jnp.float32)) - 1, cubes, precision="highest")
    per_weight = 1 / cubes.sum(axis=0)  # XLA would round a division differently in a batch
    return jnp.clip((jnp.sqrt(1 + excess * per_weight) - 1) / 3, 0, 1)
