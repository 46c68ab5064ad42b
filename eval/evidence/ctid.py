"""Compute `ctid_pairs.csv` from the scores of the Center for Threat-Informed Defense (CTID).

SCORES has a row for each capability and technique in CTID's Mappings Explorer, with the columns
framework, capability_id, category, score and technique. CAPABILITIES says which mitigation a
capability is, with the columns framework, capability_id and mitigation.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from jaxsim.commands import common
from jaxsim.errors import InputError, listed, quoted
from jaxsim.files.delimited import read_rows
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.output import csv_text, write_file
from jaxsim.rules import rules_of

Pair = tuple[str, str]  # a technique and a mitigation

TABLE = Path(__file__).with_name("ctid_pairs.csv")
LEVELS = {"minimal": 1, "partial": 2, "significant": 3}
BLOCKING = "protect"  # CTID's other categories score detection and response
# Our own work items stay out, since some of them take their ratings from these scores.
_ATTACK_MITIGATION = re.compile(r"M\d{4}")
_COLUMNS = ("technique", "mitigation", "vendor", "mean_score", "capabilities")


def table_text(scores: Path, capabilities: Path, catalogue: Catalogue) -> str:
    """Return each vendor's mean score for each pair that ATT&CK links, as CSV."""
    mitigations = defaultdict(list)
    for row in read_rows(capabilities, ("framework", "capability_id", "mitigation")):
        if _ATTACK_MITIGATION.fullmatch(row["mitigation"]):
            mitigations[row["framework"], row["capability_id"]].append(row["mitigation"])
    links, scored = set(catalogue.links), defaultdict(list)
    for row in read_rows(scores, ("framework", "capability_id", "category", "score", "technique")):
        if row["category"].lower() != BLOCKING:
            continue
        if (level := LEVELS.get(row["score"].lower())) is None:
            raise InputError(
                f"{row.place}: the score {quoted(row['score'])} is none of {listed(LEVELS)}."
            )
        technique = catalogue.revoked.get(row["technique"], row["technique"])
        for mitigation in mitigations[row["framework"], row["capability_id"]]:
            if (technique, mitigation) in links:
                scored[technique, mitigation, row["framework"]].append(
                    (level, row["capability_id"])
                )
    if not scored:
        raise InputError(f"{scores}: it scores no pair that ATT&CK links. Check {capabilities}.")
    rows = []
    for key, entries in sorted(scored.items()):
        levels, names = zip(*entries, strict=True)
        rows.append([*key, f"{fmean(levels):.4g}", "|".join(sorted(set(names)))])
    return csv_text(_COLUMNS, rows)


def vendor_scores() -> dict[Pair, dict[str, float]]:
    """Return the shipped table: for each pair, each vendor's mean score from 1 to 3."""
    scores: dict[Pair, dict[str, float]] = defaultdict(dict)
    for row in read_rows(TABLE, _COLUMNS):
        scores[row["technique"], row["mitigation"]][row["vendor"]] = float(row["mean_score"])
    return dict(scores)


def command(args: argparse.Namespace) -> None:
    write_file(
        args.out, table_text(args.scores, args.capabilities, pack_under(rules_of()).catalogue)
    )


def main(argv: Sequence[str] | None = None) -> int:
    parser = common.Parser(prog="python -m eval.evidence.ctid", description=__doc__)
    parser.add_argument("scores", type=Path, metavar="SCORES")
    parser.add_argument("capabilities", type=Path, metavar="CAPABILITIES")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
