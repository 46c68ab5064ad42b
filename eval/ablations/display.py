"""A study's table and its figure of learning curves."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eval.ablations.results import COMPARED, Row
from eval.ablations.study import Study
from eval.ablations.variants import MANY_ADVERSARIES, Variant
from jaxsim.output import csv_text, json_text, write_files
from train.curve import save_figure

CURVES = "learning_curves.png"


class _Column(NamedTuple):
    title: str
    form: str
    with_spread: bool = False  # whether the table shows its standard deviation over seeds


_COLUMNS = {
    "win_rate": _Column("win", ".1%", with_spread=True),
    "loss_rate": _Column("lose", ".1%"),
    "truncated_rate": _Column("truncated", ".1%"),
    "cost": _Column("cost", ".1f"),
    "mitigations": _Column("mitigations", ".1f"),
    "path_length": _Column("path length", ".1f"),
    "j": _Column("J", ".4f", with_spread=True),
    "regret": _Column("regret", "+.4f", with_spread=True),
    "sampled_loss": _Column("loss", ".4f", with_spread=True),
}
HEADER = ["variant", *(column.title for column in _COLUMNS.values())]
DIFFERENCE_HEADER = ["variant", *(_COLUMNS[figure].title for figure in COMPARED)]


def cells(row: Row) -> list[str]:
    """Return a row's means, some with their standard deviation over the seeds."""
    texts = [row["name"]]
    for figure, column in _COLUMNS.items():
        deviation = row[f"{figure}_sd"] if column.with_spread else None
        spread = "" if deviation is None else f" ± {deviation:{column.form.lstrip('+')}}"
        texts.append(f"{row[figure]:{column.form}}{spread}")
    return texts


def difference_cells(rows: Sequence[Row]) -> list[list[str]]:
    """Return each row's differences from the base, with their intervals."""

    def text(row: Row, figure: str) -> str:
        form = f"+{_COLUMNS[figure].form}"
        ends = " to ".join(format(end, form) for end in row[f"{figure}_difference_interval"] or ())
        return format(row[f"{figure}_difference"], form) + (f" ({ends})" if ends else "")

    compared = (row for row in rows if row["name"] != "base" and row["j_difference"] is not None)
    return [[row["name"], *(text(row, figure) for figure in COMPARED)] for row in compared]


def _flat(row: Row) -> Row:
    """Return a row for the CSV file, in which an interval takes two columns."""
    flat: Row = {}
    for name, value in row.items():
        if name.endswith("_interval"):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        elif name == "rule_changes":
            flat[name] = " ".join(f"{key}={setting}" for key, setting in value.items())
        elif name != "seeds":
            flat[name] = value
    return flat


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *rows])


def write_tables(folder: Path, summary: Row) -> None:
    rows = summary["variants"]
    flat_rows = [_flat(row) for row in rows]
    markdown = _markdown(HEADER, [cells(row) for row in rows])
    if differences := difference_cells(rows):
        markdown += "\nDifferences from the base, with 95% intervals:\n\n"
        markdown += _markdown(DIFFERENCE_HEADER, differences)
    texts = {
        "json": json_text(summary),
        "csv": csv_text(list(flat_rows[0]), (list(row.values()) for row in flat_rows)),
        "md": markdown,
    }
    write_files({folder / f"ablations.{kind}": text for kind, text in texts.items()})


def panels_of(variants: Sequence[Variant]) -> dict[str, list[Variant]]:
    """Group the usual variants, so that returns of different rewards or games share no axis."""
    panels: dict[str, list[Variant]] = {}
    for variant in variants:
        title = "learning and population"
        if variant.config.adversaries[0] == MANY_ADVERSARIES:
            title = f"{MANY_ADVERSARIES} adversaries"
        elif "budget" in variant.name:
            title = "budgets"
        elif variant.config.reward == "simple":
            title = "simple reward"
        panels.setdefault(title, []).append(variant)
    return panels


def draw_curves(study: Study, panels: Mapping[str, Sequence[Variant]]) -> Path:
    """Draw each panel's learning curves, and return the picture's file."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    lines = -(-len(panels) // 2)
    figure = Figure(figsize=(11, 3.6 * lines), layout="constrained")
    for number, (title, variants) in enumerate(panels.items(), 1):
        axes: Any = figure.add_subplot(lines, min(len(panels), 2), number)
        for variant in variants:
            episodes, returns = np.array(study.curves(variant)).transpose(2, 0, 1)
            axes.plot(episodes[0], returns.mean(axis=0), label=variant.name)
            axes.fill_between(episodes[0], returns.min(axis=0), returns.max(axis=0), alpha=0.15)
        axes.set(title=title, xlabel="episodes trained on", ylabel="mean return in the buffer")
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.legend(fontsize="small")
    figure.suptitle(f"{study.model.rules.title}: the mean and the range over the seeds")
    save_figure(figure, study.folder / CURVES)
    return study.folder / CURVES
