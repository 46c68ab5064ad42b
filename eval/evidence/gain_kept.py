"""How much of the best gain the example plans keep if CTID's scores are the true ratings."""

import functools
import math
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import jaxsim
from eval.evidence.ctid import Pair
from jaxsim import shipped
from jaxsim.output import csv_text, write_file
from jaxsim.planning.records import Plan

# The options of `jaxsim.plan` for each assessment in `examples/`.
EXAMPLES: dict[str, dict[str, Any]] = {
    "district-a": {"sector": "school", "country": "US"},
    "district-b": {"sector": "school", "country": "US"},
    "hospital": {"sector": "hospital", "country": "US"},
    "utility": {"sector": "utility", "country": "US", "domain": "both"},
    "cloud-firm": {"sector": "software", "platforms": ["AWS", "Okta", "Google Workspace", "SaaS"]},
}
READINGS = {"narrow": "as 2, 3, 4", "wide": "as 1, 3, 5", "extended": "drawn for all pairs"}


@dataclass(frozen=True)
class GainKept:
    """A gain is the fall in the relative loss under the other ratings."""

    example: str
    reading: str
    gain: float  # of the plan that was chosen with our ratings
    best_gain: float  # of the plan that is chosen with the other ratings
    kept: float
    checklist_kept: float
    proved: bool  # whether that plan is proved to be the best


def readings(
    ours: Mapping[Pair, int], theirs: Mapping[Pair, Mapping[str, float]], seed: int
) -> dict[str, dict[Pair, int]]:
    """Return CTID's three levels as ratings from 1 to 5, in each of the `READINGS`.

    The extended one also changes the pairs that CTID did not score. Each gets the narrow reading of
    a scored pair, drawn from those to which we gave the same rating.
    """
    means = {pair: fmean(scores.values()) for pair, scores in theirs.items()}
    narrow = {pair: math.floor(mean + 1 + 0.5) for pair, mean in means.items()}
    wide = {pair: math.floor(2 * mean - 1 + 0.5) for pair, mean in means.items()}
    by_our_rating = defaultdict(list)
    for pair, rating in narrow.items():
        by_our_rating[ours[pair]].append(rating)
    rng = np.random.default_rng(seed)
    drawn = {
        pair: int(rng.choice(by_our_rating[ours[pair]] or [ours[pair]])) for pair in sorted(ours)
    }
    return {"narrow": narrow, "wide": wide, "extended": drawn | narrow}


def _gain_kept(example: str, reading: str, chosen: Plan, ratings: Path) -> GainKept:
    replan = functools.partial(_plan, example, ratings=[ratings])
    work = [item.id for item in chosen.mitigations]
    best = replan()
    valued = replan(
        include=work, exclude=[item.id for item in chosen.options if item.id not in work]
    )
    assert best.checklist
    assert best.checklist.relative_loss is not None
    before = best.risk.before
    gain, best_gain = before - valued.risk.after, before - best.risk.after
    return GainKept(
        example=example,
        reading=reading,
        gain=gain,
        best_gain=best_gain,
        kept=gain / best_gain,
        checklist_kept=(before - best.checklist.relative_loss) / best_gain,
        proved=best.optimal,
    )


def _plan(example: str, **options: Any) -> Plan:
    assessment = shipped.EXAMPLES / f"{example}.csv"
    return jaxsim.plan(
        assessment, method="exact", data=shipped.DATA, **EXAMPLES[example], **options
    )


def gains_kept(
    examples: Sequence[str], other_ratings: Mapping[str, Mapping[Pair, int]]
) -> list[GainKept]:
    """Value each example's plan under each named set of other ratings, beside the best plan."""
    chosen, results = {example: _plan(example) for example in examples}, []
    with tempfile.TemporaryDirectory() as folder:
        for reading, ratings in other_ratings.items():
            path, rows = (
                Path(folder, f"{reading}.csv"),
                [(*pair, rating) for pair, rating in ratings.items()],
            )
            write_file(path, csv_text(("technique", "mitigation", "effectiveness"), rows))
            results += [
                _gain_kept(example, reading, plan, path) for example, plan in chosen.items()
            ]
    return results
