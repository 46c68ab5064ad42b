"""A comparison of policies, for the terminal."""

from typing import TYPE_CHECKING, Any

from jaxsim.terminal import say, table

if TYPE_CHECKING:
    from rich.console import Console

_COLUMNS = {  # each is shown if some policy has it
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
_PAIRED = {
    "excess_loss": ("exact loss", 1, "+.4f"),
    "win_over_oracle": ("win, in points", 100, "+.2f"),
    "regret": ("regret", 1, "+.4f"),
}


def _with_interval(row: dict[str, Any], name: str) -> str:
    (_, scale, form), interval = _PAIRED[name], row[f"{name}_interval"]
    ends = " to ".join(format(end * scale, form) for end in interval or ())
    return format(row[name] * scale, form) + (f" ({ends})" if ends else "")


def show(out: "Console", summary: dict[str, Any]) -> None:
    policies, reference = summary["policies"], summary["reference"]
    version = f" (version {summary['rules_version']})" * (summary["rules"] == "default")
    cycles = f" in each of {summary['cycles']} cycles" * (summary["cycles"] > 1)
    say(
        out,
        f"{summary['episodes']:,} episodes, {summary['rules']} rules{version}, "
        f"{summary['adversaries']} adversaries, budget {summary['budget']:g}{cycles}",
    )
    shown = {c: own for c, own in _COLUMNS.items() if any(r.get(c) for r in policies.values())}
    rows = [[name, *(format(r[c], shown[c][1]) for c in shown)] for name, r in policies.items()]
    out.print(table(["policy", *(title for title, _ in shown.values())], rows))
    if seeds := summary["seeds"]:
        spreads = (
            f"{title} {seeds[c]['mean']:{form}} ± {seeds[c]['sd']:{form}}"
            for c, (title, form) in shown.items()
            if c in seeds
        )
        say(out, f"Over {len(seeds['policies'])} seeds, dqn being the first: {', '.join(spreads)}")
    if 0 < summary["exact_episodes"] < summary["episodes"]:
        say(out, f"Exact figures cover the first {summary['exact_episodes']:,} episodes.")
    if (search := summary["optimum"]) and search["unproved"]:
        say(
            out,
            f"In {search['unproved']:,} episodes the search reached --node-limit, so the optimum "
            f"is the best found. The true one is at most {search['largest_gap']:.4f} better.",
        )
    paired = [c for c in _PAIRED if policies[reference].get(c) is not None]
    rows = [
        [n, *(_with_interval(r, c) for c in paired)] for n, r in policies.items() if n != reference
    ]
    say(out, f"Against {reference}, with paired 95% intervals")
    out.print(table(["policy", *(_PAIRED[c][0] for c in paired)], rows))
