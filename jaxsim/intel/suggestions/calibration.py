"""Fit the blend to reports whose techniques people have labelled."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.reading import checked, parse_json, read_text
from jaxsim.intel.documents import Document
from jaxsim.intel.markup import read_plain
from jaxsim.intel.passages import Passages
from jaxsim.intel.suggestions.ranking import Candidates, candidates_in, parent_of, with_frequency
from jaxsim.intel.suggestions.training import learning
from jaxsim.intel.suggestions.weights import Blend, Classifier
from jaxsim.knowledge.catalogue import Catalogue

FEWEST_REPORTS, MOST_REPORTS = 10, 5_000


class _Line(BaseModel):
    text: str
    techniques: list[str]


@dataclass(frozen=True)
class Labelled:
    """One report. Its sets are of live parent techniques."""

    truth: frozenset[str]
    cited: frozenset[str]
    candidates: Candidates


def _parents(ids: Iterable[str], catalogue: Catalogue) -> frozenset[str]:
    return frozenset(parent_of(live) for t in ids if (live := catalogue.live_technique(t)))


def read_labelled(path: Path, classifier: Classifier, catalogue: Catalogue) -> list[Labelled]:
    """One JSON object on each line, with `text` and `techniques`."""
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip()]
    if not FEWEST_REPORTS <= len(lines) <= MOST_REPORTS:
        raise InputError(
            f"{path}: {len(lines):,} lines. Give {FEWEST_REPORTS} to {MOST_REPORTS:,} reports, "
            "each on one line as JSON with `text` and `techniques`."
        )
    found = []
    for number, line in lines:
        place = f"{path}, report {number}"
        report, out = (
            checked(_Line, parse_json(line, Path(place)), place, "a report"),
            Passages(place),
        )
        read_plain(report.text, out)
        document = Document(place, "", out.done)
        cited = _parents(document.citations(), catalogue)
        candidates = candidates_in(document, classifier, catalogue, cited)
        found.append(Labelled(_parents(report.techniques, catalogue), cited, candidates))
    return found


def calibrated(reports: Sequence[Labelled]) -> Blend:
    """A report's own labels are left out of the frequencies that it is fitted with."""
    counts, rows = Counter(t for report in reports for t in report.truth), []
    for report in (report for report in reports if report.candidates.parents):
        others = {t: (n - (t in report.truth)) / (len(reports) - 1) for t, n in counts.items()}
        rows.append(with_frequency(report.candidates, others))
    right = np.array([t in r.truth for r in reports for t in r.candidates.parents])
    if right.all() or not right.any():
        raise InputError("these reports label no technique that they describe without citing it.")
    fit = learning().linear_model.LogisticRegression(solver="newton-cholesky")
    scores = fit.fit(signals := np.vstack(rows), right).predict_proba(signals)[:, 1]

    order = np.argsort(-scores, kind="stable")
    hits = sum(len(r.cited & r.truth) for r in reports) + np.cumsum(right[order])
    listed = sum(len(r.cited) + len(r.truth) for r in reports) + 1 + np.arange(len(order))
    likely_from = (2 * hits / listed).max() / 2  # calibrated chances reach their best F1 from there
    mentioned = sorted(counts)
    return Blend(
        np.append(fit.coef_[0], fit.intercept_).round(3),
        round(float(likely_from), 2),
        np.array(mentioned),
        np.array([counts[t] / len(reports) for t in mentioned]).round(4),
    )
