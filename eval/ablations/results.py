"""Evaluate a study's agents, and write its table and its figure."""

import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eval.ablations.study import Study
from eval.ablations.variants import Variant
from eval.episode_set import EpisodeSet
from jaxsim.agent.policy import Agent
from jaxsim.evaluation.blocks import Setting
from jaxsim.evaluation.compare import play
from jaxsim.evaluation.policies import dqn_policy, oracle_policy
from jaxsim.model.build import Model
from jaxsim.output import csv_text, json_text, write_files
from train.curve import save_figure

Row = dict[str, Any]

# Column, title, format, and whether the table shows its spread over seeds.
_COLUMNS = (
    ("win_rate", "win", ".1%", True),
    ("loss_rate", "lose", ".1%", False),
    ("truncated_rate", "truncated", ".1%", False),
    ("cost", "cost", ".1f", False),
    ("mitigations", "mitigations", ".1f", False),
    ("path_length", "path length", ".1f", False),
    ("j", "J", ".4f", True),
    ("regret", "regret", "+.4f", True),
    ("sampled_loss", "loss", ".4f", True),
)
HEADER = ["variant", *(title for _, title, _, _ in _COLUMNS)]


def setting_of(variant: Variant) -> Setting:
    config = variant.config
    return Setting(config.budget[0], config.adversaries[0], config.adversary_budget)


def _row(name: str, setting: Setting, seeds: list[Row], oracle: Row) -> Row:
    row: Row = {"name": name, **vars(setting)}
    for column, *_ in _COLUMNS:
        values = [seed[column] for seed in seeds]
        row[column] = statistics.fmean(values)
        row[f"{column}_sd"] = statistics.stdev(values) if len(values) > 1 else None
    return {**row, "oracle_win_rate": oracle["win_rate"], "oracle_j": oracle["j"], "seeds": seeds}


def evaluate(
    model: Model,
    variants: Sequence[Variant],
    agents: Mapping[str, Sequence[Agent]],
    episodes: Mapping[int, EpisodeSet],
) -> list[Row]:
    """A row for each variant, with regret against the oracle under the same budgets."""
    rows, room = {}, max(setting_of(variant).budget for variant in variants)
    for setting in dict.fromkeys(map(setting_of, variants)):
        names = [v.name for v in variants if setting_of(v) == setting]
        policies = {"oracle": oracle_policy(model, setting, room)} | {
            f"{name}/{s}": dqn_policy(model, setting, agent)
            for name in names
            for s, agent in enumerate(agents[name])
        }
        tally = play(model.world, episodes[setting.adversaries].blocks(model, setting), policies)
        oracle = tally.columns("oracle", "oracle", setting.adversaries)
        for name in names:
            seeds = [
                tally.columns(f"{name}/{s}", "oracle", setting.adversaries)
                for s in range(len(agents[name]))
            ]
            rows[name] = _row(name, setting, seeds, oracle)
        if setting == Setting():
            rows["oracle"] = _row("oracle", setting, [oracle], oracle)
    return [rows[name] for name in ("oracle", *(v.name for v in variants)) if name in rows]


def cells(row: Row) -> list[str]:
    """Means, with the standard deviation over seeds."""
    found = [row["name"]]
    for column, _, form, spread in _COLUMNS:
        sd = row[f"{column}_sd"] if spread else None
        tail = "" if sd is None else f" ± {format(sd, form.lstrip('+'))}"
        found.append(format(row[column], form) + tail)
    return found


def write_tables(folder: Path, summary: Row) -> None:
    rows = summary["variants"]
    header = [column for column in rows[0] if column != "seeds"]
    lines = [HEADER, ["---"] * len(HEADER), *map(cells, rows)]
    texts = {
        "json": json_text(summary),
        "csv": csv_text(header, ([r[c] for c in header] for r in rows)),
        "md": "".join(f"| {' | '.join(line)} |\n" for line in lines),
    }
    write_files({folder / f"ablations.{kind}": text for kind, text in texts.items()})


def _panel_of(name: str) -> str:
    """Returns of different rewards or games do not share an axis."""
    if name.endswith("adversaries-20"):
        return "20 adversaries"
    if "budget" in name:
        return "budgets"
    return "simple reward" if name == "simple-reward" else "learning and population"


def draw(study: Study, variants: Sequence[Variant]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    titles = list(dict.fromkeys(_panel_of(v.name) for v in variants))
    figure = Figure(figsize=(11, 3.6 * -(-len(titles) // 2)), layout="constrained")
    for number, title in enumerate(titles, 1):
        axes = figure.add_subplot(-(-len(titles) // 2), min(len(titles), 2), number)
        for variant in (v for v in variants if _panel_of(v.name) == title):
            episodes, returns = np.array(study.curves(variant)).transpose(2, 0, 1)
            axes.plot(episodes[0], returns.mean(axis=0), label=variant.name)
            axes.fill_between(episodes[0], returns.min(axis=0), returns.max(axis=0), alpha=0.15)
        axes.set(title=title, xlabel="episodes trained on", ylabel="mean return in the buffer")
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.legend(fontsize="small")
    figure.suptitle(f"{study.model.rules.title}: mean and range of {len(study.seeds)} seeds")
    save_figure(figure, study.folder / "learning_curves.png")
