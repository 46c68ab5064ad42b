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

PAPER_ORDER = 3  # the paper's K, the longest context; it gives no value
PAPER_ALPHA = 1.0  # added to every count
PAPER_SUPPORT = 1.0  # the paper's m, the least count of a context that is used; it gives no value
_ROUNDING = 1e-9  # path weights that sum to 1 may fall just short of it

MAX_TACTIC_ORDER = 2
# Pseudo-counts given to the shorter context, and to ATT&CK's counts of groups per technique.
BACK_OFF_WEIGHT = 16.0
PRIOR_WEIGHT = 32.0
UNUSED_TECHNIQUE_GROUPS = 0.5  # added to every technique's count of groups


@dataclass(frozen=True)
class Vocabulary:
    """The V `tactic:technique` tokens of K tactics, tactic by tactic in the matrix's order."""

    tactics: tuple[str, ...]
    tokens: tuple[str, ...]
    tactic: np.ndarray  # [V] position in `tactics`
    technique: np.ndarray  # [V] position in the catalogue

    @classmethod
    def of(cls, catalogue: Catalogue) -> "Vocabulary":
        tactics = tuple(tactic.id for tactic in catalogue.tactics)
        entries = [
            (f"{tactic}:{technique.id}", k, t)
            for k, tactic in enumerate(tactics)
            for t, technique in enumerate(catalogue.techniques.values())
            if tactic in technique.tactics
        ]
        tokens, tactic_at, technique_at = zip(*entries, strict=True)
        return cls(
            tactics=tactics,
            tokens=tokens,
            tactic=np.array(tactic_at),
            technique=np.array(technique_at),
        )

    def by_tactic(self, values: np.ndarray) -> np.ndarray:
        """Sum the tokens' values [..., V] in each tactic, to [..., K]."""
        return values @ np.eye(len(self.tactics))[self.tactic]

    def within_tactic(self, weights: np.ndarray) -> np.ndarray:
        """Scale weights [..., V] to sum to 1 in each tactic, evenly in one that has no weight."""
        weights = np.where(self.by_tactic(weights)[..., self.tactic] > 0, weights, 1.0)
        return weights / self.by_tactic(weights)[..., self.tactic]


def _row(counts: Counts, context: Context, symbols: Sequence[str]) -> np.ndarray:
    """Return the count of each symbol after `context`."""
    row = counts.get(context, {})
    return np.array([row.get(symbol, 0.0) for symbol in symbols])


def supported(counts: Counts, context: Context) -> bool:
    """Return whether the flows show `context` often enough for the paper's model to use it."""
    return sum(counts.get(context, {}).values()) >= PAPER_SUPPORT - _ROUNDING


def add_alpha(counts: Counts, context: Context, symbols: Sequence[str]) -> np.ndarray:
    """Return P(symbol | context), with PAPER_ALPHA added to every count."""
    row = _row(counts, context, symbols) + PAPER_ALPHA
    return row / row.sum()


def paper_next(counts: Counts, context: Context, tokens: Sequence[str]) -> np.ndarray:
    """Return P(token | the longest supported suffix of `context`), or uniform if none is."""
    while context and not supported(counts, context):
        context = context[1:]
    return add_alpha(counts if context else {}, context, tokens)


def tactic_next(counts: Counts, context: Context, tactics: Sequence[str]) -> np.ndarray:
    """Return P(tactic | context): its counts, blended with the next shorter context's estimate."""
    if not context:
        return add_alpha(counts, (), tactics)
    row = _row(counts, context, tactics)
    row += BACK_OFF_WEIGHT * tactic_next(counts, context[1:], tactics)
    return row / row.sum()


def technique_prior(catalogue: Catalogue, vocabulary: Vocabulary) -> np.ndarray:
    """Return P(technique | tactic) [V] from how many groups use each technique."""
    users = Counter(
        technique for group in catalogue.groups.values() for technique in group.techniques
    )
    counts = np.array([users[technique] for technique in catalogue.techniques])
    return vocabulary.within_tactic(counts[vocabulary.technique] + UNUSED_TECHNIQUE_GROUPS)


def technique_frequency(counts: Counts, prior: np.ndarray, vocabulary: Vocabulary) -> np.ndarray:
    """Return P(technique | tactic) [V] from the flows' token counts and the prior."""
    return vocabulary.within_tactic(_row(counts, (), vocabulary.tokens) + PRIOR_WEIGHT * prior)


def token_counts(flows: Sequence[Flow], order: int) -> Counts:
    """Return the counts of tokens in all the flows that are not borrowed from another domain."""
    return total_counts(flow_counts(flow, token_of, order) for flow in flows if not flow.borrowed)


def predictions(counts: Counts, order: int) -> Iterator[tuple[Context, dict[str, float]]]:
    """Yield each step of the counted paths once, under its longest context."""
    return (
        (context, row)
        for context, row in counts.items()
        if len(context) == order or context[:1] == (START,)
    )


def left_out(parts: Sequence[Counts]) -> Iterator[tuple[Counts, Counts]]:
    """For each flow's counts in `parts`, yield the sum of all the others, and then that flow's."""
    total = total_counts(parts)
    for part in parts:
        rest = dict(total)
        for context, row in part.items():
            rest[context] = {
                symbol: max(count - row.get(symbol, 0.0), 0.0)
                for symbol, count in total[context].items()
            }
        yield rest, part


def choose_order(parts: Sequence[Counts], tactics: Sequence[str]) -> int:
    """Return the lowest order within a standard error of the best, leaving out each flow."""
    if len(parts) < 2:
        return 1
    tactic_at = {tactic: k for k, tactic in enumerate(tactics)}
    orders = range(1, MAX_TACTIC_ORDER + 1)
    loss = np.zeros((len(orders), len(parts)))
    for f, (rest, held_out) in enumerate(left_out(parts)):
        for context, row in predictions(held_out, MAX_TACTIC_ORDER):
            for order in orders:
                log_chances = np.log(tactic_next(rest, context[-order:], tactics))
                loss[order - 1, f] -= sum(
                    count * log_chances[tactic_at[tactic]] for tactic, count in row.items()
                )
    best = loss.sum(axis=1).argmin()
    excess = loss - loss[best]
    standard_error = excess.std(axis=1, ddof=1) / np.sqrt(len(parts))
    return orders[int(np.argmax(excess.mean(axis=1) <= standard_error))]


def tactic_model(
    flows: Sequence[Flow], tactics: Sequence[str]
) -> tuple[Counts, int, Callable[[Context], np.ndarray]]:
    """Return the tactic counts, the cross-validated order, and P(tactic | context)."""
    parts = [flow_counts(flow, tactic_of, MAX_TACTIC_ORDER) for flow in flows]
    counts = total_counts(parts)
    order = choose_order(parts, tactics)
    return counts, order, lambda context: tactic_next(counts, context[-order:], tactics)
