"""The benchmark's results as tables and as a plot."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim.commands.common import say, table

if TYPE_CHECKING:
    from rich.console import Console

NAMES = {"jax": "JAX", "compiled": "Numba", "numpy": "NumPy", "python": "Python"}


def _figure(value: float | None, form: str = ",.0f") -> str:
    return "-" if value is None else format(value, form)


def show(out: "Console", result: dict[str, Any]) -> None:
    say(out, "{cpu}, {cores} cores; JAX {jax} on {backend}".format(**result["hardware"]))
    say(out, "Episodes per second: default rules, ten adversaries")
    rows = [
        [
            f"{row['num_envs']:,}",
            *(_figure(row["episodes_per_second"][name]) for name in NAMES),
            _figure(row["live_ticks_per_second"]["jax"]),
            _figure(row["compile_seconds"]["jax"], ".1f"),
            _figure(row["jax_peak_megabytes"]),
        ]
        for row in result["sweep"]
    ]
    out.print(table(["envs", *NAMES.values(), "JAX live ticks/s", "compile s", "MB"], rows, text=0))
    rates, paper = result["episodes_per_second"], result["paper_rules"]
    ratios = (f"{rates['jax'] / rates[n]:.2f} x {NAMES[n]}" for n in list(NAMES)[1:] if rates[n])
    wins = (f"{NAMES[n]} {rate:.1%}" for n, rate in result["win_rate"].items() if rate is not None)
    say(
        out,
        f"At {result['num_envs']:,} environments JAX reaches {', '.join(ratios)}.",
        f"Win rates: {', '.join(wins)}. "
        + (f"DISAGREEING: {result['disagreeing']}" if result["disagreeing"] else "They agree."),
        f"The paper's rules and reward: {paper['episodes_per_second']:,.0f} episodes/s, after "
        f"{paper['compile_seconds']:.1f} s of compiling.",
        *["Numba is not installed; the extra `bench` has it."] * (not rates["compiled"]),
    )
    rows = [
        [
            name,
            w["unit"],
            _figure(w["per_second"]),
            f"{w['compile_seconds']:.1f}",
            _figure(w["peak_megabytes"]),
        ]
        for name, w in result["workloads"].items()
    ]
    if rows:
        out.print(table(["workload", "unit", "per second", "compile s", "MB"], rows, text=2))
    if t := result["training"]:
        say(
            out,
            f"Training: {t['episodes_per_second']:,.0f} episodes/s with learning. It passed the "
            f"oracle after {_figure(t['seconds_to_oracle'])} s, reached a share of "
            f"{t['goal_share']} after {_figure(t['seconds_to_goal'])} s, and ended at "
            f"{t['curve'][-1]['share']:.3f} after {t['curve'][-1]['seconds']:.0f} s.",
        )
    say(out, f"This process peaked at {_figure(result['peak_megabytes']['host'])} MB.")


def draw(result: dict[str, Any], path: Path) -> None:
    from matplotlib.figure import Figure

    from train.curve import save_figure

    training, sweep = result["training"], result["sweep"]
    figure = Figure(figsize=(10 if training else 6, 4), layout="constrained")
    speed, *rest = figure.subplots(1, 1 + bool(training), squeeze=False)[0]
    for name, label in NAMES.items():
        if result["episodes_per_second"][name]:
            rates = [row["episodes_per_second"][name] for row in sweep]
            speed.loglog([row["num_envs"] for row in sweep], rates, ".-", label=label)
    speed.set(title="Simulator", xlabel="environments", ylabel="episodes per second")
    speed.legend()
    for axes in rest:
        axes.plot(
            *zip(*((p["seconds"], p["share"]) for p in training["curve"]), strict=True),
            ".-",
            label="DQN",
        )
        axes.axhline(training["oracle_share"], color="grey", linestyle="--", label="oracle")
        axes.set(title="Default training", xlabel="seconds, compiling included", xlim=0)
        axes.set(ylabel="share of the optimum's gain", ylim=(None, 1))
        axes.legend()
    figure.suptitle("{cpu}, {cores} cores, {backend}".format(**result["hardware"]))
    save_figure(figure, path)
