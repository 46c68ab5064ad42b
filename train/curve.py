"""The learning curve: its validation episodes, and its picture."""

import io
import itertools
from pathlib import Path
from typing import Any

from jaxsim.agent.policy import Agent
from jaxsim.comparison.blocks import Setting, sampled_blocks
from jaxsim.comparison.compare import play
from jaxsim.comparison.policies import Policy, dqn_policy, oracle_policy
from jaxsim.model.build import Model
from jaxsim.output import write_file
from jaxsim.sim.episodes import VALIDATION
from train.config import Config

EPISODES = 2048
PLAYS = 8  # of each episode, with different luck


class Validation:
    """Fixed episodes at the middle of the ranges that a run trains on.

    They are played by the programs of the closing comparison, which then compile only once.
    """

    def __init__(self, config: Config, model: Model) -> None:
        count = min(sum(config.adversaries) // 2, len(model.adversaries))
        self.model = model
        self.setting = Setting(sum(config.budget) / 2, count, config.adversary_budget)
        self.plays = [
            list(sampled_blocks(model, self.setting, EPISODES, seed, stream=VALIDATION))
            for seed in range(PLAYS)
        ]
        self.oracle = self._win_rate(oracle_policy(model, self.setting))

    def _win_rate(self, policy: Policy) -> float:
        first = self.plays[0]
        chosen = itertools.cycle([policy(block) for block in first])
        blocks = (
            block._replace(keys=luck.keys)
            for again in self.plays
            for block, luck in zip(first, again, strict=True)
        )
        tally = play(self.model.world, blocks, {"own": lambda block: next(chosen)})
        return tally.columns("own", "own")["win_rate"]

    def win_rate(self, agent: Agent) -> float:
        return self._win_rate(dqn_policy(self.model, self.setting, agent))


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
