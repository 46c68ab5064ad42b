"""The check of our ratings against CTID's scores, as the command prints and stores it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from rich.console import Console

from eval.evidence.agreement import correlations
from eval.evidence.ctid import Pair, vendor_scores
from eval.evidence.gain_kept import READINGS, gains_kept, readings
from jaxsim.commands.common import say, table
from jaxsim.knowledge.packs.pack import Pack


def our_ratings(pack: Pack) -> dict[Pair, int]:
    """Return the effectiveness of each of ATT&CK's own mitigations against each technique."""
    ratings = pack.ratings["effectiveness"]
    return {
        (technique, mitigation): int(ratings[technique, mitigation].values["effectiveness"])
        for technique, mitigation in pack.catalogue.links
        if mitigation.startswith("M")
    }


def ratings_check(pack: Pack, examples: Sequence[str], seed: int) -> dict[str, Any]:
    ours = our_ratings(pack)
    theirs = {pair: scores for pair, scores in vendor_scores().items() if pair in ours}
    agreement = correlations(ours, theirs, seed)
    plans = gains_kept(examples, readings(ours, theirs, seed))
    return {
        "rated_pairs": len(ours),
        "scored_pairs": len(theirs),
        "correlations": {name: dataclasses.asdict(row) for name, row in agreement.items()},
        "plans": [dataclasses.asdict(row) for row in plans],
    }


def show_ratings_check(out: Console, check: dict[str, Any]) -> None:
    agreement = [
        [
            row["what"],
            str(row["comparisons"]),
            f"{row['spearman']:.2f}",
            "{:.2f} to {:.2f}".format(*row["interval"]),
        ]
        for row in check["correlations"].values()
    ]
    out.print(table(["", "comparisons", "rank correlation", "95% interval"], agreement))
    kept: dict[str, list[str]] = {}
    for row in check["plans"]:
        cell = f"{row['kept']:.0%} ({row['checklist_kept']:.0%})" + ", unproved" * (
            not row["proved"]
        )
        kept.setdefault(row["example"], []).append(cell)
    if kept:
        out.print(
            table(
                ["gain kept (by a checklist)", *READINGS.values()],
                [[name, *cells] for name, cells in kept.items()],
            )
        )
    say(
        out,
        f"The analysts of the Center for Threat-Informed Defense scored {check['scored_pairs']} of "
        f"our {check['rated_pairs']:,} pairs of a mitigation and a technique, as minimal, partial "
        "or significant. The matching of their capabilities to mitigations is model-labelled.",
    )
