"""Adversaries that depart from the VOMM: the paper's hybrid policies, and a tempered prior."""

import dataclasses
from collections.abc import Callable

import numpy as np

from jaxsim.model.offence.behaviour import Behaviour
from jaxsim.model.offence.vomm import Vocabulary

# (prior [..., V], Q [V], tau, weight of the prior) to a policy [..., V]. A move that the rules
# forbid has a prior of 0, and stays forbidden.
Hybrid = Callable[[np.ndarray, np.ndarray, float, float], np.ndarray]


def _softmax(logits: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    logits = np.where(allowed, logits, -np.inf)
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def mixture(prior: np.ndarray, q: np.ndarray, tau: float, weight: float) -> np.ndarray:
    """(1 - lambda) softmax(Q / tau) + lambda prior"""
    return (1 - weight) * _softmax(q / tau, prior > 0) + weight * prior


def product(prior: np.ndarray, q: np.ndarray, tau: float, weight: float) -> np.ndarray:
    """In proportion to exp(Q / tau) prior^beta."""
    return _softmax(q / tau + weight * np.log(np.where(prior > 0, prior, 1)), prior > 0)


HYBRIDS: dict[str, Hybrid] = {"mixture": mixture, "product": product}


def reshaped(
    behaviour: Behaviour, vocabulary: Vocabulary, policy: Callable[[np.ndarray], np.ndarray]
) -> Behaviour:
    """`policy` maps each adversary's P(token | context) [C, V] to another."""
    adversaries = range(max(len(behaviour.tactic), len(behaviour.technique)))
    moves = np.array([policy(behaviour.next_move(vocabulary, g)) for g in adversaries])
    return dataclasses.replace(
        behaviour, tactic=vocabulary.by_tactic(moves), technique=vocabulary.within_tactic(moves)
    )


def tempered(behaviour: Behaviour, vocabulary: Vocabulary, power: float) -> Behaviour:
    """Flatter for a power below 1, sharper above."""
    return reshaped(behaviour, vocabulary, lambda prior: product(prior, np.zeros(1), 1, power))
