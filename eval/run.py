"""Compare the baselines, a DQN and your own policies on identical episodes."""

import argparse
import functools
import runpy
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

from eval import flags
from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, progress_bar, run_command, whole, write_json
from jaxsim.commands.hosts import add_host_flags, join_hosts
from jaxsim.commands.world_flags import model_for
from jaxsim.errors import InputError, quoted
from jaxsim.limits import EXACT_EPISODES, MAX_CYCLES, MAX_OFFERED

if TYPE_CHECKING:
    from jaxsim.agent.policy import Agent
    from jaxsim.model.build import Model


def parser() -> Parser:
    p = flags.parser("python -m eval.run", __doc__)
    p.add_argument("--optimum", action="store_true", help="add it, greedy choice and each share")
    p.add_argument(
        "--policy",
        nargs="+",
        action="extend",
        default=[],
        metavar="MODULE:NAME",
        help="your own choose(key, episodes), from a module or a .py file",
    )
    p.add_argument(
        "--offered",
        type=whole(1, MAX_OFFERED),
        metavar="K",
        help="add the loss if adversaries take the best of K techniques",
    )
    p.add_argument("--cycles", type=whole(1, MAX_CYCLES), default=1, metavar="N")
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


def _own_policy(text: str) -> tuple[str, Any]:
    module, _, name = text.rpartition(":")
    if not (module and name.isidentifier()):
        raise InputError(f"--policy {quoted(text)} is not MODULE:NAME, such as mine:choose.")
    try:
        found = runpy.run_path(module) if module.endswith(".py") else vars(import_module(module))
    except (ImportError, FileNotFoundError, SyntaxError, TypeError) as error:
        raise InputError(f"--policy {quoted(text)} cannot be loaded: {error}.") from error
    if not callable(found.get(name)):
        raise InputError(f"--policy: {quoted(module)} has no function {name}(key, episodes).")
    return name, found[name]


def _model_and_agents(args: argparse.Namespace) -> tuple["Model", dict[str, "Agent"]]:
    from jaxsim.agent.checkpoint import further_seeds

    if (args.items or args.more_work) and not args.checkpoint:
        model = model_for(args)
        common.warn(
            "no shipped agent knows the added work items, so there is no row for the DQN. "
            "Train one with them, and give it with --checkpoint."
        )
        return model, {}
    model, saved, _ = flags.resolve(args)
    return model, {"dqn": saved.agent} | further_seeds(saved, model)


def command(args: argparse.Namespace) -> None:
    writes = join_hosts(args)
    from jaxsim.evaluation.evaluation import Scoring, compare
    from jaxsim.evaluation.summary import show

    own = dict(map(_own_policy, args.policy))
    if len(own) < len(args.policy):
        raise InputError("--policy: two have the same name. Rename one.")
    model, agents = _model_and_agents(args)
    names = ("episodes", "seed", "cycles", "optimum", "offered", "exact_episodes", "node_limit")
    scoring = Scoring(**{name: getattr(args, name) for name in names})
    scoring.check(model)
    if writes:
        common.announce_devices()
    with progress_bar() as bar:
        task = bar.add_task("evaluating", total=args.episodes * (1 + args.optimum), note="")
        advance = functools.partial(bar.advance, task)
        summary = compare(model, flags.setting_in(args), scoring, agents, own, advance).summary
    if writes:
        write_json(args.json, summary)
        show(console(args), summary)
        for warning in summary["warnings"]:
            common.warn(warning)


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(parser(), command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
