"""Show a comparison of policies in the terminal."""

from typing import TYPE_CHECKING, Any

from jaxsim.terminal import say, table

if TYPE_CHECKING:
    from rich.console import Console

# The title and format of each figure. One is shown if some policy has it.
_COLUMNS = {
    "win_rate": ("win", ".1%"),
    "loss_rate": ("lose", ".1%"),
    "cost": ("cost", ".1f"),
    "mitigations": ("mitigations", ".2f"),
    "path_length": ("path length", ".1f"),
    "j": ("J", ".4f"),
    "regret": ("regret", "+.4f"),
    "truncated_rate": ("truncated", ".2%"),
    "exact_win_rate": ("exact win", ".2%"),
    "expected_loss": ("expected loss", ".4f"),
    "exploited_loss": ("exploited loss", ".4f"),
    "share": ("share", ".3f"),
}
# The title, scale and format of each difference from the reference policy.
_PAIRED = {
    "excess_loss": ("exact loss", 1, "+.4f"),
    "win_over_oracle": ("win, in points", 100, "+.2f"),
    "regret": ("regret", 1, "+.4f"),
}


def _with_interval(row: dict[str, Any], column: str) -> str:
    _, scale, form = _PAIRED[column]
    text = format(row[column] * scale, form)
    if interval := row[f"{column}_interval"]:
        low, high = interval
        text += f" ({low * scale:{form}} to {high * scale:{form}})"
    return text


def _heading(summary: dict[str, Any]) -> str:
    version = f" (version {summary['rules_version']})" if summary["rules"] == "default" else ""
    version += "".join(f", {name}={value}" for name, value in summary["rule_changes"].items())
    cycles = f" in each of {summary['cycles']} cycles" if summary["cycles"] > 1 else ""
    return (
        f"{summary['episodes']:,} episodes, {summary['rules']} rules{version}, "
        f"{summary['adversaries']} adversaries, budget {summary['budget']:g}{cycles}"
    )


def _show_figures(out: "Console", summary: dict[str, Any]) -> None:
    """Print each policy's figures, and their spread over the DQN's seeds if there are several."""
    policies = summary["policies"]
    shown = {
        column: style
        for column, style in _COLUMNS.items()
        if any(row.get(column) for row in policies.values())
    }
    lines = [
        [name, *(format(row[column], form) for column, (_, form) in shown.items())]
        for name, row in policies.items()
    ]
    out.print(table(["policy", *(title for title, _ in shown.values())], lines))
    if seeds := summary["seeds"]:
        spreads = (
            f"{title} {seeds[column]['mean']:{form}} ± {seeds[column]['sd']:{form}}"
            for column, (title, form) in shown.items()
            if column in seeds
        )
        say(out, f"Over {len(seeds['policies'])} seeds, dqn being the first: {', '.join(spreads)}")


def _show_differences(out: "Console", summary: dict[str, Any]) -> None:
    policies, reference = summary["policies"], summary["reference"]
    columns = [column for column in _PAIRED if policies[reference].get(column) is not None]
    lines = [
        [name, *(_with_interval(row, column) for column in columns)]
        for name, row in policies.items()
        if name != reference
    ]
    titles = [title for column, (title, _, _) in _PAIRED.items() if column in columns]
    say(out, f"Against {reference}, with paired 95% intervals")
    out.print(table(["policy", *titles], lines))


def show(out: "Console", summary: dict[str, Any]) -> None:
    """Print an evaluation's summary: the figures, their limits, and the paired differences."""
    say(out, _heading(summary))
    _show_figures(out, summary)
    if 0 < summary["exact_episodes"] < summary["episodes"]:
        say(out, f"Exact figures cover the first {summary['exact_episodes']:,} episodes.")
    if (search := summary["optimum"]) and search["unproved"]:
        say(
            out,
            f"In {search['unproved']:,} episodes the search reached --node-limit, so the optimum "
            f"is the best found. The true one is at most {search['largest_gap']:.4f} better.",
        )
    _show_differences(out, summary)
