"""The default agent's Q-network.

Shapes name N episodes and M mitigations. Inside the network N is the last axis, which a CPU
vectorises.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from flax import nnx

from jaxsim.agent.sight import SIGHTS, Sight
from jaxsim.model.costs import UNITS
from jaxsim.schedule import transposed
from jaxsim.search.picking import Scorer

BUDGET_SCALE = 100.0 * UNITS  # the standard budget, in tenths
COST_CAP = 3.0  # in standard budgets; no selectable mitigation costs more
KNOTS = (0.0, 0.15, 0.3, 0.5, 0.8)  # where the value of leftover budget bends, in standard budgets
_GAIN_SCALE = 10.0  # from added blocks to about the scale of Q-values
_CODE = 32  # the width of the encoded summary


def leftover_value(slopes: Sequence[jax.Array], left: jax.Array, cost: jax.Array) -> jax.Array:
    """Return the worth of the budget that remains after paying `cost` out of `left`.

    It is piecewise linear in that budget. Each of `slopes` is the change of slope at one of KNOTS.
    """
    pieces = zip(slopes, KNOTS, strict=True)
    return jnp.asarray(sum(slope * nnx.relu(left - cost - knot) for slope, knot in pieces))


class _Layer(nnx.Module):
    """A linear layer for inputs [features, N]."""

    def __init__(self, inputs: int, outputs: int, rngs: nnx.Rngs | None = None) -> None:
        """Draw the kernel at random, or start it at zero if there are no `rngs`."""
        kernel = jnp.zeros((outputs, inputs))
        if rngs is not None:
            kernel = jax.random.normal(rngs.params(), kernel.shape) / inputs**0.5
        self.kernel = nnx.Param(kernel)
        self.bias = nnx.Param(jnp.zeros((outputs, 1)))

    def __call__(self, x: jax.Array) -> jax.Array:
        return self.kernel[...] @ x + self.bias[...]


class LayeredNetwork(nnx.Module):
    """The value of picking each mitigation next, given the picks so far and the budget left.

    It learns what a block is worth in each stage of a campaign, and how picks overlap. A Q-value
    is the state's value, plus the mitigation's own gain, plus what the budget left after it is
    worth.
    """

    def __init__(self, kind: str, mitigations: int, hidden: int, rngs: nnx.Rngs) -> None:
        gain_kinds, summary_size = SIGHTS[kind]
        # These three value each mitigation by itself, once for each episode.
        self.encode = _Layer(summary_size, _CODE, rngs)
        self.weigh = _Layer(_CODE, 1 + gain_kinds)
        self.worth = nnx.Param(jnp.ones((gain_kinds, mitigations, 1)))
        # These three run at every pick, and correct for the picks so far and the budget left.
        self.first = _Layer(summary_size + 2 * mitigations + 2, hidden, rngs)
        self.overlap = _Layer(mitigations, mitigations)
        self.outlook = _Layer(hidden, 2 + len(KNOTS))

    def scorer(self, sight: Sight) -> Scorer:
        """Return a function from the picks [N, M] and the budget left [N] to Q-values [N, M]."""
        summary, costs = transposed(sight.summary), transposed(sight.costs)
        added = transposed(sight.added).reshape(-1, *costs.shape)  # [kinds of gain, M, N]
        standing_value, *boosts = self.weigh(nnx.relu(self.encode(summary)))
        by_kind = zip(added, self.worth[...], boosts, strict=True)
        gain = _GAIN_SCALE * sum(amount * worth * (1 + boost) for amount, worth, boost in by_kind)
        scaled_cost = jnp.minimum(costs / BUDGET_SCALE, COST_CAP)

        def q_values(portfolio: jax.Array, left: jax.Array) -> jax.Array:
            picked = portfolio.T
            available = ~picked & (costs <= left)
            scaled_left = jnp.minimum(left / BUDGET_SCALE, COST_CAP)
            picked_gain = jnp.where(picked, gain, 0)
            gain_so_far = picked_gain.sum(axis=0)
            inputs = [
                summary,
                4 * jnp.where(available, gain, 0),
                4 * picked_gain,
                scaled_left[None],
                gain_so_far[None],
            ]
            state = nnx.relu(self.first(jnp.concatenate(inputs)))
            value, scale, *slopes = self.outlook(state)
            pick_gain = gain * (1 + scale + self.overlap(picked.astype(jnp.float32)))
            leftover = leftover_value(slopes, scaled_left, scaled_cost)
            return (4 * standing_value + gain_so_far + value + pick_gain + leftover).T

        return q_values
