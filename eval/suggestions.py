"""Cross-validate the offline suggestions on labelled threat reports, beside two baselines."""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table
from jaxsim.commands.world_flags import add_pack_flags
from jaxsim.intel.suggestions.calibration import Labelled, calibrated, read_labelled
from jaxsim.intel.suggestions.ranking import OFFERED, parent_of, ranked
from jaxsim.intel.suggestions.weights import weights_for
from jaxsim.knowledge.packs.storage import load_pack

FOLDS = 10
COMMONEST = 25

# From a report to the techniques that are held likely, and to those that are offered.
Method = Callable[[Labelled], tuple[list[str], list[str]]]


def _commonest(reports: Sequence[Labelled]) -> list[str]:
    counts = Counter(t for report in reports for t in report.truth)
    return sorted(counts, key=lambda t: (-counts[t], t))


def f1(reports: Sequence[Labelled], chosen: Sequence[Sequence[str]]) -> float:
    """Of the cited and the chosen techniques, over all reports together."""
    found = [(r.truth, r.cited | set(own)) for r, own in zip(reports, chosen, strict=True)]
    return 2 * sum(len(a & b) for a, b in found) / max(sum(len(a) + len(b) for a, b in found), 1)


def _fixed_list(known: Sequence[Labelled]) -> Method:
    """As many of the commonest techniques count as likely as gives the best F1."""
    order = _commonest(known)
    size = max(range(OFFERED), key=lambda n: f1(known, [order[:n]] * len(known)))
    return lambda report: (order[:size], [t for t in order if t not in report.cited][:OFFERED])


def _classifier(known: Sequence[Labelled]) -> Method:
    blend = calibrated(known)

    def method(report: Labelled) -> tuple[list[str], list[str]]:
        found = ranked(report.candidates, blend)
        return [parent_of(s.id) for s in found if s.likely], [
            parent_of(s.id) for s in found[:OFFERED]
        ]

    return method


METHODS: dict[str, Callable[[Sequence[Labelled]], Method]] = {
    "cited IDs alone": lambda known: lambda report: ([], []),
    "and a fixed list of common techniques": _fixed_list,
    "and the classifier": _classifier,
}


def cross_validated(reports: Sequence[Labelled], seed: int) -> list[dict[str, Any]]:
    """All that is learned from reports, the list of the commonest too, comes from other folds."""
    fold, results = np.random.default_rng(seed).permutation(len(reports)) % FOLDS, []
    for name, fit in METHODS.items():
        tested, likely, counts = [], [], np.zeros((2, 2))
        for k in range(FOLDS):
            known = [r for r, own in zip(reports, fold, strict=True) if own != k]
            method, usual = fit(known), set(_commonest(known)[:COMMONEST])
            for report in (r for r, own in zip(reports, fold, strict=True) if own == k):
                sure, offered = method(report)
                tested.append(report)
                likely.append(sure)
                for i, truth in enumerate((report.truth, report.truth - usual)):
                    counts[i] += len(truth & {*report.cited, *offered}), len(truth)
        recall, rare = (counts[:, 0] / counts[:, 1].clip(1)).tolist()
        results.append(
            {"name": name, "f1": f1(tested, likely), "recall": recall, "rare_recall": rare}
        )
    return results


def command(args: argparse.Namespace) -> None:
    common.check_outputs([args.json], [args.reports])
    catalogue, out = load_pack(args.data, args.domain).catalogue, console(args)
    classifier = weights_for(args.data, catalogue.domain).classifier
    reports = read_labelled(args.reports, classifier, catalogue)
    methods = cross_validated(reports, args.seed)
    say(out, f"{len(reports)} reports in {FOLDS} folds, by parent technique")
    header = ["method", "F1", f"recall with {OFFERED}", f"outside the {COMMONEST} commonest"]
    rows = [[m["name"], *(f"{m[k]:.3f}" for k in ("f1", "recall", "rare_recall"))] for m in methods]
    out.print(table(header, rows))
    common.write_json(args.json, {"reports": len(reports), "folds": FOLDS, "methods": methods})


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="python -m eval.suggestions", description=__doc__)
    parser.add_argument("reports", type=Path, help="lines of JSON, with `text` and `techniques`")
    parser.add_argument("--seed", type=common.seed, default=0, help="of the folds")
    add_pack_flags(parser, joined=False)
    common.add_json_flag(parser)
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
