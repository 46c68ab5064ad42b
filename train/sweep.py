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
_COLUMNS = {"expected_loss": ".4f", "win_rate": ".1%"}


def _scores(config: Config, model: Any, agents: list[Any], episodes: int) -> dict[str, Any]:
    """On the value's own setting, beside the oracle there."""
    from train.loop import closing_summary, seed_names

    rows = closing_summary(config, model, agents, episodes)["policies"]
    own = {column: [rows[name][column] for name in seed_names(config)] for column in _COLUMNS}
    return own | {f"oracle_{column}": rows["oracle"][column] for column in _COLUMNS}


def _draw(name: str, rows: list[dict[str, Any]], at: list[int], path: Path) -> None:
    from matplotlib.figure import Figure

    from train.curve import save_figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for row in rows:
        axes.plot(at, [*map(fmean, row["returns"])], label=row["value"])
        axes.fill_between(at, [*map(min, row["returns"])], [*map(max, row["returns"])], alpha=0.2)
    axes.set(xlabel="episodes", title="Mean return while training, with exploration")
    axes.legend(title=name)
    save_figure(figure, path)


def _show(args: argparse.Namespace, name: str, rows: list[dict[str, Any]]) -> None:
    column = next(own for own in _COLUMNS if rows[0][own][0] is not None)
    figures = (
        (fmean(r[column]), min(r[column]), max(r[column]), r[f"oracle_{column}"]) for r in rows
    )
    cells = [
        [r["value"], *(format(x, _COLUMNS[column]) for x in own)]
        for r, own in zip(rows, figures, strict=True)
    ]
    header = [name, column.replace("_", " "), "lowest seed", "highest seed", "oracle"]
    console(args).print(table(header, cells))


def sweep(args: argparse.Namespace, chosen: dict[str, Any]) -> int:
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

    first, model = configs[0], model_for(configs[0])
    check_memory(trainer := Trainer(first, model, swept=configs), meanwhile=Trainer.start)
    with progress_bar() as bar:
        chunks = first.iterations // chunk_length(first.iterations, first.num_envs)
        task = bar.add_task("training", total=chunks, note="")
        learners, history = trainer.train(lambda: bar.advance(task))
    agents, rows, out = trainer.agents(learners), [], args.out or folder.new_folder("sweep")
    with staged_folder(out) as staged:
        for v, (value, config) in enumerate(zip(values, configs, strict=True)):
            own = slice(v * first.seeds, (v + 1) * first.seeds)
            if not all(math.isfinite(x) for x in history[first.iterations].loss[own]):
                raise InputError(
                    f"--sweep: the loss is not finite at {name} {value}. Leave it out."
                )
            returns = [metrics.mean_return[own].tolist() for metrics in history.values()]
            rows.append(
                {
                    "value": value,
                    **_scores(config, model, agents[own], args.episodes),
                    "returns": returns,
                }
            )
            for seed, agent in enumerate(agents[own], first.seed):
                settings = config.as_json() | {"seed": seed, "seeds": 1}
                place = staged / f"{name}-{value}-seed-{seed}"
                save_checkpoint(place, model, agent, first.iterations, settings)
        result = {"format_version": FORMAT_VERSION, "name": name, "values": rows}
        write_file(staged / "sweep.json", json_text(result))
        _draw(name, rows, [i * first.num_envs for i in history], staged / "sweep.png")
    _show(args, name, rows)
    say(console(args), f"The sweep is in {out}")
    common.write_json(args.json, {"out": str(out), **result})
    return 0
