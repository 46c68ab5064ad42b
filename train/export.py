"""Copy a run's newest agent without the state of training, to share or ship it."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from jaxsim.commands.common import Parser, console, run_command, say, warn
from jaxsim.errors import InputError
from train.folder import is_unused


def command(args: argparse.Namespace) -> None:
    if not is_unused(args.out):
        raise InputError(f"{args.out} is not empty. Choose another folder, or remove it first.")
    from jaxsim.agent.checkpoint import load_checkpoint, write_checkpoint

    checkpoint = load_checkpoint(args.run, warn)
    write_checkpoint(args.out, checkpoint.description, checkpoint.agent)
    say(console(args), f"Wrote iteration {checkpoint.description.iteration} to {args.out}")


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="python -m train.export", description=__doc__)
    parser.add_argument("run", type=Path, help="a run's --out")
    parser.add_argument("out", type=Path, help="a new folder")
    return run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
