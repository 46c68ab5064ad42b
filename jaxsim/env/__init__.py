"""Pure, jittable environments with gymnax's signatures."""

import inspect
from typing import Any

from jaxsim.env.attacker import AttackerEnv
from jaxsim.env.base import Environment
from jaxsim.env.defender import DefenderEnv
from jaxsim.errors import InputError, listed, quoted

ENVIRONMENTS: dict[str, type[Environment]] = {
    "Mitigation-v2": DefenderEnv,
    "Attacker-v0": AttackerEnv,
}


def make(name: str, *, flat: bool = False, **options: Any) -> tuple[Any, Any]:
    """An environment and its default parameters. The `options` are those of its class.

    With `flat`, an observation is one vector, which begins with the mask of the actions.
    """
    if (kind := ENVIRONMENTS.get(name.removeprefix("jaxsim/"))) is None:
        raise InputError(f"unknown environment {quoted(name)}. Use {listed(ENVIRONMENTS)}.")
    known = inspect.signature(kind).parameters
    if odd := [quoted(option) for option in options if option not in known]:
        raise InputError(f"{kind.name} has no option {odd[0]}. Use {listed([*known, 'flat'])}.")
    env = kind(**options)
    env.flat = flat
    return env, env.default_params
