"""The flags of the commands that evaluate a checkpoint."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from jaxsim.commands import common
from jaxsim.commands.common import Parser, warn, whole
from jaxsim.commands.world_flags import add_rules_flag, add_world_flags, model_for, rule_changes_in
from jaxsim.limits import MAX_ADVERSARIES

if TYPE_CHECKING:
    from jaxsim.agent.checkpoint import Checkpoint
    from jaxsim.evaluation.blocks import Setting
    from jaxsim.model.build import Model


def add_episode_flags(p: Parser, episodes: int = 7000, most: int = 2**31) -> None:
    p.add_argument("--episodes", type=whole(1, most), default=episodes, metavar="N")
    p.add_argument("--seed", type=common.seed, default=0, metavar="S")
    add_world_flags(p)
    common.add_json_flag(p)


def parser(prog: str, description: str | None) -> Parser:
    p = Parser(prog=prog, description=description)
    p.add_argument("--checkpoint", type=Path, metavar="DIR", help="a run's --out, else the shipped")
    p.add_argument("--budget", type=common.budget, default=100, metavar="B")
    p.add_argument("--adversaries", type=whole(1, MAX_ADVERSARIES), default=10, metavar="N")
    p.add_argument(
        "--adversary-budget", type=common.adversary_budget, default=100, metavar="B|spread"
    )
    add_rules_flag(p)
    add_episode_flags(p)
    return p


def setting_in(args: argparse.Namespace) -> "Setting":
    from jaxsim.evaluation.blocks import Setting

    return Setting(args.budget, args.adversaries, args.adversary_budget)


def resolve(args: argparse.Namespace) -> tuple["Model", "Checkpoint", "Setting"]:
    """A named checkpoint supplies whatever of its world the flags leave open."""
    from jaxsim.agent.checkpoint import load_checkpoint, shipped_checkpoint

    saved = args.checkpoint and load_checkpoint(args.checkpoint, warn)
    if saved:
        args.domain = args.domain or saved.description.domain
        for name in ("data", "ratings", "flows", "items", "more_work"):
            setattr(args, name, getattr(args, name) or saved.description.config.get(name))
        args.rules = args.rules or saved.description.rules
        args.rules_version = args.rules_version or saved.description.rules_version
        args.objectives = args.objectives or saved.description.objectives
        changes = saved.description.rule_changes | rule_changes_in(args)
        args.rule_changes = list(changes.items())
    model = model_for(args)
    saved = saved or load_checkpoint(shipped_checkpoint(model))
    saved.agent_for(model)
    if outdated := saved.outdated_for(model):
        warn(outdated)
    return model, saved, setting_in(args)
