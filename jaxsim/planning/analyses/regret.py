"""How much of the best gain a portfolio keeps when the model is wrong."""

from collections.abc import Iterable

import jax
import numpy as np

from jaxsim.planning.case import Case
from jaxsim.sim.best_response import exploited_loss

OFFERED = 3  # techniques, of which an adversary that adapts takes the best at every step
TRIED = 24  # portfolios, the plan's and none among them


def share_kept(none: float, own: float, best: float) -> float:
    """Return the share of the best gain that the plan makes.

    The arguments are the risks with no work, with the work of the plan, and with the best work.
    """
    return float(np.clip((none - own) / (none - best), 0, 1)) if best < min(none, own) else 1.0


def kept_against_adaptation(
    case: Case, portfolio: np.ndarray, rivals: Iterable[np.ndarray]
) -> float:
    """Return the share of the best gain that a portfolio keeps when the adversaries adapt to it.

    Each portfolio meets the best response to it, so the best is only the best that was tried.
    """
    tried = (portfolio & False, portfolio, *rivals)
    affordable = {
        work.tobytes(): work for work in tried if case.problem.prices[work].sum() <= case.budget
    }
    distinct_rivals = list(affordable.values())[2:]
    portfolios = np.resize([*tried[:2], *distinct_rivals], (TRIED, len(portfolio)))
    episodes = jax.tree.map(lambda x: np.broadcast_to(x, (TRIED, *np.shape(x))), case.episode)
    losses = exploited_loss(case.chains, episodes, portfolios | case.in_place, OFFERED).tolist()
    return share_kept(losses[0], losses[1], min(losses))
