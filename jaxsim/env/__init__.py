"""Pure, jittable environments with gymnax's signatures."""

import inspect
from typing import Any

from jaxsim.env.attacker import AttackerEnv
from jaxsim.env.base import Environment
from jaxsim.env.defender import DefenderEnv
from jaxsim.env.portfolio import PortfolioEnv
from jaxsim.errors import InputError, listed, quoted
from jaxsim.sim.arguments import checked_switch

ENVIRONMENTS: dict[str, type[Environment]] = {
    "Mitigation-v2": DefenderEnv,
    "Attacker-v0": AttackerEnv,
    "Portfolio-v0": PortfolioEnv,
}


def make(
    name: str, *, flat: bool = False, legacy_step: bool = False, **options: Any
) -> tuple[Any, Any]:
    """Return an environment and its default parameters. The `options` are those of its class.

    If `flat` is set, an observation is one vector, with its parts in alphabetical order.
    If `legacy_step` is set, `step` returns (observation, state, reward, done, info).
    """
    env_class = ENVIRONMENTS.get(str(name).removeprefix("jaxsim/"))
    if env_class is None:
        raise InputError(f"unknown environment {quoted(name)}. Use {listed(ENVIRONMENTS)}.")
    known = inspect.signature(env_class).parameters
    if unknown := [quoted(option) for option in options if option not in known]:
        choices = listed([*known, "flat", "legacy_step"], 20)
        raise InputError(f"{env_class.name} has no option {unknown[0]}. Use {choices}.")
    flat = checked_switch("flat", flat)
    legacy_step = checked_switch("legacy_step", legacy_step)
    env = env_class(**options)
    env.flat = flat
    env.legacy_step = legacy_step
    return env, env.default_params
