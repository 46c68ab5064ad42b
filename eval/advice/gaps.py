"""How often a control is advised where its own practices are weak, and where they are strong."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from eval.advice.methods import METHODS, Trial
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.model.defence.standing import ESSENTIAL, link_strengths
from jaxsim.sheets.assessment.scores import TIERS

ENDS = dict(zip(("weak", "strong"), TIERS, strict=True))


def essential_practices(pack: Pack) -> dict[str, tuple[str, ...]]:
    """Of each work item that has a practice of strength 5."""
    ids, practices = tuple(pack.catalogue.mitigations), np.array(pack.practices)
    essential = link_strengths(pack.ratings, pack.practices, ids).T == ESSENTIAL
    return {
        m: tuple(practices[own].tolist())
        for m, own in zip(ids, essential, strict=True)
        if own.any() and m not in NEVER_SELECTABLE
    }


def advised_rates(
    trial: Trial, controls: dict[str, tuple[str, ...]], done: Callable[[], None]
) -> dict[str, dict[str, Any]]:
    """By method and control, over all sectors and backgrounds. `done` follows each such pair."""
    counts = {name: {m: dict.fromkeys(ENDS, 0) for m in controls} for name in METHODS}
    for sector in trial.sectors:
        facing = trial.cast(sector)
        for _, background in trial.assessments:
            for practices, end in itertools.product(dict.fromkeys(controls.values()), ENDS):
                tiers = np.where(np.isin(trial.pack.practices, practices), ENDS[end], background)
                case = trial.case(facing, tiers)
                for name in METHODS:
                    advised = trial.advice(case, name)
                    for m in (m for m, own in controls.items() if own == practices):
                        counts[name][m][end] += int(advised[case.model.mitigations.index(m)])
            done()
    cases = len(trial.sectors) * len(trial.assessments)
    return {
        name: {m: {end: n / cases for end, n in ends.items()} for m, ends in own.items()}
        for name, own in counts.items()
    }
