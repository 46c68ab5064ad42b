"""The flags that choose the data and the rules, shared by every command that simulates."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsim import shipped
from jaxsim.commands.common import warn
from jaxsim.errors import InputError, quoted
from jaxsim.knowledge.catalogue import BOTH, DOMAINS, WORK_SETS
from jaxsim.rule_changes import changed, value_in
from jaxsim.rules import RULES, VERSIONS, rules_of

if TYPE_CHECKING:
    from jaxsim.knowledge.packs.pack import Pack
    from jaxsim.model.build import Model


def _rule_change(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not NAME=VALUE, as in eviction=0.2")
    return name.strip().replace("-", "_"), value_in(value)


def rule_changes_in(choice: Any) -> dict[str, Any]:
    """Return by name what `--set` changes. `choice` is the flags, or a run's config."""
    pairs = getattr(choice, "rule_changes", None) or ()
    changes = dict(pairs)
    for name, value in pairs:
        if changes[name] is not value and changes[name] != value:  # NaN differs from itself
            raise InputError(f"--set: {quoted(name)} has two values. Keep one.")
    return changes


def add_rules_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rules", choices=list(RULES), help="the rule set")
    parser.add_argument(
        "--set",
        dest="rule_changes",
        type=_rule_change,
        nargs="+",
        action="extend",
        metavar="NAME=VALUE",
        help="change a constant or a switch of the rules, as in eviction=0.2",
    )
    add_rules_version_flag(parser)


def add_rules_version_flag(parser: Any) -> None:
    parser.add_argument(
        "--rules-version",
        type=int,
        choices=VERSIONS,
        help="of the default rules: a checkpoint's own, and otherwise the newest",
    )


def add_domain_flag(parser: Any, joined: bool = True) -> None:
    """Add `--domain`. With `joined`, it also offers the two domains as one."""
    domains = (*DOMAINS, BOTH) if joined else DOMAINS
    parser.add_argument("--domain", choices=domains, help="the ATT&CK domain")


def _pack_folder(text: str) -> str:
    if text == "shipped" and not os.path.isdir(text):
        return str(shipped.DATA)
    return os.path.abspath(text)


def planning_data(named: Path | str | None) -> Path | str | None:
    """Return the folder of the named pack, or else that of the last `jaxsim data update`.

    Only planning follows an update. Training and evaluation keep to the shipped data.
    """
    from jaxsim.knowledge.releases.current import current_pack

    return named or current_pack()


def add_pack_flags(parser: Any, joined: bool = True) -> None:
    parser.add_argument(
        "--data", type=_pack_folder, metavar="DIR", help="a data pack, or `shipped`"
    )
    add_domain_flag(parser, joined)


def add_data_flags(parser: Any) -> None:
    add_pack_flags(parser)
    files: dict[str, Any] = {"type": os.path.abspath, "nargs": "+", "action": "extend"}
    parser.add_argument("--ratings", **files, metavar="CSV", help="your own ratings")
    parser.add_argument(
        "--flows",
        **files,
        metavar="FILE",
        help="your own Attack Flows, or a CSV of sequences of techniques",
    )
    parser.add_argument("--items", **files, metavar="CSV", help="your own work items")
    parser.add_argument(
        "--more-work",
        nargs="+",
        action="extend",
        metavar="SET",
        help=f"add shipped work items: {', '.join(WORK_SETS)}",
    )


def add_world_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    add_data_flags(group)
    group.add_argument(
        "--objective",
        dest="objectives",
        nargs="+",
        action="extend",
        metavar="TACTIC",
        help="the tactics whose success is a breach",
    )


def pack_for(choice: Any, rules: str = "default") -> "Pack":
    """Load the pack that `choice` names: the flags of `add_data_flags`, and any `rules_version`."""
    from jaxsim.knowledge.packs.custom import custom_pack

    return custom_pack(
        rules_of(rules, getattr(choice, "rules_version", None)),
        data=choice.data,
        domain=choice.domain,
        ratings=choice.ratings or (),
        flows=choice.flows or (),
        warn=warn,
        items=choice.items or (),
        more_work=choice.more_work or (),
    )


def model_for(choice: Any) -> "Model":
    """Build the model that `choice` names: the flags of `add_world_flags` and `add_rules_flag`."""
    from jaxsim.model.build import build_model

    rules = choice.rules or "default"
    changes = rule_changes_in(choice)
    changed(rules_of(rules, choice.rules_version), changes)  # to refuse them before data is read
    return build_model(
        pack_for(choice, rules),
        rules,
        objectives=choice.objectives or (),
        rules_version=choice.rules_version,
        rule_changes=changes,
    )
