"""Compare no mitigation, random choice, the oracle and a DQN on identical episodes."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from jaxsim.cli import common
from jaxsim.cli.common import Parser, console, run_command, warn, whole, write_json
from jaxsim.cli.world_flags import add_rules_flag, add_world_flags, model_for
from jaxsim.limits import MAX_ADVERSARIES


def parser() -> Parser:
    p = Parser(prog="python -m eval.run", description=__doc__)
    p.add_argument("--checkpoint", type=Path, metavar="DIR", help="a run's --out, else the shipped")
    p.add_argument("--episodes", type=whole(1, 2**31), default=7000, metavar="N")
    p.add_argument("--seed", type=common.seed, default=0, metavar="S")
    p.add_argument("--budget", type=common.budget, default=100, metavar="B")
    p.add_argument("--adversaries", type=whole(1, MAX_ADVERSARIES), default=10, metavar="N")
    p.add_argument(
        "--adversary-budget", type=common.adversary_budget, default=100, metavar="B|spread"
    )
    add_rules_flag(p)
    add_world_flags(p)
    common.add_json_flag(p)
    return p


def command(args: argparse.Namespace) -> None:
    from jaxsim import devices

    devices.configure()
    from eval.compare import Setting, compare, standard_policies
    from eval.summary import show
    from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint

    saved = args.checkpoint and load_checkpoint(args.checkpoint, warn)
    if saved:
        args.rules = args.rules or saved.description.rules
        args.objectives = args.objectives or saved.description.objectives
    model = model_for(args)
    agent = (saved or load_checkpoint(shipped_checkpoint(model))).agent_for(model)
    setting = Setting(args.budget, args.adversaries, args.adversary_budget)
    policies = standard_policies(model, setting, agent)
    summary = compare(model, setting, policies, args.episodes, args.seed)
    show(console(args), summary)
    write_json(args.json, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
