"""The simulator: pure functions of tables, state and key."""

from jaxsim.sim.episodes import Scenario, costs_of, episode_keys, sample_episodes
from jaxsim.sim.reward import Reward
from jaxsim.sim.rollout import episode_returns, rollout
from jaxsim.sim.step import reset, step
from jaxsim.sim.types import Episode, Outcome, Result, State

__all__ = [
    "Episode",
    "Outcome",
    "Result",
    "Reward",
    "Scenario",
    "State",
    "costs_of",
    "episode_keys",
    "episode_returns",
    "reset",
    "rollout",
    "sample_episodes",
    "step",
]
