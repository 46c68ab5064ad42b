"""Variable-order Markov models of an adversary's next move: the paper's, and ours."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.knowledge.flows.reader import Flow
from jaxsim.model.offence.counts import (
    START,
    Context,
    Counts,
    flow_counts,
    tactic_of,
    token_of,
    total_counts,
)

PAPER_ORDER = 3  # K; the paper gives no value
PAPER_ALPHA = 1.0
PAPER_SUPPORT = 1.0  # m; the paper gives no value
_ROUNDING = 1e-9  # path weights that sum to 1 may fall just short of it

MAX_TACTIC_ORDER = 2
# Pseudo-counts given to the shorter context, and to ATT&CK's counts of groups per technique.
BACK_OFF_WEIGHT = 16.0
PRIOR_WEIGHT = 32.0
UNUSED_TECHNIQUE_GROUPS = 0.5  # added to every technique's count of groups


@dataclass(frozen=True)
class Vocabulary:
    """The `tactic:technique` tokens, tactic by tactic in the matrix's order."""

    tactics: tuple[str, ...]
    tokens: tuple[str, ...]
    tactic: np.ndarray  # [V] position in `tactics`
    technique: np.ndarray  # [V] position in the catalogue

    @classmethod
    def of(cls, catalogue: Catalogue) -> "Vocabulary":
        tactics = tuple(t.id for t in catalogue.tactics)
        found = [
            (f"{tactic}:{technique.id}", k, t)
            for k, tactic in enumerate(tactics)
            for t, technique in enumerate(catalogue.techniques.values())
            if tactic in technique.tactics
        ]
        tokens, tactic_at, technique_at = zip(*found, strict=True)
        return cls(tactics, tokens, np.array(tactic_at), np.array(technique_at))

    def by_tactic(self, values: np.ndarray) -> np.ndarray:
        """[..., V] summed to [..., K]."""
        return values @ np.eye(len(self.tactics))[self.tactic]

    def within_tactic(self, weights: np.ndarray) -> np.ndarray:
        """[..., V] normalised in each tactic; evenly where a tactic has no weight."""
        weights = np.where(self.by_tactic(weights)[..., self.tactic] > 0, weights, 1.0)
        return weights / self.by_tactic(weights)[..., self.tactic]


def _row(counts: Counts, context: Context, symbols: Sequence[str]) -> np.ndarray:
    row = counts.get(context, {})
    return np.array([row.get(symbol, 0.0) for symbol in symbols])


def supported(counts: Counts, context: Context) -> bool:
    return sum(counts.get(context, {}).values()) >= PAPER_SUPPORT - _ROUNDING


def add_alpha(counts: Counts, context: Context, symbols: Sequence[str]) -> np.ndarray:
    row = _row(counts, context, symbols) + PAPER_ALPHA
    return row / row.sum()


def paper_next(counts: Counts, context: Context, tokens: Sequence[str]) -> np.ndarray:
    """Add-alpha on the longest supported context; uniform where there is none."""
    while context and not supported(counts, context):
        context = context[1:]
    return add_alpha(counts if context else {}, context, tokens)


def tactic_next(counts: Counts, context: Context, tactics: Sequence[str]) -> np.ndarray:
    """Each context's counts, interpolated with the estimate from the next shorter one."""
    if not context:
        return add_alpha(counts, (), tactics)
    row = _row(counts, context, tactics)
    row += BACK_OFF_WEIGHT * tactic_next(counts, context[1:], tactics)
    return row / row.sum()


def technique_prior(catalogue: Catalogue, vocabulary: Vocabulary) -> np.ndarray:
    """[V] P(technique | tactic) from how many groups use each technique."""
    groups = Counter(t for group in catalogue.groups.values() for t in group.techniques)
    used = np.array([groups[t] for t in catalogue.techniques]) + UNUSED_TECHNIQUE_GROUPS
    return vocabulary.within_tactic(used[vocabulary.technique])


def technique_frequency(counts: Counts, prior: np.ndarray, vocabulary: Vocabulary) -> np.ndarray:
    """[V] P(technique | tactic) from the flows' token counts and the prior."""
    return vocabulary.within_tactic(_row(counts, (), vocabulary.tokens) + PRIOR_WEIGHT * prior)


def token_counts(flows: Sequence[Flow], order: int) -> Counts:
    return total_counts(flow_counts(flow, token_of, order) for flow in flows if not flow.borrowed)


def predictions(counts: Counts, order: int) -> Iterator[tuple[Context, dict[str, float]]]:
    """Each step of the counted paths once, under its longest context."""
    return ((c, row) for c, row in counts.items() if len(c) == order or c[:1] == (START,))


def left_out(parts: Sequence[Counts]) -> Iterator[tuple[Counts, Counts]]:
    """For each flow, the counts of all the others and its own."""
    total = total_counts(parts)
    for part in parts:
        rest = dict(total)
        for context, row in part.items():
            rest[context] = {s: max(n - row.get(s, 0.0), 0.0) for s, n in total[context].items()}
        yield rest, part


def choose_order(parts: Sequence[Counts], tactics: Sequence[str]) -> int:
    """The lowest order that no higher one beats by a standard error, leaving out each flow."""
    if len(parts) < 2:
        return 1
    at = {tactic: k for k, tactic in enumerate(tactics)}
    orders = range(1, MAX_TACTIC_ORDER + 1)
    loss = np.zeros((len(orders), len(parts)))
    for f, (rest, own) in enumerate(left_out(parts)):
        for context, row in predictions(own, MAX_TACTIC_ORDER):
            for order in orders:
                logs = np.log(tactic_next(rest, context[-order:], tactics))
                loss[order - 1, f] -= sum(n * logs[at[tactic]] for tactic, n in row.items())
    excess = loss - loss[loss.sum(axis=1).argmin()]
    error = excess.std(axis=1, ddof=1) / np.sqrt(len(parts))
    return orders[int(np.argmax(excess.mean(axis=1) <= error))]


def tactic_model(
    flows: Sequence[Flow], tactics: Sequence[str]
) -> tuple[Counts, int, Callable[[Context], np.ndarray]]:
    """The tactic counts, the cross-validated order, and P(tactic | context)."""
    parts = [flow_counts(flow, tactic_of, MAX_TACTIC_ORDER) for flow in flows]
    counts, order = total_counts(parts), choose_order(parts, tactics)
    return counts, order, lambda context: tactic_next(counts, context[-order:], tactics)
