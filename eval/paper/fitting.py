"""Fit the scale of the techniques' costs to a win rate of the oracle."""

import bisect
import functools

from eval.paper import published
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.compare import play
from jaxsim.evaluation.policies import oracle_policy
from jaxsim.model.build import Model
from jaxsim.sim.episodes import VALIDATION

# Fitted to the oracle's 33.9% in the paper's base result. The scale for the table of ablations is
# part of the rules.
SECOND_SCALE = 0.527
EPISODES = 200_000  # from the validation stream, which no table uses
_THOUSANDTHS = range(250, 762)  # the scales that are tried


def fitted_scales(model: Model) -> list[dict[str, float]]:
    """Return the nearest scale for the paper's table, and for its base result."""

    @functools.cache
    def win_rate(thousandths: int) -> float:
        scaled, setting = model.with_rules({"cost_scale": thousandths / 1000}), Setting()
        blocks = sampled_blocks(scaled, setting, EPISODES, 0, stream=VALIDATION)
        tally = play(scaled.world, blocks, {"oracle": oracle_policy(scaled, setting)})
        return tally.columns("oracle", "oracle")["win_rate"]

    def fit(target: float) -> dict[str, float]:
        above = _THOUSANDTHS.start + bisect.bisect(_THOUSANDTHS, target, key=win_rate)
        nearest = min(above - 1, above, key=lambda scale: abs(win_rate(scale) - target))
        return {"target": target, "cost_scale": nearest / 1000, "win": win_rate(nearest)}

    return [fit(published.TABLE["oracle"].win), fit(published.BASE_RESULT["oracle"]["win"])]
