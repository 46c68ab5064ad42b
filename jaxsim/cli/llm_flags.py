"""The flags that name a language model's server."""

import argparse
from typing import TYPE_CHECKING

from jaxsim.commands.common import number, whole
from jaxsim.errors import InputError

if TYPE_CHECKING:
    from jaxsim.intel.client import Client


def add_llm_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    g = parser.add_argument_group("a language model (nothing is sent anywhere without these)")
    g.add_argument(
        "--llm-url", required=required, metavar="URL", help="an OpenAI-compatible server"
    )
    g.add_argument("--llm-model", required=required, metavar="NAME")
    g.add_argument(
        "--llm-key-env", default="OPENAI_API_KEY", metavar="NAME", help="the variable with the key"
    )
    g.add_argument("--llm-timeout", type=number(0.01, 86_400), default=300, metavar="SECONDS")
    g.add_argument("--llm-retries", type=whole(0, 20), default=4, metavar="N")


def client_for(args: argparse.Namespace) -> "Client | None":
    if args.llm_url is None and args.llm_model is None:
        return None
    if not (args.llm_url and args.llm_model):
        raise InputError("give --llm-url and --llm-model together.")
    from jaxsim.intel.client import Client

    return Client(
        args.llm_url, args.llm_model, args.llm_key_env, args.llm_timeout, args.llm_retries
    )
