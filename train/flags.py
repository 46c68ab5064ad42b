"""The flags of `python -m train.run`. Those left out take the rule set's defaults."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import Parser, number, whole
from jaxsim.commands.hosts import add_host_flags
from jaxsim.commands.world_flags import add_rules_flag, add_world_flags, rule_changes_in
from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_ADVERSARIES
from train.config import Config

# These settings compile nothing anew, so one program can train several values of them.
TRACED = ("learning-rate", "epsilon-steps", "warmup", "budget", "adversary-budget", "organisations")
MAX_SWEPT = 64
MAX_COUNT = 2**31 - 1
MAX_ITERATIONS = 2**24  # the decays count in float32


def parser() -> Parser:
    flags = Parser(prog="python -m train.run", description="Train a DQN defender in the simulator.")
    count = whole(1, MAX_COUNT)
    flags.add_argument("--num-envs", type=count, metavar="N", help="new episodes in each iteration")
    flags.add_argument("--iterations", type=whole(1, MAX_ITERATIONS), metavar="N")
    flags.add_argument("--seed", type=common.seed, metavar="S")
    flags.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder in runs/")
    flags.add_argument("--resume", action="store_true", help="go on with the run in --out")
    flags.add_argument("--episodes", type=count, default=7000, help="of the closing comparison")
    flags.add_argument("--seeds", type=whole(1, 4096), metavar="N", help="agents to train at once")
    flags.add_argument(
        "--sweep", metavar="NAME=V1,V2,...", help="train all of these in one program"
    )
    flags.add_argument("--checkpoint-every", type=number(0, 1e9), default=30, metavar="SECONDS")
    flags.add_argument("--tensorboard", action="store_true", help="also log to DIR/tensorboard")
    add_rules_flag(flags)
    add_host_flags(flags)
    add_world_flags(flags)
    common.add_json_flag(flags)

    group = flags.add_argument_group("episodes (two values are a range)")
    group.add_argument("--budget", type=common.budget, nargs="+", metavar="B")
    group.add_argument("--adversaries", type=whole(1, MAX_ADVERSARIES), nargs="+", metavar="N")
    group.add_argument("--adversary-budget", type=common.adversary_budget, metavar="B|spread")
    group.add_argument(
        "--organisations", type=count, metavar="N", help="train on a fixed population"
    )
    group.add_argument(
        "--held-out", type=str.upper, nargs="+", metavar="ID", help="groups not to meet"
    )

    group = flags.add_argument_group("learning")
    group.add_argument("--reward", choices=("loss", "breaches", "paper", "simple"))
    group.add_argument("--batch-size", type=count, metavar="N")
    group.add_argument("--updates", type=whole(1, 100_000), metavar="N", help="in each iteration")
    group.add_argument("--replay", type=count, metavar="N", help="episodes in the buffer")
    group.add_argument("--hidden", type=whole(1, 65_536), metavar="N", help="units in a layer")
    group.add_argument("--learning-rate", type=number(1e-12, 1e30), metavar="X")
    group.add_argument("--warmup", type=whole(0, MAX_ITERATIONS), metavar="N")
    group.add_argument("--epsilon-steps", type=count, metavar="N", help="iterations of decay")
    return flags


def swept_settings(text: str) -> tuple[str, list[str], list[dict[str, Any]]]:
    """Read NAME=V1,V2,... into the flag's name, its values, and the settings of each value."""
    name, _, value_list = text.partition("=")
    name = name.replace("_", "-")
    values = list(dict.fromkeys(value.strip() for value in value_list.split(",")))
    if name not in TRACED:
        raise InputError(
            f"--sweep: {quoted(name)} is not traced, so each value would need its own program. "
            f"Use {listed(TRACED)}."
        )
    if not 2 <= len(values) <= MAX_SWEPT:
        raise InputError(f"--sweep: give 2 to {MAX_SWEPT} values, as in learning-rate=0.002,0.006.")
    settings = [chosen_settings(parser().parse_args([f"--{name}={value}"])) for value in values]
    return name, values, settings


def chosen_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Return the fields of `Config` that the flags set."""
    chosen = {}
    for field in dataclasses.fields(Config):
        if (value := getattr(args, field.name, None)) is not None:
            chosen[field.name] = tuple(value) if isinstance(value, list) else value
    if "rule_changes" in chosen:
        chosen["rule_changes"] = tuple(sorted(rule_changes_in(args).items()))
    for name in {"budget", "adversaries"} & chosen.keys():
        if len(chosen[name]) > 2:
            raise InputError(f"--{name} takes one value, or two for a range.")
        chosen[name] = (chosen[name][0], chosen[name][-1])
    return chosen
