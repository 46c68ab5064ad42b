"""The learning curve: its validation episodes, and its picture."""

import io
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp

from jaxsim.agent.policy import Agent, act
from jaxsim.model.build import Model
from jaxsim.model.costs import budget_units
from jaxsim.model.world import World
from jaxsim.output import write_file
from jaxsim.planning.knapsack import capacity_for
from jaxsim.planning.oracle import exposure_of, oracle
from jaxsim.sim import Episode, Scenario, episode_keys, rollout, sample_episodes
from jaxsim.sim.episodes import VALIDATION
from train.config import Config

EPISODES = 2048
PLAYS = 8  # of each episode, with different luck


@jax.jit
def _win_rate(world: World, episodes: Episode, portfolios: jax.Array) -> jax.Array:
    def play(number: jax.Array) -> jax.Array:
        keys = episode_keys(number, jnp.arange(EPISODES), VALIDATION)
        return rollout(world, episodes, portfolios, keys).won

    return jax.lax.map(play, jnp.arange(PLAYS)).mean()


class Validation:
    """Fixed episodes at the middle of the ranges that a run trains on."""

    def __init__(self, config: Config, model: Model) -> None:
        count = min(sum(config.adversaries) // 2, len(model.adversaries))
        budget, resources = sum(config.budget) / 2, config.adversary_budget
        scenario = Scenario.of(model, budget=budget, adversaries=count, adversary_budget=resources)
        keys = episode_keys(0, jnp.arange(EPISODES), VALIDATION)
        self.world, self.episodes = model.world, sample_episodes(model.world, scenario, keys, count)
        exposure = exposure_of(model, resources)
        chosen = oracle(self.world, exposure, self.episodes, capacity_for(budget_units(budget)))
        self.oracle = float(_win_rate(self.world, self.episodes, chosen))

    def win_rate(self, agent: Agent) -> float:
        return float(_win_rate(self.world, self.episodes, act(agent, self.world, self.episodes)))


def save_figure(figure: Any, path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    write_file(path, picture.getvalue())


def draw_curve(rows: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, PercentFormatter

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    returns, wins = figure.subplots(1, 2)
    for seed in sorted({row["seed"] for row in rows}):
        own = [row for row in rows if row["seed"] == seed]
        episodes = [row["episodes"] for row in own]
        returns.plot(episodes, [row["mean_return"] for row in own], ".-")
        wins.plot(episodes, [row["win_rate"] for row in own], ".-", label=f"DQN, seed {seed}")
    wins.axhline(rows[-1]["oracle_win_rate"], color="grey", linestyle="--", label="oracle")
    returns.set_title("Mean return in training, exploration included")
    wins.set_title("Win rate on validation episodes")
    wins.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    wins.legend()
    for axes in (returns, wins):
        axes.set_xlabel("episodes trained on")
        axes.xaxis.set_major_formatter(EngFormatter())
    save_figure(figure, path)
