"""What a sector's own plan gains over the plan that is made with no sector."""

from collections.abc import Callable

import numpy as np

from eval.advice.methods import Trial


def sector_gains(trial: Trial, done: Callable[[], None]) -> dict[str, dict[str, float | None]]:
    """Both roadmaps face the sector's adversaries. Gains are means over cycles and assessments."""
    anyone = trial.cast(None)
    general = [trial.roadmap(trial.case(anyone, tiers)) for _, tiers in trial.assessments]
    found = {}
    for sector in trial.sectors:
        facing, risks = trial.cast(sector), []
        for (_, tiers), plain in zip(trial.assessments, general, strict=True):
            case = trial.case(facing, tiers)
            roadmaps = (case.in_place[None], plain, trial.roadmap(case))
            risks.append([case.risks(roadmap).mean() for roadmap in roadmaps])
        before, unaware, own = np.mean(risks, axis=0).tolist()
        found[sector] = {
            "own_gain": before - own,
            "gain_with_no_sector": before - unaware,
            "ratio": (before - own) / (before - unaware) if unaware < before else None,
        }
        done()
    return found
