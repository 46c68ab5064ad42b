"""Train the classifier on ATT&CK's procedure examples and descriptions."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxsim.errors import InputError
from jaxsim.intel.passages import sentences
from jaxsim.intel.suggestions.ranking import parent_of
from jaxsim.intel.suggestions.terms import terms
from jaxsim.intel.suggestions.weights import STEP, Classifier
from jaxsim.knowledge.attack.bundle import Bundle, plain_text
from jaxsim.knowledge.catalogue import Catalogue

FEWEST_EXAMPLES = 2  # in which a term must stand
PRUNED_BELOW = 2  # steps
NAME_REPEATS = 3
PAIR_WEIGHT = 0.6  # against a single word
REGULARISATION = 0.5  # scikit-learn's C

Example = tuple[str, str]  # a text, and its technique


def learning() -> Any:
    try:
        import sklearn.linear_model
        import sklearn.svm
    except ImportError as error:
        raise InputError("training the classifier needs mitigation-jaxsim[classifier].") from error
    return sklearn


def examples_in(bundle: Bundle, catalogue: Catalogue) -> Iterator[Example]:
    """Who used a technique is left out of its example, so that a name speaks for nothing."""
    uses = sorted(bundle.related("uses"), key=lambda found: found[1].id)
    for source, link, target in uses:
        if target.attack_id in catalogue.techniques and link.description:
            yield plain_text(link.description).replace(source.name, " "), target.attack_id
    for o in bundle.live("attack-pattern"):
        if o.attack_id in catalogue.techniques:
            texts = [o.name] * NAME_REPEATS + sentences(plain_text(o.description))
            yield from ((text, o.attack_id) for text in texts)


def _vocabulary(texts: Sequence[str]) -> Classifier:
    seen = Counter(term for text in texts for term in terms(text))
    kept = sorted(term for term, count in seen.items() if count >= FEWEST_EXAMPLES)
    idf = 1 + np.log((1 + len(texts)) / (1 + np.array([seen[term] for term in kept])))
    hashes, none = np.array(kept, np.uint32), np.zeros(0)
    idf *= np.where(hashes & 1, PAIR_WEIGHT, 1)
    return Classifier(none, none, none, hashes, idf.astype(np.float16), none, none, none)


def _separator(features: Any, wanted: np.ndarray) -> tuple[np.ndarray, float]:
    if wanted.all() or not wanted.any():
        return np.zeros(features.shape[1], np.int8), -1.0
    svm = learning().svm.LinearSVC(C=REGULARISATION, dual=True, tol=1e-3, random_state=0)
    steps = np.rint(svm.fit(features, wanted).coef_[0] / STEP).clip(-127, 127).astype(np.int8)
    return steps * (abs(steps) >= PRUNED_BELOW), float(svm.intercept_[0])


def trained(examples: Sequence[Example]) -> Classifier:
    learning()
    from scipy.sparse import csr_matrix  # it comes with scikit-learn

    texts, labels = [text for text, _ in examples], np.array([t for _, t in examples])
    base, parents = _vocabulary(texts), np.array([parent_of(t) for t in labels])
    row, term, value = base.features(texts)
    features = csr_matrix((value, (row, term)), (len(texts), len(base.terms)))
    techniques = sorted({*labels.tolist(), *parents.tolist()})
    fitted, examples_of = [], []
    for t in techniques:
        family = parents == parent_of(t)
        own = (features, family) if t == parent_of(t) else (features[family], labels[family] == t)
        fitted.append(_separator(*own))
        examples_of.append(own[1].sum())
    steps = np.array([own for own, _ in fitted]).T
    term, column = np.nonzero(steps)
    return dataclasses.replace(
        base,
        techniques=np.array(techniques),
        bias=np.array([bias for _, bias in fitted], np.float16),
        examples=np.array(examples_of, np.uint32),
        counts=np.bincount(term, minlength=len(steps)).astype(np.uint16),
        columns=column.astype(np.uint16),
        steps=steps[term, column],
    )
