"""Adversaries that depart from the Markov model: the paper's hybrids, and a tempered prior."""

import dataclasses
from collections.abc import Callable

import numpy as np

from jaxsim.model.offence.behaviour import Behaviour
from jaxsim.model.offence.vomm import Vocabulary

# A hybrid takes a prior [..., V] over V tokens, Q-values [V], a temperature tau and the prior's
# weight, and gives a policy [..., V]. A move with a prior of 0 is forbidden, and stays so.
Hybrid = Callable[[np.ndarray, np.ndarray, float, float], np.ndarray]


def _softmax(logits: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    logits = np.where(allowed, logits, -np.inf)
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def mixture(prior: np.ndarray, q: np.ndarray, tau: float, weight: float) -> np.ndarray:
    """Return (1 - weight) softmax(Q / tau) + weight prior. The paper's weight is lambda."""
    return (1 - weight) * _softmax(q / tau, prior > 0) + weight * prior


def product(prior: np.ndarray, q: np.ndarray, tau: float, weight: float) -> np.ndarray:
    """Return chances in proportion to exp(Q / tau) prior^weight. The paper's weight is beta."""
    return _softmax(q / tau + weight * np.log(np.where(prior > 0, prior, 1)), prior > 0)


HYBRIDS: dict[str, Hybrid] = {"mixture": mixture, "product": product}


def reshaped(
    behaviour: Behaviour, vocabulary: Vocabulary, policy: Callable[[np.ndarray], np.ndarray]
) -> Behaviour:
    """Return the behaviour after `policy` has changed each adversary's P(token | context)."""
    adversaries = range(max(len(behaviour.tactic), len(behaviour.technique)))
    moves = np.array([policy(behaviour.next_move(vocabulary, g)) for g in adversaries])
    return dataclasses.replace(
        behaviour, tactic=vocabulary.by_tactic(moves), technique=vocabulary.within_tactic(moves)
    )


def tempered(behaviour: Behaviour, vocabulary: Vocabulary, power: float) -> Behaviour:
    """Return the behaviour with its chances raised to `power`. One below 1 flattens them."""
    return reshaped(behaviour, vocabulary, lambda prior: product(prior, np.zeros(1), 1, power))
