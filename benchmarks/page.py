"""Time the local page's what-ifs over HTTP, and watch the server's memory."""

import argparse
import re
import signal
import statistics
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from collections.abc import Sequence
from typing import Any

from jaxsim.commands import common
from jaxsim.commands.common import Parser, console, say, table, whole
from jaxsim.errors import InputError

SHIFTS = (7, -7, 21, -21, 35, -35, 49, -49, 14, -14, 28, -28, 42, -42)  # of the budget
SETTLING = 20  # plans after which the first reading of memory is taken


class Visitor:
    def __init__(self, address: str) -> None:
        self.address, self.page = address + "new/start", ""
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def _open(self, data: bytes | None = None) -> None:
        with self._opener.open(self.address, data) as reply:
            self.address, self.page = reply.url, reply.read().decode()

    def send(self, fields: dict[str, object]) -> float:
        """Seconds until the whole page with the plan has arrived."""
        start = time.perf_counter()
        self._open(urllib.parse.urlencode(fields).encode())
        while 'id="waiting"' in self.page:
            self._open()
        if 'id="plan"' not in self.page:
            raise InputError(f"the page gave no plan for {fields}.")
        return time.perf_counter() - start


def _megabytes(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


def measure(example: str, plans: int, budget: int = 100) -> dict[str, Any]:
    command = [sys.executable, "-m", "jaxsim", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            visitor = Visitor(server.stdout.readline().strip())
            first = visitor.send({"example": example, "next": "plan"})
            seconds: dict[str, list[float]] = {"a new budget": [], "an item ruled out": []}
            memory, barred = {}, ""
            for n in range(1, plans + 1):
                fields: dict[str, object] = {"cycles": 1}
                fields["budget"] = budget + SHIFTS[n // 2 % len(SHIFTS)]
                if n % 2:
                    barred = re.findall(r'name="rule-out" value="(\w+)"', visitor.page)[0]
                    seconds["an item ruled out"].append(visitor.send(fields | {"rule-out": barred}))
                else:
                    seconds["a new budget"].append(visitor.send(fields | {"free": barred}))
                if n in (SETTLING, plans // 2, plans):
                    memory[n] = _megabytes(server.pid)
        finally:
            server.send_signal(signal.SIGINT)
    changes = {k: {"median": statistics.median(s), "slowest": max(s)} for k, s in seconds.items()}
    return {"example": example, "first_plan": first, "seconds": changes, "megabytes": memory}


def command(args: argparse.Namespace) -> None:
    result, out = measure(args.example, args.plans, args.budget), console(args)
    say(out, f"The first plan took {result['first_plan']:.1f} s from the server's start.")
    rows = [[k, *(f"{s:.2f} s" for s in own.values())] for k, own in result["seconds"].items()]
    out.print(table(["change", "median", "slowest"], rows))
    say(out, *(f"After {n} plans: {size:.0f} MB" for n, size in result["megabytes"].items()))
    common.write_json(args.json, result)


def main(argv: Sequence[str] | None = None) -> int:
    from jaxsim.web.steps.start import EXAMPLES

    parser = Parser(prog="python -m benchmarks.page", description=__doc__)
    parser.add_argument("--plans", type=whole(2, 100_000), default=200, metavar="N")
    parser.add_argument("--budget", type=whole(50, 1000), default=100, help="the middle one")
    parser.add_argument("--example", choices=EXAMPLES, default="hospital")
    common.add_json_flag(parser)
    return common.run_command(parser, command, argv)


if __name__ == "__main__":
    raise SystemExit(main())
