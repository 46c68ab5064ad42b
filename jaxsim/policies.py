"""The shipped policies. Each function returns one, as `choose(key, episodes)`.

For N episodes and M mitigations, `choose` returns portfolios as booleans [N, M]. Those of `none`,
`random`, `fixed`, `untrained`, `dqn` and `greedy` work under `jit`. The other two need concrete
episodes.
"""

from pathlib import Path

from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint
from jaxsim.evaluation.baselines import BASELINES, Choose, Ingredients
from jaxsim.limits import MAX_CYCLES, MAX_NODES, NODE_LIMIT
from jaxsim.model.build import Model
from jaxsim.sim.arguments import (
    check_checkpoint,
    check_model,
    checked_adversary_budget,
    checked_count,
)

__all__ = ["dqn", "fixed", "greedy", "none", "optimum", "oracle", "random", "untrained"]


def _checked(
    model: Model, adversary_budget: int | str = 100, cycles: int = 1, node_limit: int = NODE_LIMIT
) -> Ingredients:
    check_model(model)
    return Ingredients(
        model=model,
        adversary_budget=checked_adversary_budget(adversary_budget),
        cycles=checked_count("cycles", cycles, 1, MAX_CYCLES),
        node_limit=checked_count("node_limit", node_limit, 1, MAX_NODES),
    )


def none(model: Model) -> Choose:
    """Return the policy that buys nothing."""
    return BASELINES["none"](_checked(model))


def random(model: Model) -> Choose:
    """Return the policy that goes through the work items at random, and takes each that fits."""
    return BASELINES["random"](_checked(model))


def fixed(model: Model, adversary_budget: int | str = 100) -> Choose:
    """Return the policy with one ranking for every organisation, by the mean gain for the cost."""
    return BASELINES["fixed"](_checked(model, adversary_budget))


def oracle(model: Model, adversary_budget: int | str = 100) -> Choose:
    """Return the paper's heuristic, a knapsack over what each work item would add alone."""
    return BASELINES["oracle"](_checked(model, adversary_budget))


def dqn(model: Model, checkpoint: Path | str | None = None) -> Choose:
    """Return the policy of the DQN in a checkpoint, or by default of the shipped DQN."""
    check_model(model)
    check_checkpoint(checkpoint)
    agent = load_checkpoint(checkpoint or shipped_checkpoint(model)).agent_for(model)
    return BASELINES["dqn"](Ingredients(model=model, agent=agent))


def untrained(model: Model) -> Choose:
    """Return the shipped DQN with fresh weights, which shows what its features alone give."""
    check_model(model)
    agent = load_checkpoint(shipped_checkpoint(model)).agent
    return BASELINES["untrained"](Ingredients(model=model, agent=agent))


def greedy(model: Model, adversary_budget: int | str = 100, cycles: int = 1) -> Choose:
    """Return greedy choice on exact risk: by gain or by gain for the cost, whichever ends better.

    Over several cycles it returns what is complete after each, as [N, cycles, M].
    """
    return BASELINES["greedy"](_checked(model, adversary_budget, cycles))


def optimum(
    model: Model, adversary_budget: int | str = 100, cycles: int = 1, node_limit: int = NODE_LIMIT
) -> Choose:
    """Return the policy that finds the portfolio of least exact risk, by branch and bound.

    Over several cycles it runs the roadmap search, and returns [N, cycles, M].
    """
    return BASELINES["optimum"](_checked(model, adversary_budget, cycles, node_limit))
