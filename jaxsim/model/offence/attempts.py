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
    """Return the expected attempts [G, V] of G adversaries at V tokens, with no defence.

    `objective` [V] marks the tokens that end a campaign. `cost` is [G, V] and `budget` is [G].
    """
    all_move_alike = len(behaviour.tactic) == len(behaviour.technique) == 1
    by_means: dict[tuple[bytes, int], np.ndarray] = {}  # attempts, by costs and budget
    attempts = np.zeros(cost.shape)
    reached = behaviour.after_success.max() + 1  # any later contexts follow only from a block
    after_success = behaviour.after_success[:reached]
    for g, (move_costs, funds) in enumerate(zip(cost, budget.tolist(), strict=True)):
        means = (move_costs.tobytes(), funds)
        if not all_move_alike or means not in by_means:
            move = behaviour.next_move(vocabulary, g)[:reached]
            by_means[means] = _attempts(move, after_success, objective, move_costs, funds)
        attempts[g] = by_means[means]
    return attempts


def _attempts(
    move: np.ndarray, after: np.ndarray, objective: np.ndarray, cost: np.ndarray, budget: int
) -> np.ndarray:
    """Return one adversary's expected attempts [V].

    For each of C contexts, `move` [C, V] holds a token's chance and `after` [C, V] the context
    that its success reaches.
    """
    contexts = len(move)
    prices, price_of = np.unique(cost, return_inverse=True)
    cell = (np.arange(contexts)[:, None] * len(prices) + price_of) * contexts + after
    cells = contexts * len(prices) * contexts
    onward = np.bincount(cell.ravel(), weights=(move * ~objective).ravel(), minlength=cells)
    onward = onward.reshape(contexts, -1)  # [C, price x next C]
    visits = np.zeros((budget + 1 + prices[-1], contexts))  # by the amount spent so far
    visits[0, 0] = 1
    for spent in range(budget):
        if visits[spent].any():
            visits[spent + prices] += (visits[spent] @ onward).reshape(-1, contexts)
    visits_up_to = np.cumsum(visits, axis=0)
    # [V, C] the visits at which enough is left to pay for each token
    affordable_visits = visits_up_to[np.maximum(budget - cost, 0)] * (cost <= budget)[:, None]
    return np.einsum("vc,cv->v", affordable_visits, move)
