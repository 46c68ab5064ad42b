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
    """[P, 3]: costlier and more complex practices need more maturity for the same tier."""
    rows = [ratings["practices"][p,] for p in practices]
    difficulty = np.array([(r.likert("cost") + r.likert("complexity")) / 2 for r in rows])
    shift = DIFFICULTY_SCALE * (difficulty - NEUTRAL_DIFFICULTY)
    return (BASE_CUT_POINTS + shift[:, None]).astype(np.float32)


def sample_latent(key: jax.Array) -> jax.Array:
    class_key, noise_key = jax.random.split(key)
    level = 1 + jnp.sum(jax.random.uniform(class_key) >= np.cumsum(CLASS_PRIOR)[:-1])
    return jnp.clip(level + LATENT_NOISE * jax.random.normal(noise_key), 1, 4)


def sample_tiers(cuts: jax.Array, latent: jax.Array, key: jax.Array) -> jax.Array:
    """[P] tiers from 1 to 4, by the inverse of the ordered logit's distribution function."""
    luck = jax.random.uniform(key, cuts.shape[:1])
    return jnp.asarray(1 + sum(luck >= jax.nn.sigmoid(cut - latent) for cut in cuts.T))
