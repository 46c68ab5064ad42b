"""Measure the advice beside cheap rivals: does it follow the gaps, and act on real incidents?"""

import argparse
import functools
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from eval.evidence.measures import SECTORS
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, progress_bar, say, table, whole
from jaxsim.commands.world_flags import add_rules_version_flag, add_world_flags, pack_for
from jaxsim.errors import InputError, listed
from jaxsim.limits import MAX_CYCLES
from jaxsim.rules import rules_of

PARTS = ("gaps", "back-test", "sectors", "first-moves")
_BACK_TEST_HEADER = ["method", "steps acted on", "ways in", "added block: steps", "ways in"]
_BACK_TEST_HEADER += ["added eviction", "loss softened"]


def parser() -> Parser:
    p = Parser(prog="python -m eval.advice", description=__doc__)
    p.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    p.add_argument("--sectors", nargs="+", default=SECTORS, metavar="S")
    p.add_argument("--controls", type=str.upper, nargs="+", metavar="ID", help="only these gaps")
    p.add_argument("--budget", type=common.budget, default=100, metavar="B", help="for each cycle")
    p.add_argument("--cycles", type=whole(1, MAX_CYCLES), default=3, metavar="N")
    p.add_argument(
        "--together", action="store_true", help="plan the cycles as one, which is slower"
    )
    p.add_argument("--uneven", type=whole(1, 100), default=3, metavar="N", help="such assessments")
    p.add_argument("--seed", type=common.seed, default=0, metavar="S")
    add_rules_version_flag(p)
    add_world_flags(p)
    common.add_json_flag(p)
    return p


def _method(name: str, gaps: dict[str, Any], tested: dict[str, Any]) -> dict[str, Any]:
    own = gaps.get(name, {})
    return {
        "name": name,
        **{
            f"advised_where_{end}": fmean(rates[end] for rates in own.values()) if own else None
            for end in ("weak", "strong")
        },
        "controls": own,
        "back_test": tested.get(name, {}),
    }


def _more(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio - 1:+.1%}"


def _show(args: argparse.Namespace, result: dict[str, Any]) -> None:
    from eval.advice.backtest import MEASURES, RESPONSE_MEASURES
    from eval.advice.methods import KINDS

    out, methods = console(args), result["methods"]
    say(out, "Version {rules_version} of the rules, {cycles} cycles of {budget:g}".format(**result))
    if advisers := [m for m in methods if m["controls"]]:
        say(out, f"Advised where its practice is weak / strong, of {result['cases']} cases each")
        rows = [
            [f"{c['name']} ({m})"]
            + ["{weak:.0%} / {strong:.0%}".format(**a["controls"][m]) for a in advisers]
            for m, c in result["controls"].items()
        ]
        mean = "{advised_where_weak:.0%} / {advised_where_strong:.0%}"
        rows.append(["mean", *(mean.format(**a) for a in advisers)])
        out.print(table(["control", *(a["name"] for a in advisers)], rows))
    for kind in KINDS if "back-test" in args.parts else ():
        say(out, f"Back-test on {result['incidents']} incidents, each left out: {kind} assessments")
        found = {m["name"]: m["back_test"][kind] for m in methods}
        rows = [
            [name, *(f"{own[c]:.1%}" if c in own else "-" for c in MEASURES + RESPONSE_MEASURES)]
            for name, own in found.items()
        ]
        out.print(table(_BACK_TEST_HEADER, rows))
    if result["sector_gains"]:
        say(out, "Points of risk removed against each sector's own adversaries")
        gains = ("own_gain", "gain_with_no_sector")
        rows = [
            [sector, *(f"{100 * g[c]:.2f}" for c in gains), _more(g["ratio"])]
            for sector, g in result["sector_gains"].items()
        ]
        out.print(table(["sector", "its own plan", "the plan with no sector", "more"], rows))
    if moves := result["first_moves"]:
        say(out, "The first moves of each sector's adversaries")
        rows = [[sector, *(f"{n:.0%}" for n in own.values())] for sector, own in moves.items()]
        out.print(table(["sector", *next(iter(moves.values()))], rows))


def command(args: argparse.Namespace) -> None:
    from jaxsim.planning.threats import checked_sector

    sectors, pack = [checked_sector(sector) for sector in args.sectors], pack_for(args)
    common.start_jax(cpu_devices=1, preallocate=False)
    from eval.advice import backtest, gaps
    from eval.advice.first_moves import first_moves
    from eval.advice.methods import Trial
    from eval.advice.sectors import sector_gains
    from jaxsim.model.costs import budget_units

    controls, incidents = gaps.essential_practices(pack), len(backtest.incidents(pack))
    if odd := sorted(set(args.controls or ()) - controls.keys()):
        raise InputError(f"--controls {listed(odd)}: use some of {listed(controls, 50)}.")
    if "back-test" in args.parts and incidents < 2:
        raise InputError("the back-test needs two or more flows. Add some with --flows.")
    controls = {m: own for m, own in controls.items() if m in (args.controls or controls)}
    rules, budget = rules_of("default", args.rules_version), budget_units(args.budget)
    trial = Trial(
        pack=pack,
        sectors=sectors,
        budget=budget,
        cycles=args.cycles,
        uneven=args.uneven,
        seed=args.seed,
        objectives=args.objectives or (),
        rules=rules,
        together=args.together,
    )
    cases, rates, tested = len(sectors) * len(trial.assessments), {}, {}
    common.announce_devices()
    with progress_bar() as bar:

        def progress(name: str, total: int) -> Any:
            return functools.partial(bar.advance, bar.add_task(name, total=total, note=""))

        if "gaps" in args.parts:
            rates = gaps.advised_rates(trial, controls, progress("gaps", cases))
        if "back-test" in args.parts:
            tested = backtest.back_test(trial, progress("back-test", incidents))
        own = (
            sector_gains(trial, progress("sectors", len(sectors)))
            if "sectors" in args.parts
            else {}
        )
    names = pack.catalogue.mitigations
    result = {
        "rules_version": rules.version,
        "domain": pack.catalogue.domain,
        **{
            name: getattr(args, name) for name in ("budget", "cycles", "uneven", "seed", "together")
        },
        "sectors": sectors,
        "sector_gains": own,
        "first_moves": {s: first_moves(trial, s) for s in sectors if "first-moves" in args.parts},
        "cases": cases,
        "incidents": incidents,
        "controls": {m: {"name": names[m], "practices": own} for m, own in controls.items()},
        "methods": [_method(name, rates, tested) for name in {**rates, **tested}],
    }
    _show(args, result)
    common.write_json(args.json, result)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run_command(parser(), command, argv)
