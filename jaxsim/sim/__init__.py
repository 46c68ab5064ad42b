"""The simulator: pure functions of tables, state and key."""

from jaxsim.model.build import Model, build_model
from jaxsim.model.chains import chains_of
from jaxsim.sim.best_response import exploited_loss
from jaxsim.sim.episodes import Scenario, costs_of, episode_keys, episodes_of, sample_episodes
from jaxsim.sim.exact import breach_probability, expected_loss, win_probability
from jaxsim.sim.reward import Reward
from jaxsim.sim.rollout import episode_returns, rollout
from jaxsim.sim.step import reset, step
from jaxsim.sim.types import Episode, Outcome, Result, State

__all__ = [
    "Episode",
    "Model",
    "Outcome",
    "Result",
    "Reward",
    "Scenario",
    "State",
    "breach_probability",
    "build_model",
    "chains_of",
    "costs_of",
    "episode_keys",
    "episode_returns",
    "episodes_of",
    "expected_loss",
    "exploited_loss",
    "reset",
    "rollout",
    "sample_episodes",
    "step",
    "win_probability",
]
