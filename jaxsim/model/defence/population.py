"""The paper's ordered-logit generator of synthetic organisations."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.knowledge.ratings import Ratings

# All from the paper's appendix.
CLASS_PRIOR = (0.40, 0.30, 0.20, 0.10)
LATENT_NOISE = 0.25
BASE_CUT_POINTS = np.array([1.5, 2.5, 3.5])
DIFFICULTY_SCALE = 0.3
NEUTRAL_DIFFICULTY = 2.5


def cut_points(ratings: Ratings, practices: Sequence[str]) -> np.ndarray:
    """Return the latent maturities [P, 3] that part the four tiers of each of P practices.

    Costlier and more complex practices need more maturity for the same tier.
    """
    practice_ratings = [ratings["practices"][practice,] for practice in practices]
    difficulty = np.array(
        [(rating.likert("cost") + rating.likert("complexity")) / 2 for rating in practice_ratings]
    )
    shift = DIFFICULTY_SCALE * (difficulty - NEUTRAL_DIFFICULTY)
    return (BASE_CUT_POINTS + shift[:, None]).astype(np.float32)


def sample_latent(key: jax.Array) -> jax.Array:
    """Draw an organisation's latent maturity, from 1 to 4."""
    class_key, noise_key = jax.random.split(key)
    level = 1 + jnp.sum(jax.random.uniform(class_key) >= np.cumsum(CLASS_PRIOR)[:-1])
    return jnp.clip(level + LATENT_NOISE * jax.random.normal(noise_key), 1, 4)


def sample_tiers(cuts: jax.Array, latent: jax.Array, key: jax.Array) -> jax.Array:
    """Draw tiers [P] from 1 to 4, by inverting the ordered logit's distribution function."""
    luck = jax.random.uniform(key, cuts.shape[:1])
    return jnp.asarray(1 + sum(luck >= jax.nn.sigmoid(cut - latent) for cut in cuts.T))
