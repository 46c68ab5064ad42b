"""The flags that choose the data and the rules, shared by every command that simulates."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from jaxsim.model.build import Model


class WorldChoice(Protocol):
    @property
    def rules(self) -> str | None: ...
    @property
    def objectives(self) -> Sequence[str] | None: ...


def add_rules_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rules", choices=("default", "paper"), help="the rule set")


def add_world_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--objective",
        dest="objectives",
        nargs="+",
        action="extend",
        metavar="TACTIC",
        help="the tactics whose success is a breach",
    )


def model_for(choice: WorldChoice) -> "Model":
    from jaxsim.model.build import build_model

    return build_model(None, choice.rules or "default", objectives=choice.objectives or ())
