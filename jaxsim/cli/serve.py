"""`jaxsim serve`."""

import argparse
import os
import sys
import threading
from typing import Any

from jaxsim.commands import common

PORT = 8765


def add_commands(commands: Any) -> None:
    p = commands.add_parser("serve", help="do all of it on a page in your browser")
    p.add_argument(
        "--port", type=common.whole(0, 65_535), default=PORT, metavar="N", help="0 takes a free one"
    )
    p.add_argument("--no-browser", action="store_true", help="only print the address")
    p.set_defaults(run=_serve)


def _serve(args: argparse.Namespace) -> None:
    import webbrowser

    from jaxsim.web.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        common.say(common.console(), "Nothing leaves this machine. Press Ctrl-C to stop.")
        if not args.no_browser:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    if not serve(args.port, lambda: common.start_jax(cpu_devices=1, preallocate=False), announce):
        sys.stderr.flush()
        os._exit(0)  # XLA aborts if Python ends while it compiles, and nothing is left to save
