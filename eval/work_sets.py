"""Write the rows of data/work/ that come from scores by the Center for Threat-Informed Defense.

Each item's own cells and its model-labelled rows are kept. docs/items.md states the rule.
"""

import argparse
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jaxsim import shipped
from jaxsim.commands import common
from jaxsim.errors import InputError, quoted
from jaxsim.files.delimited import read_rows, split_list
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.packs.storage import load_pack
from jaxsim.model.defence.effectiveness import LIKELIHOOD
from jaxsim.model.defence.overlap import Layered
from jaxsim.output import csv_text, write_files
from jaxsim.rules import rules_of

BASIS = "rule:ctid"
CONTROL_OF_ITEM = {  # the control's name in the table of capabilities
    "X201": "phishing-resistant-mfa",
    "X202": "conditional-access",
    "X203": "privileged-identity-management",
    "X301": "email-filtering",
    "X401": "secrets-management",
    "X402": "cloud-posture",
    "X403": "cloud-guardrails",
    "X404": "container-security",
}
# This scanner is also listed as antivirus, and is scored for what its catches would have done
# on the computer. It would credit a mail filter with stopping PowerShell.
LEFT_OUT = {"EOP-AMW-E3"}
ROLE_OF_CATEGORY = {"protect": "blocks", "detect": "senses"}
RATING_OF_SCORE = {"minimal": 1, "partial": 3, "significant": 4}  # by the words of our rubric
ROUNDING = 0.02  # how far two layers together may pass the chance that was scored for the whole
EFFECT_COLUMNS = ("role", "technique", "tactic", "adversary", "effectiveness", "basis", "note")
COLUMNS = (
    *("item", "name", "role", "technique", "tactic", "adversary", "effectiveness", "cost"),
    *("complexity", "platforms", "practices", "needs", "other_names", "summary", "steps", "done"),
    *("basis", "note"),
)

Cells = dict[str, str]
Ratings = dict[tuple[str, str], int]  # by role and technique


@dataclass(frozen=True)
class Capability:
    """One vendor's product, with its scores as ratings."""

    vendor: str
    ratings: Ratings


def _parent(technique: str) -> str:
    return technique.partition(".")[0]


def _sub_techniques(technique: str, catalogue: Catalogue) -> list[str]:
    return [other for other in catalogue.techniques if other.startswith(technique + ".")]


def _with_sub_techniques(ratings: Ratings, catalogue: Catalogue) -> Ratings:
    """Pass a technique's rating to its sub-techniques, if none of them was scored."""
    told_apart = {_parent(technique) for _, technique in ratings if "." in technique}
    return ratings | {
        (role, sub_technique): rating
        for (role, technique), rating in ratings.items()
        if technique not in told_apart
        for sub_technique in _sub_techniques(technique, catalogue)
    }


def read_controls(
    scores: Path, capabilities: Path, catalogue: Catalogue
) -> dict[str, list[Capability]]:
    """Return the capabilities of each control. A pair that is scored twice has the lower score."""
    scored: dict[tuple[str, str], Ratings] = defaultdict(dict)
    for row in read_rows(scores, ("framework", "capability_id", "category", "score", "technique")):
        role = ROLE_OF_CATEGORY.get(row["category"])
        technique = catalogue.live_technique(row["technique"])
        if not role or not technique:
            continue
        if row["score"] not in RATING_OF_SCORE:
            raise InputError(f"{scores}: unknown score {quoted(row['score'])}.")
        ratings, rating = (
            scored[row["framework"], row["capability_id"]],
            RATING_OF_SCORE[row["score"]],
        )
        ratings[role, technique] = min(rating, ratings.get((role, technique), rating))
    controls = defaultdict(list)
    for row in read_rows(capabilities, ("framework", "capability_id", "mitigation")):
        ratings = scored[row["framework"], row["capability_id"]]
        if ratings and row["capability_id"] not in LEFT_OUT:
            capability = Capability(row["framework"], _with_sub_techniques(ratings, catalogue))
            controls[row["mitigation"]].append(capability)
    return controls


def agreed_ratings(capabilities: Sequence[Capability]) -> Ratings:
    """Return the lower median of the vendors' ratings, for the pairs that half of them score.

    A vendor's rating is the best of its capabilities', since they are bought together.
    """
    by_vendor: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for capability in capabilities:
        for pair, rating in capability.ratings.items():
            best = max(rating, by_vendor[pair].get(capability.vendor, 0))
            by_vendor[pair][capability.vendor] = best
    vendors = {capability.vendor for capability in capabilities}
    return {
        pair: statistics.median_low(ratings.values())
        for pair, ratings in by_vendor.items()
        if 2 * len(ratings) >= len(vendors)
    }


def added_rating(whole: int, base: int) -> int:
    """Return the rating of a layer which, on top of one rated `base`, blocks as `whole` does."""
    if whole <= base:
        return 0
    layers = Layered(rules_of().layer_power)
    terms = layers.term(LIKELIHOOD)
    together = layers.eff_cov(layers.combine(terms[base], terms))  # by the added layer's rating
    return int(np.flatnonzero(together <= LIKELIHOOD[whole] + ROUNDING).max())


def _imported_effects(item: Cells, capabilities: Sequence[Capability], pack: Pack) -> list[Cells]:
    """Return the item's effects on the techniques that can be used on its platforms."""
    catalogue, platforms = pack.catalogue, set(split_list(item["platforms"]))
    rated: dict[tuple[str, str], tuple[int, str]] = {}  # the rating and its note
    for (role, technique), whole in agreed_ratings(capabilities).items():
        if platforms.isdisjoint(catalogue.platforms[technique]):
            continue
        base = pack.ratings["effectiveness"].get((technique, item["needs"]))
        if role == "senses" or base is None:
            rated[role, technique] = whole, ""
        elif added := added_rating(whole, base.likert("effectiveness")):
            rated[role, technique] = added, f"With {item['needs']} it makes {whole}"
    # In the file a technique's row covers its sub-techniques, so those without a rating get a 0.
    for role, technique in list(rated):
        for sub_technique in _sub_techniques(technique, catalogue):
            rated.setdefault((role, sub_technique), (0, ""))
    return [
        dict(zip(EFFECT_COLUMNS, (role, technique, "", "", str(rating), BASIS, note), strict=True))
        for (role, technique), (rating, note) in sorted(rated.items())
        if "." not in technique or rated.get((role, _parent(technique))) != (rating, note)
    ]


def _rows_of_item(
    rows: Sequence[Cells], controls: Mapping[str, Sequence[Capability]], pack: Pack
) -> list[Cells]:
    """Return an item's rows with the imported ones made anew.

    A model-labelled row stays only for a pair to which the scores give no effect.
    """
    item, imported = rows[0], []
    if control := CONTROL_OF_ITEM.get(item["item"]):
        if not controls.get(control):
            raise InputError(f"no scored capability is listed for the control {quoted(control)}.")
        imported = _imported_effects(item, controls[control], pack)
    labelled = [{c: row[c] for c in EFFECT_COLUMNS} for row in rows if row["basis"] != BASIS]
    without_effect = [effect for effect in imported if effect["effectiveness"] == "0"]
    with_effect = [effect for effect in imported if effect["effectiveness"] != "0"]
    by_pair = {
        (effect["role"], effect["technique"], effect["tactic"], effect["adversary"]): effect
        for effect in (*without_effect, *labelled, *with_effect)
    }
    effects = [by_pair[pair] for pair in sorted(by_pair)]
    return [item | effects[0], *({"item": item["item"]} | effect for effect in effects[1:])]


def rewritten_sets(scores: Path, capabilities: Path, sets: Iterable[Path]) -> dict[Path, str]:
    """Return the new text of each set's file."""
    pack = load_pack()
    controls = read_controls(scores, capabilities, pack.catalogue)
    texts = {}
    for path in sets:
        by_item = defaultdict(list)
        for row in read_rows(path, COLUMNS):
            by_item[row["item"]].append({column: row[column] for column in COLUMNS})
        rows = [row for old in by_item.values() for row in _rows_of_item(old, controls, pack)]
        texts[path] = csv_text(COLUMNS, ([row.get(c, "") for c in COLUMNS] for row in rows))
    return texts


def command(args: argparse.Namespace) -> None:
    sets = sorted((shipped.DATA / "work").glob("*.csv"))
    write_files(rewritten_sets(args.scores, args.capabilities, sets))


def main(argv: Sequence[str] | None = None) -> int:
    parser = common.Parser(prog="python -m eval.work_sets", description=__doc__)
    parser.add_argument(
        "scores", type=Path, help="a CSV of framework, capability_id, category, score and technique"
    )
    parser.add_argument(
        "capabilities",
        type=Path,
        help="a CSV of framework, capability_id and mitigation, which names the control",
    )
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
