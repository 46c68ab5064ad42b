"""A comparison of policies, for the terminal."""

from typing import TYPE_CHECKING, Any

from jaxsim.terminal import say, table

if TYPE_CHECKING:
    from rich.console import Console


def _with_interval(row: dict[str, Any], name: str, scale: float, form: str) -> str:
    interval = row[f"{name}_interval"]
    ends = " to ".join(format(end * scale, form) for end in interval or ())
    return format(row[name] * scale, form) + (f" ({ends})" if ends else "")


def show(out: "Console", summary: dict[str, Any]) -> None:
    policies = summary["policies"]
    version = f" (version {summary['rules_version']})" * (summary["rules"] == "default")
    say(
        out,
        f"{summary['episodes']:,} episodes, {summary['rules']} rules{version}, "
        f"{summary['adversaries']} adversaries, budget {summary['budget']:g}",
    )
    header = ["policy", "win", "loss", "cost", "mitigations", "path length", "J", "regret"]
    forms = {"win_rate": ".1%", "loss_rate": ".1%", "cost": ".1f", "mitigations": ".2f"}
    forms |= {"path_length": ".1f", "j": ".4f", "regret": "+.4f"}
    if any(row["truncated_rate"] for row in policies.values()):
        header.append("truncated")
        forms["truncated_rate"] = ".2%"
    for column, title, form in (("exact_win_rate", "exact win", ".2%"), ("share", "share", ".3f")):
        if policies["oracle"][column] is not None:
            header.append(title)
            forms[column] = form
    rows = [[name, *(format(r[c], f) for c, f in forms.items())] for name, r in policies.items()]
    out.print(table(header, rows))
    if 0 < summary["exact_episodes"] < summary["episodes"]:
        say(out, f"Exact figures cover the first {summary['exact_episodes']:,} episodes.")
    if (search := summary["optimum"]) and search["unproved"]:
        say(
            out,
            f"In {search['unproved']:,} episodes the search reached --node-limit, so the optimum "
            f"is the best found. The true one is at most {search['largest_gap']:.2%} higher.",
        )
    paired = [
        [
            name,
            _with_interval(r, "win_over_oracle", 100, "+.2f"),
            _with_interval(r, "regret", 1, "+.4f"),
        ]
        for name, r in policies.items()
        if name != "oracle"
    ]
    say(out, "Against the oracle, with paired 95% intervals")
    out.print(table(["policy", "win, in points", "regret"], paired))
