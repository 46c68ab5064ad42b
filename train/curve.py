"""The learning curve: its validation episodes, and its picture."""

import io
from pathlib import Path
from statistics import fmean
from typing import Any

from jaxsim.agent.policy import Agent
from jaxsim.evaluation.blocks import Setting, sampled_blocks
from jaxsim.evaluation.compare import play
from jaxsim.evaluation.policies import Policy, dqn_policy, oracle_policy
from jaxsim.output import write_files
from jaxsim.sim.episodes import VALIDATION
from train.trainer import Trainer

EPISODES = 2048, 8192  # the least and the most; between them, twice those of an iteration


class Validation:
    """Fixed episodes at the middle of the ranges that a run trains on.

    They are played by the programs of the closing comparison, which then compile only once.
    """

    def __init__(self, trainer: Trainer) -> None:
        config, model = trainer.config, trainer.model
        count = min(sum(config.adversaries) // 2, len(model.adversaries))
        self.model = model
        self.setting = Setting(sum(config.budget) / 2, count, config.adversary_budget)
        episodes = min(max(2 * config.num_envs, EPISODES[0]), EPISODES[1])
        self.blocks = list(sampled_blocks(model, self.setting, episodes, 0, stream=VALIDATION))
        self.oracle = self._scores(oracle_policy(model, self.setting))
        self.untrained = [*map(self.scores, trainer.agents(trainer.start()))]

    def _scores(self, policy: Policy) -> dict[str, float]:
        tally = play(self.model.world, self.blocks, {"own": policy})
        columns = tally.columns("own", "own", self.setting.adversaries)
        return {name: columns[name] for name in ("win_rate", "sampled_loss")}

    def scores(self, agent: Agent) -> dict[str, float]:
        own = self._scores(dqn_policy(self.model, self.setting, agent))
        return own | {f"oracle_{name}": value for name, value in self.oracle.items()}


def save_figure(figure: Any, path: Path) -> None:
    """As the PNG file that `path` names, and as SVG beside it."""
    pictures = {path: io.BytesIO(), path.with_suffix(".svg"): io.BytesIO()}
    for own, picture in pictures.items():
        figure.savefig(picture, format=own.suffix[1:], dpi=110)
    write_files({own: picture.getvalue() for own, picture in pictures.items()})


def _band(axes: Any, rows: list[dict[str, Any]], column: str) -> None:
    """The mean over the seeds, in a band from the lowest to the highest."""
    by_episodes: dict[int, list[float]] = {}
    for row in (row for row in rows if column in row):
        by_episodes.setdefault(row["episodes"], []).append(row[column])
    at, values = [*by_episodes], by_episodes.values()
    seeds = max(map(len, values))
    axes.plot(at, [*map(fmean, values)], ".-", label="DQN" + f", {seeds} seeds" * (seeds > 1))
    axes.fill_between(at, [*map(min, values)], [*map(max, values)], alpha=0.2)


def draw_curve(rows: list[dict[str, Any]], path: Path, on_loss: bool) -> None:
    """The rows of the untrained agents have no return."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, PercentFormatter

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    returns, scores = figure.subplots(1, 2, sharex=True)
    shown, title = ("sampled_loss", "Loss") if on_loss else ("win_rate", "Win rate")
    _band(returns, rows, "mean_return")
    _band(scores, rows, shown)
    scores.axhline(rows[-1][f"oracle_{shown}"], color="grey", linestyle="--", label="oracle")
    returns.set_title("Mean return in training, exploration included")
    scores.set_title(f"{title} on validation episodes")
    if not on_loss:
        scores.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    scores.legend()
    for axes in (returns, scores):
        axes.set_xlabel("episodes trained on")
        axes.xaxis.set_major_formatter(EngFormatter())
    save_figure(figure, path)
