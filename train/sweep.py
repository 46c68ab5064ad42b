"""`train.run --sweep`: every value of one traced setting, and every seed, in one program."""

import argparse
import math
from pathlib import Path
from statistics import fmean
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import console, progress_bar, say, table
from jaxsim.commands.hosts import wants_hosts
from jaxsim.commands.world_flags import model_for
from jaxsim.errors import InputError
from jaxsim.output import json_text, staged_folder, write_file
from train import flags, folder
from train.config import Config, resolve

FORMAT_VERSION = 1
_COLUMNS = {"expected_loss": ".4f", "win_rate": ".1%"}  # with their formats


def _scores(config: Config, model: Any, agents: list[Any], episodes: int) -> dict[str, Any]:
    """Return each seed's scores and the oracle's, on the setting that `config` trains for."""
    from train.loop import closing_summary, seed_names

    rows = closing_summary(config, model, agents, episodes)["policies"]
    by_seed = {column: [rows[name][column] for name in seed_names(config)] for column in _COLUMNS}
    return by_seed | {f"oracle_{column}": rows["oracle"][column] for column in _COLUMNS}


def _draw(name: str, rows: list[dict[str, Any]], episodes: list[int], path: Path) -> None:
    """Draw each value's mean return over the seeds, in a band from the lowest to the highest."""
    from matplotlib.figure import Figure

    from train.curve import save_figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for row in rows:
        returns = row["returns"]  # for each chunk, a list with one for each seed
        axes.plot(episodes, [*map(fmean, returns)], label=row["value"])
        axes.fill_between(episodes, [*map(min, returns)], [*map(max, returns)], alpha=0.2)
    axes.set(xlabel="episodes", title="Mean return while training, with exploration")
    axes.legend(title=name)
    save_figure(figure, path)


def _show(args: argparse.Namespace, name: str, rows: list[dict[str, Any]]) -> None:
    """Print each value's expected loss, or its win rate under rules with no exact loss."""
    column = next(column for column in _COLUMNS if rows[0][column][0] is not None)
    cells = []
    for row in rows:
        by_seed = row[column]
        figures = (fmean(by_seed), min(by_seed), max(by_seed), row[f"oracle_{column}"])
        cells.append([row["value"], *(format(figure, _COLUMNS[column]) for figure in figures)])
    header = [name, column.replace("_", " "), "lowest seed", "highest seed", "oracle"]
    console(args).print(table(header, cells))


def sweep(args: argparse.Namespace, chosen: dict[str, Any]) -> int:
    """Train an agent for every value and seed, then save, compare and draw them."""
    name, values, changes = flags.swept_settings(args.sweep)
    if args.resume or args.tensorboard or wants_hosts(args) or changes[0].keys() & chosen.keys():
        raise InputError(f"--sweep goes without --{name}, --resume, --tensorboard and other hosts.")
    if args.out and not folder.is_unused(args.out):
        raise InputError(f"{args.out} is not empty. Choose another --out.")
    configs = [resolve(**chosen, **change) for change in changes]
    common.start_jax()
    from jaxsim.agent.checkpoint import save_checkpoint
    from train.memory import check_memory
    from train.trainer import Trainer, chunk_length

    base = configs[0]  # the others differ from it only in the swept setting
    model = model_for(base)
    trainer = Trainer(base, model, swept=configs)
    check_memory(trainer, meanwhile=Trainer.start)
    with progress_bar() as bar:
        chunks = base.iterations // chunk_length(base.iterations, base.num_envs)
        task = bar.add_task("training", total=chunks, note="")
        learners, history = trainer.train(lambda: bar.advance(task))
    agents = trainer.agents(learners)
    out = args.out or folder.new_folder("sweep")
    rows = []
    with staged_folder(out) as staged:
        for index, (value, config) in enumerate(zip(values, configs, strict=True)):
            of_value = slice(index * base.seeds, (index + 1) * base.seeds)  # among the learners
            if not all(math.isfinite(loss) for loss in history[base.iterations].loss[of_value]):
                raise InputError(
                    f"--sweep: the loss is not finite at {name} {value}. Leave it out."
                )
            returns = [metrics.mean_return[of_value].tolist() for metrics in history.values()]
            scores = _scores(config, model, agents[of_value], args.episodes)
            rows.append({"value": value, **scores, "returns": returns})
            for seed, agent in enumerate(agents[of_value], base.seed):
                settings = config.as_json() | {"seed": seed, "seeds": 1}
                agent_folder = staged / f"{name}-{value}-seed-{seed}"
                save_checkpoint(agent_folder, model, agent, base.iterations, settings)
        summary = {"format_version": FORMAT_VERSION, "name": name, "values": rows}
        write_file(staged / "sweep.json", json_text(summary))
        episodes = [iteration * base.num_envs for iteration in history]
        _draw(name, rows, episodes, staged / "sweep.png")
    _show(args, name, rows)
    say(console(args), f"The sweep is in {out}")
    common.write_json(args.json, {"out": str(out), **summary})
    return 0
