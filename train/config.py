"""The settings of a training run, with each rule set's defaults."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from jaxsim.errors import InputError
from jaxsim.rule_changes import changed
from jaxsim.rules import rules_of

FORMAT_VERSION = 3  # format 2 added `rules_version`, and 3 `rule_changes` and added work
DEFAULT_EPISODES = 1_638_400
MAX_DEFAULT_ITERATIONS = 20_000
# How often an agent learns from an episode, on average, by the kind of network. The layered and
# the responding network gain next to nothing from seeing one twice.
REUSE = {"paper": 2, "sequential": 2, "layered": 1, "responding": 1}


@dataclass(frozen=True)
class Config:
    """An iteration plays `num_envs` new episodes, then makes `updates` gradient updates."""

    rules: str = "default"
    domain: str | None = None
    data: str | None = None
    ratings: tuple[str, ...] = ()
    flows: tuple[str, ...] = ()
    objectives: tuple[str, ...] = ()
    reward: str = "breaches"
    seed: int = 0
    seeds: int = 1
    num_envs: int = 4096
    iterations: int = 0  # `resolve` replaces a 0 here, in `updates` and in `epsilon_steps`
    updates: int = 0
    batch_size: int = 512
    replay: int = 65_536  # episodes; rounded up to a multiple of num_envs
    hidden: int = 128
    learning_rate: float = 3e-3
    final_rate: float = 0.01  # share of the rate that a cosine decay ends at
    warmup: int = 0  # iterations without learning
    epsilon_start: float = 1.0
    epsilon_end: float = 0.3
    epsilon_steps: int = 0  # iterations, counted from the end of the warm-up
    temperature: float | None = 0.15  # of exploring picks; None is uniform
    campaigns: int = 120  # played per episode to estimate a loss or breaches; 0 is one each
    budget: tuple[float, float] = (40, 160)
    adversaries: tuple[int, int] = (1, 20)
    adversary_budget: int | str = 100
    organisations: int = 0  # the size of a fixed population; 0 draws a new one every episode
    held_out: tuple[str, ...] = ()  # groups that training never meets
    rules_version: int = 1  # for a stored config that names none; `resolve` takes the newest
    rule_changes: tuple[tuple[str, bool | int | float], ...] = ()  # what `--set` gave
    items: tuple[str, ...] = ()
    more_work: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}

    @property
    def replay_slots(self) -> int:
        """How many iterations' episodes the replay buffer holds."""
        return math.ceil(self.replay / self.num_envs)


# From the paper's experimental set-up. It gives no length of training and no layer sizes.
PAPER: dict[str, Any] = {
    "reward": "paper",
    "num_envs": 64,
    "iterations": 3000,
    "updates": 1,
    "batch_size": 64,
    "replay": 10_000,
    "learning_rate": 1e-4,
    "final_rate": 1.0,
    "warmup": 500,
    "epsilon_start": 0.99,
    "epsilon_end": 0.05,
    "epsilon_steps": 1000,
    "temperature": None,
    "campaigns": 0,
    "budget": (100, 100),
    "adversaries": (10, 10),
}


# By the kind of network. The fields' own defaults are those of the sequential one.
DEFAULTS: dict[str, dict[str, Any]] = {
    "paper": PAPER,
    "sequential": {},
    "layered": {"hidden": 64, "batch_size": 1024, "learning_rate": 6e-3, "campaigns": 60},
}
DEFAULTS["responding"] = DEFAULTS["layered"] | {"reward": "loss", "campaigns": 20}


def resolve(**chosen: Any) -> Config:
    """Return the chosen settings, with the rule set's defaults for the rest."""
    rules = rules_of(chosen.get("rules", Config.rules), chosen.get("rules_version"))
    rules = changed(rules, dict(chosen.get("rule_changes", ())))
    settled = {"rules_version": rules.version, "rule_changes": rules.changes}
    config = Config(**{**DEFAULTS[rules.network], **chosen, **settled})
    for name in ("budget", "adversaries"):
        low, high = getattr(config, name)
        if low > high:
            raise InputError(f"--{name} {low:g} {high:g}: give the lower end of the range first.")
    usual_iterations = min(max(DEFAULT_EPISODES // config.num_envs, 100), MAX_DEFAULT_ITERATIONS)
    usual_updates = max(REUSE[rules.network] * config.num_envs // config.batch_size, 1)
    iterations = config.iterations or usual_iterations
    return dataclasses.replace(
        config,
        iterations=iterations,
        updates=config.updates or usual_updates,
        epsilon_steps=config.epsilon_steps or max(iterations // 4, 1),
    )
