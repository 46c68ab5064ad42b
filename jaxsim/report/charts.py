"""Where the points of the report's charts lie, on a canvas of 440 by 220."""

import math
from typing import Any

from jaxsim.planning.records import LossBasis

LEFT, WIDTH, BOTTOM, HEIGHT = 56, 352, 180, 160


def exceedance_chart(basis: LossBasis) -> dict[str, Any]:
    """The amounts are on a logarithmic axis."""
    low, high = (round(math.log10(basis.curve[i].amount)) for i in (0, -1))
    most = max(point.chance.before for point in basis.curve)
    top = next(x for x in (0.004, 0.02, 0.04, 0.08, 0.2, 0.4, 0.6, 1) if x >= most)

    def x(amount: float) -> float:
        return round(LEFT + WIDTH * (math.log10(amount) - low) / (high - low), 1)

    def y(chance: float) -> float:
        return round(BOTTOM - HEIGHT * chance / top, 1)

    return {
        "lines": {
            side: " ".join(f"{x(p.amount)},{y(getattr(p.chance, side))}" for p in basis.curve)
            for side in ("before", "after")
        },
        "amounts": [(x(10**power), 10**power) for power in range(low, high + 1)],
        "chances": [(y(top * i / 4), f"{25 * top * i:.3g}%") for i in range(5)],
    }
