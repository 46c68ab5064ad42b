"""The flags of `python -m train.run`. Those left out take the rule set's defaults."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import Parser, number, whole
from jaxsim.commands.hosts import add_host_flags
from jaxsim.commands.world_flags import add_rules_flag, add_world_flags
from jaxsim.errors import InputError, listed, quoted
from jaxsim.limits import MAX_ADVERSARIES
from train.config import Config

TRACED = ("learning-rate", "epsilon-steps", "warmup", "budget", "adversary-budget", "organisations")
MAX_SWEPT = 64
MAX_COUNT = 2**31 - 1
MAX_ITERATIONS = 2**24  # the decays count in float32


def parser() -> Parser:
    p = Parser(prog="python -m train.run", description="Train a DQN defender in the simulator.")
    count = whole(1, MAX_COUNT)
    p.add_argument("--num-envs", type=count, metavar="N", help="new episodes in each iteration")
    p.add_argument("--iterations", type=whole(1, MAX_ITERATIONS), metavar="N")
    p.add_argument("--seed", type=common.seed, metavar="S")
    p.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder in runs/")
    p.add_argument("--resume", action="store_true", help="go on with the run in --out")
    p.add_argument("--episodes", type=count, default=7000, help="of the closing comparison")
    p.add_argument("--seeds", type=whole(1, 4096), metavar="N", help="agents to train at once")
    p.add_argument("--sweep", metavar="NAME=V1,V2,...", help="train all of these in one program")
    p.add_argument("--checkpoint-every", type=number(0, 1e9), default=30, metavar="SECONDS")
    p.add_argument("--tensorboard", action="store_true", help="also log to DIR/tensorboard")
    add_rules_flag(p)
    add_host_flags(p)
    add_world_flags(p)
    common.add_json_flag(p)

    g = p.add_argument_group("episodes (two values are a range)")
    g.add_argument("--budget", type=common.budget, nargs="+", metavar="B")
    g.add_argument("--adversaries", type=whole(1, MAX_ADVERSARIES), nargs="+", metavar="N")
    g.add_argument("--adversary-budget", type=common.adversary_budget, metavar="B|spread")
    g.add_argument("--organisations", type=count, metavar="N", help="train on a fixed population")
    g.add_argument("--held-out", type=str.upper, nargs="+", metavar="ID", help="groups not to meet")

    g = p.add_argument_group("learning")
    g.add_argument("--reward", choices=("loss", "breaches", "paper", "simple"))
    g.add_argument("--batch-size", type=count, metavar="N")
    g.add_argument("--updates", type=whole(1, 100_000), metavar="N", help="in each iteration")
    g.add_argument("--replay", type=count, metavar="N", help="episodes in the buffer")
    g.add_argument("--hidden", type=whole(1, 65_536), metavar="N", help="units in a layer")
    g.add_argument("--learning-rate", type=number(1e-12, 1e30), metavar="X")
    g.add_argument("--warmup", type=whole(0, MAX_ITERATIONS), metavar="N")
    g.add_argument("--epsilon-steps", type=count, metavar="N", help="iterations of decay")
    return p


def swept_settings(text: str) -> tuple[str, list[str], list[dict[str, Any]]]:
    """The flag's name, its values, and the settings that each of them stands for."""
    name, _, rest = text.partition("=")
    name, values = name.replace("_", "-"), [*dict.fromkeys(v.strip() for v in rest.split(","))]
    if name not in TRACED:
        raise InputError(f"--sweep: {quoted(name)} is not traced. Use {listed(TRACED)}.")
    if not 2 <= len(values) <= MAX_SWEPT:
        raise InputError(f"--sweep: give 2 to {MAX_SWEPT} values, as in learning-rate=0.002,0.006.")
    return name, values, [chosen_settings(parser().parse_args([f"--{name}={v}"])) for v in values]


def chosen_settings(args: argparse.Namespace) -> dict[str, Any]:
    chosen = {}
    for field in dataclasses.fields(Config):
        if (value := getattr(args, field.name, None)) is not None:
            chosen[field.name] = tuple(value) if isinstance(value, list) else value
    for name in {"budget", "adversaries"} & chosen.keys():
        if len(chosen[name]) > 2:
            raise InputError(f"--{name} takes one value, or two for a range.")
        chosen[name] = (chosen[name][0], chosen[name][-1])
    return chosen
