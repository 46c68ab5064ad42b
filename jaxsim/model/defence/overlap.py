"""How the mitigations that act on one technique make its one chance of a block, `EffCov`.

Each one's chance becomes a term, the terms combine to a total, and the total gives EffCov. The
methods take NumPy or JAX arrays alike.
"""

from dataclasses import dataclass
from typing import Any

import jax

# The simulator sums whole multiples of this, which gives one total in any order on any device.
# An int32 then holds 24 layers of the highest likelihood, and ATT&CK links 13 at most.
TERM_UNIT = 2.0**-24
MOST_TOTAL = 127.9  # of one technique's terms, which is just under what that int32 holds


@jax.tree_util.register_static
@dataclass(frozen=True)
class BestAlone:
    """Only the best mitigation acts."""

    def term(self, chance: Any) -> Any:
        return chance

    def exact_term(self, chance: Any) -> Any:
        return chance

    def combine(self, one: Any, other: Any) -> Any:
        return one.__array_namespace__().maximum(one, other)

    def total(self, terms: Any, axis: int) -> Any:
        return terms.max(axis=axis)

    def rise(self, before: Any, after: Any) -> Any:
        """Return what to combine with a total when one of its terms grows."""
        return after

    def eff_cov(self, total: Any) -> Any:
        return total


@jax.tree_util.register_static
@dataclass(frozen=True)
class Layered:
    """All mitigations act, with diminishing returns.

    The joint hazard is the `power`-norm of their hazards, -ln(1 - chance). A power of 1 would make
    them independent, and an infinite one is `BestAlone`.
    """

    power: float

    def term(self, chance: Any) -> Any:
        hazard = -chance.__array_namespace__().log(1 - chance)
        return hazard * hazard if self.power == 2 else abs(hazard) ** self.power

    def exact_term(self, chance: Any) -> Any:
        """Return the term in whole TERM_UNITs, whose sum does not depend on the order."""
        return (self.term(chance) / TERM_UNIT).astype("int32")

    def combine(self, one: Any, other: Any) -> Any:
        return one + other

    def total(self, terms: Any, axis: int) -> Any:
        return terms.sum(axis=axis, dtype=terms.dtype)

    def rise(self, before: Any, after: Any) -> Any:
        """Return what to combine with a total when one of its terms grows."""
        return after - before

    def eff_cov(self, total: Any) -> Any:
        xp = total.__array_namespace__()
        if total.dtype.kind == "i":
            total = total.astype("float32") * TERM_UNIT
        hazard = xp.sqrt(total) if self.power == 2 else total ** (1 / self.power)
        return 1 - xp.exp(-hazard)


Overlap = BestAlone | Layered
