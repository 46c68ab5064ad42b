"""Pure, jittable environments with gymnax's signatures."""

from typing import Any

from jaxsim.env.attacker import AttackerEnv
from jaxsim.env.base import Environment
from jaxsim.env.mitigation import MitigationEnv
from jaxsim.errors import InputError, listed, quoted

ENVIRONMENTS: dict[str, type[Environment]] = {
    "Mitigation-v2": MitigationEnv,
    "Attacker-v0": AttackerEnv,
}


def make(name: str, **options: Any) -> tuple[Any, Any]:
    """An environment and its default parameters. The `options` are those of its class."""
    if (kind := ENVIRONMENTS.get(name.removeprefix("jaxsim/"))) is None:
        raise InputError(f"unknown environment {quoted(name)}. Use {listed(ENVIRONMENTS)}.")
    env = kind(**options)
    return env, env.default_params
