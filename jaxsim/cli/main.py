"""The `jaxsim` command. Each subcommand imports its machinery only when it runs."""

from collections.abc import Sequence

from jaxsim.cli import assess, compare, data, fleet, intel, plan, serve
from jaxsim.commands.common import Parser, run_command


def _version() -> str:
    from importlib import metadata

    try:
        return metadata.version("mitigation-jaxsim")
    except metadata.PackageNotFoundError:
        return "not installed"


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="jaxsim", description="Decide which security work to do next.")
    parser.add_argument("--version", action="version", version=_version())
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (serve, plan, fleet, compare, assess, data, intel):
        module.add_commands(commands)
    return run_command(parser, lambda args: args.run(args), argv)
