"""What every command shares: checked flags, one-line errors and JSON output."""

import argparse
import atexit
import gc
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from jaxsim.commands.stdout import OutputError, checked_stdout, discard
from jaxsim.errors import InputError, printable, quoted
from jaxsim.limits import MAX_ADVERSARY_BUDGET, MAX_BUDGET, MAX_NODES, MAX_SEED, NODE_LIMIT
from jaxsim.output import json_text, write_files
from jaxsim.terminal import say as say
from jaxsim.terminal import table as table

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

BAD_INPUT = 2
INTERRUPTED = 130
GC_ALLOCATIONS = 50_000  # between two collections of garbage; Python's own is 700


class Parser(argparse.ArgumentParser):
    """An argument parser that raises `InputError` for a bad flag."""

    def __init__(self, **options: Any) -> None:
        # Abbreviations would make every new flag a possible break for old scripts.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def collect_less() -> None:
    """Collect garbage less often, and not at exit.

    Importing and tracing JAX make many lasting objects, and scanning them costs a fifth of a plan.
    """
    gc.set_threshold(GC_ALLOCATIONS)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


def run_command(
    parser: Parser, command: Callable[[argparse.Namespace], int | None], argv: Sequence[str] | None
) -> int:
    """Run a command and return its exit status. Bad input or a full disk ends it with one line."""
    collect_less()
    try:
        with checked_stdout():
            return command(parser.parse_args(argv)) or 0
    except (InputError, OutputError) as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        discard(sys.stdout)
        return 1
    except OSError as error:
        if error.filename is None:
            raise
        print(f"error: {printable(error.filename)}: {error.strerror}.", file=sys.stderr)
        return BAD_INPUT


def whole(low: int, high: int) -> Callable[[str], int]:
    """Return an argparse type for a whole number from `low` to `high`."""

    def parse(text: str) -> int:
        try:
            if low <= int(text) <= high:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} is not a whole number from {low:,} to {high:,}"
        )

    return parse


def number(low: float, high: float) -> Callable[[str], float]:
    """Return an argparse type for a number from `low` to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(
                f"{quoted(text)} is not a number from {low:g} to {high:g}"
            )
        return value

    return parse


seed = whole(0, MAX_SEED)
budget = number(0, MAX_BUDGET)


def adversary_budget(text: str) -> int | str:
    return text if text == "spread" else whole(0, MAX_ADVERSARY_BUDGET)(text)


def add_json_flag(parser: Any) -> None:
    parser.add_argument("--json", metavar="FILE", help="write JSON there; - for standard output")


def add_node_limit_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--node-limit",
        type=whole(1, MAX_NODES),
        default=NODE_LIMIT,
        metavar="N",
        help="portfolios that one exact search may try",
    )


def start_jax(cpu_devices: int | None = None, preallocate: bool = True) -> None:
    """Import JAX, and set up its devices and its cache of compiled programs."""
    from jaxsim import devices

    devices.configure(cpu_devices, preallocate)


def announce_devices(used: Sequence[Any] | None = None) -> None:
    """Say where the work runs, by default on every device, and warn of a card that idles."""
    from jaxsim import devices

    say(console(), f"Running on {devices.describe(used)}.")
    if idle := devices.idle_gpu_warning():
        warn(idle)


def check_outputs(
    outputs: Iterable[Path | str | None], inputs: Iterable[Path | str | None]
) -> None:
    """Refuse an output that would replace an input, a folder or another output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in outputs:
        if not path or path == "-":
            continue
        real_path = os.path.realpath(path)
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder. Name a file.")
        if real_path in taken and not real_path.startswith("/dev/"):
            raise InputError(f"{path} is also an input or another output. Name a different file.")
        taken.add(real_path)


def write_json(
    destination: str | None, value: object, beside: Mapping[Path, str | bytes] | None = None
) -> None:
    """Write `value` as JSON to a file, to standard output for "-", or nowhere for None.

    The files in `beside` are written together with it: all of them, or none.
    """
    files = dict(beside or {})
    if destination and destination != "-":
        files[Path(destination)] = json_text(value)
    write_files(files)
    if destination == "-":
        sys.stdout.write(json_text(value))


def console(args: argparse.Namespace | None = None) -> "Console":
    """Return a console on standard output, or on standard error with `--json -` or no `args`.

    Markup is off, so that users' text stays text.
    """
    from rich.console import Console

    class QuietOnBrokenPipe(Console):
        def on_broken_pipe(self) -> None:
            """Go on, so that files are still written after a reader such as `head` has left."""
            self.quiet = True
            discard(self.file)

    stderr = args is None or getattr(args, "json", None) == "-"
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return QuietOnBrokenPipe(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=160 if piped else None
    )


def warn(message: str) -> None:
    say(console(), f"warning: {message}")


def progress_bar() -> "Progress":
    """Return a progress bar on standard error. Its tasks take a `note` field."""
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    out = console()
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TextColumn("{task.percentage:3.0f}% {task.fields[note]}", markup=False),
        TimeRemainingColumn(),
        console=out,
        disable=not out.is_terminal,
        refresh_per_second=2,
    )
