"""Weighted context counts over a flow's graph, without listing its paths."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.flows.reader import Flow, Move

START = "^"
MAX_CONTEXT_STEPS = 2_000_000  # per flow; the largest corpus flow takes a few hundred

Context = tuple[str, ...]
Counts = dict[Context, dict[str, float]]


def flow_counts(flow: Flow, symbol: Callable[[Move], str], order: int) -> Counts:
    """Return the weighted count of each symbol after each context of 0 to `order` symbols.

    Every path begins with START. A path weighs the product of its certainties, scaled so that the
    flow's paths weigh 1 together.
    """
    moves = flow.moves
    onward = [0.0] * len(moves)  # log weight of all the paths from each move
    for i in reversed(range(len(moves))):
        onward[i] = math.log(moves[i].certainty) + _log_sum([onward[j] for j in moves[i].then])

    counts: Counts = defaultdict(lambda: defaultdict(float))
    # For each move, the weights of the histories that end with it.
    arriving: list[dict[Context, float]] = [defaultdict(float) for _ in moves]
    steps = 0

    def branch(histories: dict[Context, float], options: Iterable[int]) -> None:
        """Count the step from each of the weighted `histories` to each move in `options`."""
        nonlocal steps
        log_total = _log_sum([onward[j] for j in options])
        for j in options:
            steps += len(histories)
            if steps > MAX_CONTEXT_STEPS:
                raise InputError(
                    f"flow {quoted(flow.name)}: more than the limit of {MAX_CONTEXT_STEPS:,} "
                    "distinct short sequences. Split it."
                )
            share = math.exp(onward[j] - log_total)
            name = symbol(moves[j])
            for history, weight in histories.items():
                for start in range(len(history) + 1):
                    counts[history[start:]][name] += weight * share
                extended = (*history, name)[-order:] if order else ()
                arriving[j][extended] += weight * share

    opening: Context = (START,) if order else ()
    branch({opening: 1.0}, [i for i, move in enumerate(moves) if move.start])
    for i, move in enumerate(moves):
        branch(arriving[i], move.then)
    return {context: dict(row) for context, row in counts.items()}


def _log_sum(logs: list[float]) -> float:
    return float(np.logaddexp.reduce(logs)) if logs else 0.0


def total_counts(parts: Iterable[Counts]) -> Counts:
    """Return the sum of several flows' counts."""
    total: Counts = {}
    for part in parts:
        for context, row in part.items():
            total_row = total.setdefault(context, {})
            for name, weight in row.items():
                total_row[name] = total_row.get(name, 0.0) + weight
    return total


def token_of(move: Move) -> str:
    return move.token


def tactic_of(move: Move) -> str:
    return move.tactic
