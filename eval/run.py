"""Compare no mitigation, random choice, the oracle and a DQN on identical episodes."""

import argparse
import functools
from collections.abc import Sequence

from eval import flags
from jaxsim.cli import common
from jaxsim.cli.common import Parser, console, progress_bar, run_command, whole, write_json
from jaxsim.cli.hosts import add_host_flags, join_hosts
from jaxsim.errors import InputError
from jaxsim.limits import EXACT_EPISODES


def parser() -> Parser:
    p = flags.parser("python -m eval.run", __doc__)
    p.add_argument("--optimum", action="store_true", help="add the true optimum, and each share")
    p.add_argument(
        "--exact-episodes",
        type=whole(0, 2**31),
        default=EXACT_EPISODES,
        metavar="N",
        help="how many of the first episodes also get exact risk",
    )
    common.add_node_limit_flag(p)
    add_host_flags(p)
    return p


def command(args: argparse.Namespace) -> None:
    writes = join_hosts(args)
    from jaxsim.comparison.compare import compare
    from jaxsim.comparison.exact import OptimumPolicy
    from jaxsim.comparison.policies import standard_policies
    from jaxsim.comparison.summary import show

    model, saved, setting = flags.resolve(args)
    if args.optimum and not model.rules.retry:
        raise InputError("--optimum needs exact risk, which the paper's rules lack. Drop the flag.")
    policies = standard_policies(model, setting, saved.agent)
    if writes:
        common.announce_devices()
    with progress_bar() as bar:
        task = bar.add_task("evaluating", total=args.episodes * (1 + args.optimum), note="")
        advance = functools.partial(bar.advance, task)
        if args.optimum:
            resources = setting.adversary_budget
            policies["optimum"] = OptimumPolicy(model, resources, args.node_limit, advance)
        summary = compare(
            model, setting, policies, args.episodes, args.seed, args.exact_episodes, advance
        )
    if writes:
        show(console(args), summary)
        write_json(args.json, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
