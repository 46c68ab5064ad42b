"""What mitigations cost the defender, and techniques the adversary."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxsim.rules import Intrusions

UNITS = 10  # the defender's costs and budgets are integers, in tenths of a unit

# A mitigation's cost as a share of the standard budget, before `mu` multiplies it.
# Rows are cost 1-5, columns complexity 1-5. The paper's text fixes (1,2), (3,3), (3,4), (4,4)
# and (5,5); the others are filled in to be monotone and symmetric.
PCT_COST = np.array(
    [
        [0.06, 0.08, 0.11, 0.15, 0.20],
        [0.08, 0.11, 0.15, 0.21, 0.27],
        [0.11, 0.15, 0.20, 1 / 3.6, 0.34],
        [0.15, 0.21, 1 / 3.6, 1 / 2.8, 0.43],
        [0.20, 0.27, 0.34, 0.43, 0.50],
    ]
)
MU_ANCHORS = (5.0, 3.6, 2.8, 2.0)  # the paper's, at maturity 0, 1/3, 2/3 and 1
SIGMA = {"low": 5.0, "medium": 3.6, "high": 2.0}  # the paper's factor on what moves cost

# By effort 1-5; calibrated so that a highly sophisticated adversary affords about ten steps,
# before the rules scale them.
# They are multiples of one step, which keeps the number of distinct residual budgets small.
PCT_COST_ADVERSARY = 0.03 * np.array([1, 2, 3, 4, 6])

# The paper's figure of Spread is not available, so these two are assumptions.
OPERATORS = {"low": 10, "medium": 25, "high": 50}
TARGETS_PER_PERIOD = {"state": 25, "criminal": 30, "hacktivist": 40, "unknown": 30}

_GOLDEN_RATIO = (1 + 5**0.5) / 2  # the fractions of its multiples fill 0 to 1 most evenly


def mu(maturity: jax.Array) -> jax.Array:
    """Return the factor on a mitigation's cost at a maturity. It is linear between MU_ANCHORS."""
    position = maturity * (len(MU_ANCHORS) - 1)
    multiplier = jnp.full_like(position, MU_ANCHORS[0])
    for i, rise in enumerate(np.diff(MU_ANCHORS).tolist()):
        multiplier += rise * jnp.clip(position - i, 0, 1)
    return multiplier


def mitigation_cost(pct_cost: jax.Array, maturity: jax.Array) -> jax.Array:
    """Return the cost in tenths of a unit, rounded here so that all solvers agree on what fits."""
    return jnp.round(100 * UNITS * pct_cost * mu(maturity)).astype(jnp.int32)


def budget_units(budget: float) -> int:
    """Return a defender's budget in tenths, rounded down so that it is never exceeded."""
    return int(round(budget * UNITS, 6))


def technique_cost(effort: np.ndarray, sophistication: str, intrusions: Intrusions) -> np.ndarray:
    """Return what an adversary pays for each technique [T], from its effort of 1 to 5.

    Costs are whole steps. Plain rounding makes the win rate jump as `cost_scale` changes, so that
    no scale may give a wanted rate. Dithering rounds a cost of 1.8 up for 80% of the techniques,
    which are spread evenly over the catalogue, and down for the others.
    """
    cost = 100 * PCT_COST_ADVERSARY[effort - 1] * SIGMA[sophistication] * intrusions.cost_scale
    steps = cost.round(6) / intrusions.cost_step
    if intrusions.dithered:
        steps = np.floor(steps + np.arange(len(steps)) * _GOLDEN_RATIO % 1)
    return intrusions.cost_step * np.maximum(np.rint(steps).astype(np.int32), 1)


def spread(kind: str, resources: str) -> float:
    """Return the paper's Spread: an adversary's operators per target and planning period."""
    return OPERATORS[resources] / TARGETS_PER_PERIOD[kind]
