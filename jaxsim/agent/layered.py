"""The default agent's Q-network. It works with the episodes last, which a CPU vectorises."""

import jax
import jax.numpy as jnp
from flax import nnx

from jaxsim.agent.sight import SIGHTS, Sight
from jaxsim.model.costs import UNITS
from jaxsim.schedule import transposed
from jaxsim.search.picking import Scorer

BUDGET_SCALE = 100.0 * UNITS
COST_CAP = 3.0  # in standard budgets; no selectable mitigation costs more
KNOTS = (0.0, 0.15, 0.3, 0.5, 0.8)  # of the value of leftover budget, in standard budgets
_GAIN_SCALE = 10.0  # from added blocks to about the scale of Q-values
_CODE = 32


class _Layer(nnx.Module):
    """A linear layer for inputs [features, N]."""

    def __init__(self, inputs: int, outputs: int, rngs: nnx.Rngs | None = None) -> None:
        """Without `rngs` it starts at zero."""
        kernel = jnp.zeros((outputs, inputs))
        if rngs is not None:
            kernel = jax.random.normal(rngs.params(), kernel.shape) / inputs**0.5
        self.kernel, self.bias = nnx.Param(kernel), nnx.Param(jnp.zeros((outputs, 1)))

    def __call__(self, x: jax.Array) -> jax.Array:
        return self.kernel[...] @ x + self.bias[...]


class LayeredNetwork(nnx.Module):
    """The value of picking each mitigation next, given the picks so far and the budget left.

    It learns what a block is worth in each stage of a campaign, and how picks overlap. A Q-value
    is the state's value, plus the mitigation's own gain, plus what the budget left after it is
    worth.
    """

    def __init__(self, kind: str, mitigations: int, hidden: int, rngs: nnx.Rngs) -> None:
        gains, summary = SIGHTS[kind]
        self.encode = _Layer(summary, _CODE, rngs)
        self.weigh = _Layer(_CODE, 1 + gains)
        self.worth = nnx.Param(jnp.ones((gains, mitigations, 1)))
        self.first = _Layer(summary + 2 * mitigations + 2, hidden, rngs)
        self.overlap = _Layer(mitigations, mitigations)
        self.outlook = _Layer(hidden, 2 + len(KNOTS))

    def scorer(self, seen: Sight) -> Scorer:
        summary, costs = transposed(seen.summary), transposed(seen.costs)
        added = transposed(seen.added).reshape(-1, *costs.shape)
        standing, *mix = self.weigh(nnx.relu(self.encode(summary)))
        stages = zip(added, self.worth[...], mix, strict=True)
        gain = _GAIN_SCALE * sum(blocks * worth * (1 + more) for blocks, worth, more in stages)
        cost = jnp.minimum(costs / BUDGET_SCALE, COST_CAP)

        def q_values(portfolio: jax.Array, left: jax.Array) -> jax.Array:
            picked = portfolio.T
            open_ = ~picked & (costs <= left)
            room = jnp.minimum(left / BUDGET_SCALE, COST_CAP)
            had = jnp.where(picked, gain, 0)
            so_far = had.sum(axis=0)
            inputs = [summary, 4 * jnp.where(open_, gain, 0), 4 * had, room[None], so_far[None]]
            state = nnx.relu(self.first(jnp.concatenate(inputs)))
            value, scale, *slopes = self.outlook(state)
            own = gain * (1 + scale + self.overlap(picked.astype(jnp.float32)))
            leftover = sum(
                s * nnx.relu(room - cost - k) for s, k in zip(slopes, KNOTS, strict=True)
            )
            return (4 * standing + so_far + value + own + leftover).T

        return q_values
