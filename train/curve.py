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

MIN_EPISODES, MAX_EPISODES = 2048, 8192  # between these, twice the episodes of an iteration


class Validation:
    """Fixed episodes at the middle of the ranges that a run trains on.

    They are played by the programs of the closing comparison, which then compile only once.
    """

    def __init__(self, trainer: Trainer) -> None:
        config, model = trainer.config, trainer.model
        adversaries = min(sum(config.adversaries) // 2, len(model.adversaries))
        self.model = model
        self.setting = Setting(
            budget=sum(config.budget) / 2,
            adversaries=adversaries,
            adversary_budget=config.adversary_budget,
        )
        episodes = min(max(2 * config.num_envs, MIN_EPISODES), MAX_EPISODES)
        self.blocks = list(sampled_blocks(model, self.setting, episodes, 0, stream=VALIDATION))
        self.oracle = self._scores(oracle_policy(model, self.setting))
        self.untrained = [self.scores(agent) for agent in trainer.agents(trainer.start())]

    def _scores(self, policy: Policy) -> dict[str, float]:
        tally = play(self.model.world, self.blocks, {"policy": policy})
        columns = tally.columns("policy", "policy", self.setting.adversaries)
        return {name: columns[name] for name in ("win_rate", "sampled_loss")}

    def scores(self, agent: Agent) -> dict[str, float]:
        """Return the agent's win rate and sampled loss, beside the oracle's."""
        scores = self._scores(dqn_policy(self.model, self.setting, agent))
        return scores | {f"oracle_{name}": value for name, value in self.oracle.items()}


def save_figure(figure: Any, path: Path) -> None:
    """Save a figure as the PNG file that `path` names, and as SVG beside it."""
    pictures = {path: io.BytesIO(), path.with_suffix(".svg"): io.BytesIO()}
    for file, picture in pictures.items():
        figure.savefig(picture, format=file.suffix[1:], dpi=110)
    write_files({file: picture.getvalue() for file, picture in pictures.items()})


def _plot_band(axes: Any, rows: list[dict[str, Any]], column: str) -> None:
    """Plot a column's mean over the seeds, in a band from the lowest to the highest."""
    by_episodes: dict[int, list[float]] = {}
    for row in rows:
        if column in row:
            by_episodes.setdefault(row["episodes"], []).append(row[column])
    episodes, values = list(by_episodes), by_episodes.values()
    seeds = max(map(len, values))
    label = f"DQN, {seeds} seeds" if seeds > 1 else "DQN"
    axes.plot(episodes, [*map(fmean, values)], ".-", label=label)
    axes.fill_between(episodes, [*map(min, values)], [*map(max, values)], alpha=0.2)


def draw_curve(rows: list[dict[str, Any]], path: Path, on_loss: bool) -> None:
    """Draw the return in training beside the validation score: the loss, or else the win rate.

    The rows of untrained agents have only the score.
    """
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, PercentFormatter

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    returns, scores = figure.subplots(1, 2, sharex=True)
    column, title = ("sampled_loss", "Loss") if on_loss else ("win_rate", "Win rate")
    _plot_band(returns, rows, "mean_return")
    _plot_band(scores, rows, column)
    scores.axhline(rows[-1][f"oracle_{column}"], color="grey", linestyle="--", label="oracle")
    returns.set_title("Mean return in training, exploration included")
    scores.set_title(f"{title} on validation episodes")
    if not on_loss:
        scores.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    scores.legend()
    for axes in (returns, scores):
        axes.set_xlabel("episodes trained on")
        axes.xaxis.set_major_formatter(EngFormatter())
    save_figure(figure, path)
