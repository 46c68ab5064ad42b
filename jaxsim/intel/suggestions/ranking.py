"""From the margins of a report's sentences to its suggestions."""

import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxsim.intel.documents import Document
from jaxsim.intel.mentions import ID
from jaxsim.intel.suggestions.terms import stems
from jaxsim.intel.suggestions.weights import Blend, Classifier, Weights
from jaxsim.knowledge.catalogue import Catalogue

OFFERED = 25  # and beyond them, every other likely one
LONGEST_SENTENCE = 500  # characters; a longer one is read in pieces
FEWEST_WORDS = 2
LEAST_MARGIN = -1.0  # what the classifier gives a sentence about something else
LEADING_MARGIN = -0.9  # from which a sentence counts for the technique that leads in it
ON_TOPIC = -0.7  # a text in which no sentence reaches this margin describes no attack
LEAST_LIFT = 0.05  # over a sentence with no known word
SUB_MARGIN = 0.2  # from which a sub-technique is named
RARE = 0.005  # is added to each technique's share of reports


@dataclass(frozen=True)
class Suggested:
    id: str
    score: float
    likely: bool
    evidence: str


@dataclass(frozen=True)
class Candidates:
    """The parent techniques for which some sentence speaks, apart from those already known."""

    parents: list[str] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)  # a sub-technique, where the evidence supports one
    evidence: list[str] = field(default_factory=list)
    signals: list[list[float]] = field(default_factory=list)  # all but how often reports mention it


def parent_of(technique: str) -> str:
    return technique.partition(".")[0]


def _sentences(document: Document) -> list[str]:
    parts = (
        part
        for own in document.sentences
        for part in (textwrap.wrap(own, LONGEST_SENTENCE) if len(own) > LONGEST_SENTENCE else [own])
    )
    return [part for part in dict.fromkeys(parts) if len(stems(part)) >= FEWEST_WORDS]


def _named(texts: Sequence[str], catalogue: Catalogue) -> set[str]:
    """The parents whose name of several words, or that of a sub-technique, stands in the text."""
    whole = " " + " . ".join(" ".join(stems(text)) for text in texts) + " "
    names = ((t.id, stems(t.name)) for t in catalogue.techniques.values())
    return {parent_of(t) for t, name in names if len(name) > 1 and f" {' '.join(name)} " in whole}


def candidates_in(
    document: Document, classifier: Classifier, catalogue: Catalogue, known: Collection[str]
) -> Candidates:
    texts, trained = _sentences(document), classifier.techniques.tolist()
    margins = classifier.margins([*texts, "", "", ""])  # so that there is a third best
    margins[len(texts) :] = -1
    heads = [c for c, t in enumerate(trained) if t == parent_of(t)]
    leaders = np.array(heads)[margins[:, heads].argmax(axis=1)]
    named, taken = _named(texts, catalogue), set(map(parent_of, known))
    found = Candidates()
    if margins[:, heads].max() < ON_TOPIC:
        return found
    for c in sorted(heads, key=lambda c: -margins[:, c].max()):
        order = np.argsort(-margins[:, c], kind="stable")[:3]
        best, second, third = margins[order, c].tolist()
        family = [k for k, t in enumerate(trained) if t.startswith(f"{trained[c]}.")]
        sub = max(family, key=lambda k: margins[order[0], k], default=c)
        live = catalogue.live_technique(trained[sub if margins[order[0], sub] > SUB_MARGIN else c])
        if (
            best <= max(LEAST_MARGIN, classifier.bias[c] + LEAST_LIFT)
            or not live
            or (parent := parent_of(live)) in {*taken, *found.parents}
        ):
            continue
        signals = [
            best,
            second,
            third,
            best - margins[order[0], heads].max(),
            np.log1p(np.sum((leaders == c) & (margins[:, c] > LEADING_MARGIN))),
            parent in named,
            bool(ID.search(texts[order[0]])),
            np.log1p(len(taken)),
            np.log1p(len(texts)),
            np.log1p(float(classifier.examples[c])),
        ]
        found.parents.append(parent)
        found.ids.append(live)
        found.evidence.append(texts[order[0]])
        found.signals.append(signals)
    return found


def with_frequency(found: Candidates, shares: dict[str, float]) -> np.ndarray:
    frequency = np.log([shares.get(parent, 0) + RARE for parent in found.parents])
    return np.column_stack([found.signals, frequency])


def ranked(found: Candidates, blend: Blend) -> list[Suggested]:
    """Best first."""
    if not found.parents:
        return []
    shares = dict(zip(blend.mentioned.tolist(), blend.mentions.tolist(), strict=True))
    odds = with_frequency(found, shares) @ blend.coefficients[:-1] + blend.coefficients[-1]
    scores = (1 / (1 + np.exp(-odds))).round(4).tolist()
    every = [
        Suggested(found.ids[k], scores[k], scores[k] >= blend.likely_from, found.evidence[k])
        for k in np.argsort(-odds, kind="stable")
    ]
    return [own for place, own in enumerate(every) if place < OFFERED or own.likely]


def suggest(
    document: Document, weights: Weights, catalogue: Catalogue, known: Collection[str]
) -> list[Suggested]:
    return ranked(candidates_in(document, weights.classifier, catalogue, known), weights.blend)
