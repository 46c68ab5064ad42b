"""Set the model beside published figures and recorded incidents, and our ratings beside CTID's."""

import argparse
import functools
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from eval.evidence.gain_kept import EXAMPLES
from eval.evidence.measures import SECTORS
from eval.evidence.published import FIGURES, Figure
from eval.evidence.ratings import ratings_check, show_ratings_check
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole
from jaxsim.rules import rules_of

MARGIN = 0.1  # a row holds if the model is within this share of the outside range


def parser() -> Parser:
    p = Parser(prog="python -m eval.evidence", description=__doc__)
    p.add_argument("--sectors", nargs="+", default=SECTORS, metavar="S")
    p.add_argument("--episodes", type=whole(100, 50_000), default=4000, metavar="N", help="of each")
    p.add_argument("--seed", type=common.seed, default=0, metavar="S")
    p.add_argument(
        "--examples",
        nargs="*",
        choices=EXAMPLES,
        default=[*EXAMPLES],
        help="whose plans are valued under CTID's scores",
    )
    p.add_argument("--fit", action="store_true", help="also fit the factors of the ways in again")
    common.add_json_flag(p)
    return p


def _row(name: str, own: Figure, found: dict[str, float], outside: Sequence[float]) -> Any:
    model = fmean(found.values())
    return {
        "id": name,
        "what": own.what,
        "model": model,
        "by_sector": found,
        "outside": list(outside),
        "holds": outside[0] * (1 - MARGIN) <= model <= outside[1] * (1 + MARGIN),
        "fitted": own.fitted,
        "source": own.source,
        "read": own.read,
    }


def _cells(row: dict[str, Any]) -> list[str]:
    form = ".2f" if row["id"].startswith("effect") else ".0f" if row["model"] > 1 else ".0%"

    def span(figures: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(format(f(figures), form) for f in (min, max)))

    marks = ("holds" if row["holds"] else "MISSES", "fitted" if row["fitted"] else "a check")
    figures = format(row["model"], form), span([*row["by_sector"].values()]), span(row["outside"])
    return [row["what"], *figures, *marks]


def command(args: argparse.Namespace) -> None:
    from jaxsim.planning.threats import checked_sector

    sectors, rules = [checked_sector(sector) for sector in args.sectors], rules_of()
    common.start_jax(cpu_devices=1, preallocate=False)
    from eval.evidence import measures
    from jaxsim.knowledge.packs.editions import pack_under

    @functools.cache
    def peer(domain: str, sector: str, fraud: bool = True) -> Any:
        return measures.peer(pack_under(rules, None, domain), rules, sector, fraud)

    # The recorded flows and the published ways in are of intrusions, so fraud is left out.
    sampled = {
        s: measures.campaign_figures(peer("enterprise", s, False), args.episodes, args.seed)
        for s in sectors
    }
    recorded, rows = measures.recorded_figures(pack_under(rules)), []
    for name, own in FIGURES.items():
        found = {
            s: measures.effect(peer(own.domain, s), own.controls)
            if own.controls
            else sampled[s][name]
            for s in sectors
        }
        rows.append(_row(name, own, found, recorded.get(name, own.outside)))
    out, result = console(args), {"rules_version": rules.version, "sectors": sectors, "rows": rows}
    out.print(table(["", "model", "by sector", "outside", "", ""], [*map(_cells, rows)]))
    say(
        out,
        f"A row holds within {MARGIN:.0%} of the outside figures. A constant or a rating was "
        "chosen with each fitted row in view, so only the others are evidence.",
        *dict.fromkeys(f"{row['source']}. Read: {row['read']}." for row in rows),
    )
    result["ratings"] = check = ratings_check(pack_under(rules), args.examples, args.seed)
    show_ratings_check(out, check)
    if args.fit:
        result["ways_in"] = factors = measures.fitted_ways_in(pack_under(rules), rules)
        say(out, "Ways in: " + ", ".join(f"{t} {factor:.2f}" for t, factor in factors.items()))
    common.write_json(args.json, result)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)
