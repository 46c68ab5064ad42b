"""How often an unopposed adversary attempts each technique, computed exactly."""

import numpy as np

from jaxsim.model.offence.behaviour import Behaviour
from jaxsim.model.offence.vomm import Vocabulary


def expected_attempts(
    behaviour: Behaviour,
    vocabulary: Vocabulary,
    objective: np.ndarray,
    cost: np.ndarray,
    budget: np.ndarray,
) -> np.ndarray:
    """[G, V] with no defence, from costs [G, V] and budgets [G]."""
    shared = len(behaviour.tactic) == len(behaviour.technique) == 1
    done: dict[tuple[bytes, int], np.ndarray] = {}
    attempts = np.zeros(cost.shape)
    for g, (own_cost, own_budget) in enumerate(zip(cost, budget.tolist(), strict=True)):
        key = (own_cost.tobytes(), own_budget)
        if not shared or key not in done:
            move = behaviour.next_move(vocabulary, g)
            done[key] = _attempts(move, behaviour.after_success, objective, own_cost, own_budget)
        attempts[g] = done[key]
    return attempts


def _attempts(
    move: np.ndarray, after: np.ndarray, objective: np.ndarray, cost: np.ndarray, budget: int
) -> np.ndarray:
    n = len(move)
    prices, price_of = np.unique(cost, return_inverse=True)
    cell = (np.arange(n)[:, None] * len(prices) + price_of) * n + after
    onward = np.bincount(cell.ravel(), (move * ~objective).ravel(), n * len(prices) * n)
    onward = onward.reshape(n, -1)  # [C, price x C]
    visits = np.zeros((budget + 1 + prices[-1], n))  # by the amount spent so far
    visits[0, 0] = 1
    for spent in range(budget):
        if visits[spent].any():
            visits[spent + prices] += (visits[spent] @ onward).reshape(-1, n)
    able = np.cumsum(visits, axis=0)[np.maximum(budget - cost, 0)] * (cost <= budget)[:, None]
    return np.einsum("vc,cv->v", able, move)
